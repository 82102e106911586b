//! Triangles on the surface of a level, by surface nets.

use crate::Mesh;
use crate::grid::Grid;
use crate::level::crossing;
use glam::{DVec3, IVec3};
use std::collections::BTreeMap;

/// A drawing is coarsened to about this many cells.
const MOST_CELLS: f64 = 8e6;

pub(crate) fn of(
    inside: &(dyn Fn(DVec3) -> bool + Sync),
    [low, high]: [DVec3; 2],
    spacing: f64,
) -> Mesh {
    let size = high - low;
    // A thin solid is sampled finely across.
    let mut cells = (size / spacing)
        .ceil()
        .clamp(DVec3::splat(8.0), DVec3::splat(4096.0));
    while cells.element_product() > MOST_CELLS {
        cells = (cells * 0.9).ceil().max(DVec3::splat(8.0));
    }
    let spacing = size / cells;
    let grid = Grid {
        origin: low - 1.5 * spacing,
        spacing,
        counts: cells.as_ivec3() + 4,
    };
    let signs = grid.tabulate(&|index| f64::from(u8::from(inside(grid.place(index)))));
    let mut mesh = Mesh::default();
    // Each cut cell has one point, at the mean of the crossings on its edges.
    let mut points = BTreeMap::new();
    let mut crossings = Vec::new();
    for index in 0..grid.len() {
        let node = grid.node(index);
        for axis in 0..3 {
            let [along, u, v] = [0, 1, 2].map(|turn| IVec3::AXES[(axis + turn) % 3]);
            let Some(next) = grid
                .index(node + along)
                .filter(|&next| signs[next] != signs[index])
            else {
                continue;
            };
            let place = crossing(inside, grid.place(index), grid.place(next), 10);
            let mut quad = [node - u - v, node - v, node, node - u].map(|cell| {
                let point = *points.entry(cell.to_array()).or_insert_with(|| {
                    mesh.points.push(DVec3::ZERO);
                    crossings.push(0.0);
                    crossings.len() - 1
                });
                mesh.points[point] += place;
                crossings[point] += 1.0;
                point as u32
            });
            if signs[index] == 0.0 {
                quad.reverse();
            }
            mesh.add_quad(quad);
        }
    }
    mesh.points
        .iter_mut()
        .zip(crossings)
        .for_each(|(sum, count)| *sum /= count);
    mesh
}
