//! Fields on nested levels, as one `.vtu` file.

use super::arrays::Array;
use super::mesh::{Mesh, Origin, first_node};
use super::unstructured::Piece;
use crate::{Result, Team};
use rles_flow::LevelCells;
use std::path::Path;

/// Which of some lists a place among all their items lies in, given where each begins, and its
/// place there.
pub(super) fn split(starts: &[usize], place: usize) -> (usize, usize) {
    let list = starts.partition_point(|&start| start <= place) - 1;
    (list, place - starts[list])
}

/// Where each level's nodes begin among this rank's.
pub(super) fn starts(levels: &[LevelCells]) -> Vec<usize> {
    (0..levels.len().max(1))
        .map(|number| first_node(levels, number))
        .collect()
}

/// Writes arrays on this rank's nodes of all levels; returns the file's name.
pub(super) fn write(
    team: &Team,
    levels: &[LevelCells],
    (arrays, compress): (&[Array], bool),
    folder: &Path,
    stem: &str,
) -> Result<String> {
    rles_lattice::release_freed_memory();
    let mesh = Mesh::new(levels);
    let blocks = levels
        .iter()
        .flat_map(|of| of.nodes.own().iter().map(move |block| (of, block)));
    let (blocks, mut firsts) = (Vec::from_iter(blocks), vec![0]);
    (blocks.iter()).for_each(|(_, block)| firsts.push(firsts[firsts.len() - 1] + block.nodes()));
    let position = |node: usize, out: &mut [f64]| {
        let (block, place) = split(&firsts, node);
        let (level, region) = blocks[block];
        level
            .lattice
            .position_at(region.node_at(place))
            .write_to_slice(out);
    };
    let own = |&[number, block, place]: &[usize; 3]| {
        first_node(levels, number)
            + levels[number]
                .nodes
                .place_of(block)
                .unwrap_or_default()
                .start
            + place
    };
    let asked = team.exchange(mesh.asked.clone());
    let all = Vec::from_iter(
        arrays
            .iter()
            .copied()
            .chain([Array::new("Points", 3, &position)]),
    );
    let lend = |array: &Array| {
        team.exchange(
            asked
                .iter()
                .map(|of| array.values_of(of.iter().map(own)))
                .collect(),
        )
    };
    let lent = Vec::from_iter(all.iter().map(lend));
    let mesh = &mesh;
    let source =
        |(array, lent)| move |point: usize, out: &mut [f64]| value(mesh, (array, lent), point, out);
    let sources = Vec::from_iter(all.iter().zip(lent.iter().map(Vec::as_slice)).map(source));
    let on_points = std::iter::zip(arrays, &sources);
    let piece = Piece {
        arrays: (on_points
            .map(|(array, source)| (Array { source, ..*array }, mesh.points.len(), &[][..])))
        .collect(),
        points: mesh.points.len(),
        position: &sources[arrays.len()],
        cells: &mesh.cells,
        compress,
    };
    piece.write(team, folder, stem)
}

fn value(mesh: &Mesh, (array, lent): (&Array, &[Vec<f64>]), point: usize, out: &mut [f64]) {
    match mesh.points[point] {
        Origin::Own(node) => (array.source)(node as usize, out),
        Origin::Lent { rank, place } => {
            out.copy_from_slice(
                &lent[usize::from(rank)][place as usize * array.width..][..array.width],
            );
        }
        Origin::Mean { first, count } => {
            let (corners, mut term) = (&mesh.means[first as usize..][..count.into()], out.to_vec());
            out.fill(0.0);
            for &corner in corners {
                value(mesh, (array, lent), corner as usize, &mut term);
                std::iter::zip(&mut *out, &term)
                    .for_each(|(sum, of)| *sum += of / corners.len() as f64);
            }
        }
    }
}
