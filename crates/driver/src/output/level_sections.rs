//! A section through nested levels.

use super::plot::Section;
use super::sections::{self, Fields};
use crate::settings::{FaceKind, Slice};
use crate::{Settings, Team};
use glam::{DVec2, DVec3};
use rles_flow::Snapshot;

/// Beyond an unbounded face a section shows as much as this level holds.
const WIDEST_LEVEL: usize = 2;

/// More nodes than this along a side are more than the pixels.
const MOST_NODES_A_SIDE: f64 = 1024.0;

/// Gives the leader the flow on a slice, from the finest level at each place.
pub(super) fn cut(
    team: &Team,
    settings: &Settings,
    levels: &[Snapshot],
    slice: Slice,
    time: f64,
) -> Option<Section> {
    let of_level = |flow: &Snapshot| {
        // A level's nodes include both ends of a period.
        let lattice = flow.lattice.periodic_along(flow.nodes.flat_axes());
        let fields = Fields::from(flow).on(&lattice);
        sections::cut(team, fields, &lattice, slice, time)
    };
    let parts = Vec::from_iter(levels.iter().map(of_level));
    let parts: Vec<Section> = parts.into_iter().collect::<Option<_>>()?;
    let [low, high] = window(settings, &parts)?;
    let cells = ((high - low) / settings.lattice.mean_spacing()).round();
    let cells = cells.clamp(DVec2::ONE, DVec2::splat(MOST_NODES_A_SIDE));
    let mut whole = Section {
        title: parts[0].title.clone(),
        axes: parts[0].axes,
        origin: low,
        spacing: (high - low) / cells,
        counts: cells.to_array().map(|count| count as usize + 1),
        ..Section::default()
    };
    for node in 0..whole.counts[0] * whole.counts[1] {
        let place = low
            + whole.spacing
                * DVec2::new(
                    (node % whole.counts[0]) as f64,
                    (node / whole.counts[0]) as f64,
                );
        let found = (0..)
            .zip(&parts)
            .find_map(|(level, part)| Some((level, at(part, place)?)));
        let (level, [velocity, vorticity, solid]) = found.unwrap_or((u8::MAX, [DVec3::NAN; 3]));
        whole.velocity.push(velocity);
        whole.vorticity.push(vorticity);
        whole.solid.push(solid.x);
        whole.levels.push(level);
    }
    Some(whole)
}

/// The box, and beyond its unbounded faces what one of the finer levels holds.
fn window(settings: &Settings, parts: &[Section]) -> Option<[DVec2; 2]> {
    let mut held = parts.iter().filter(|part| !part.velocity.is_empty());
    let widest = held.by_ref().take(WIDEST_LEVEL + 1).last()?;
    let cells = DVec2::from(widest.counts.map(|count| count as f64 - 1.0));
    let mut corners = [widest.origin, widest.origin + cells * widest.spacing];
    let lattice = &settings.lattice;
    for (side, end) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        let axis = widest.axes[side];
        if settings.faces[axis][end].kind != FaceKind::Unbounded {
            corners[end][side] = lattice.origin[axis] + end as f64 * lattice.sides()[axis];
        }
    }
    Some(corners)
}

/// The velocity, the vorticity and the solid share at a place, if a level has the cell there.
fn at(part: &Section, place: DVec2) -> Option<[DVec3; 3]> {
    let cells = (place - part.origin) / part.spacing;
    let [along, up] = [0, 1].map(|side| {
        let last = part.counts[side] as f64 - 1.0;
        let cell = if part.periodic[side] {
            0.0
        } else {
            cells[side]
        };
        let (inside, first) = (
            cell.min(last).max(0.0),
            cell.min(last - 1.0).max(0.0).floor(),
        );
        let weights = [
            (first as usize, 1.0 - (inside - first)),
            (first as usize + 1, inside - first),
        ];
        (-1e-6..last + 1e-6).contains(&cell).then_some(weights)
    });
    let mut sums = [DVec3::ZERO; 3];
    for (row, of_row) in up? {
        for (column, of_column) in along?.into_iter().filter(|of| of.1 * of_row > 0.0) {
            let node = row * part.counts[0] + column;
            let values = [
                part.velocity[node],
                part.vorticity[node],
                DVec3::splat(part.solid[node]),
            ];
            sums = [0, 1, 2].map(|i| sums[i] + of_row * of_column * values[i]);
        }
    }
    sums[0].is_finite().then_some(sums)
}
