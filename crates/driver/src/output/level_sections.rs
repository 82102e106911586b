//! A section through nested levels.

use super::plot::Section;
use super::sections::{self, Fields};
use crate::settings::{FaceKind, Slice};
use crate::{Settings, Team};
use glam::DVec2;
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
    let of_level = |(level, flow): (usize, &Snapshot)| {
        // A level's nodes include both ends of a period.
        let (mut fields, lattice) = (
            Fields::new(settings, (flow, level), slice),
            flow.lattice.periodic_along(flow.nodes.flat_axes()),
        );
        fields.lattice = lattice;
        sections::cut(team, fields, &lattice, slice, time)
    };
    let parts = Vec::from_iter(levels.iter().enumerate().map(of_level));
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
        names: parts[0].names.clone(),
        channels: vec![Vec::new(); parts[0].channels.len()],
        ..Section::default()
    };
    for node in 0..whole.counts[0] * whole.counts[1] {
        let place = low
            + whole.spacing
                * DVec2::new(
                    (node % whole.counts[0]) as f64,
                    (node / whole.counts[0]) as f64,
                );
        let found = parts
            .iter()
            .find_map(|part| Some((part, corners(part, place)?)));
        for (channel, values) in whole.channels.iter_mut().enumerate() {
            values.push(found.map_or(f64::NAN, |(part, corners)| {
                blend(&part.channels[channel], corners)
            }));
        }
    }
    Some(whole)
}

/// The box, and beyond its unbounded faces what one of the finer levels holds.
fn window(settings: &Settings, parts: &[Section]) -> Option<[DVec2; 2]> {
    if let Some(view) = settings.output.sections.view {
        return Some(
            view.map(|corner| DVec2::new(corner[parts[0].axes[0]], corner[parts[0].axes[1]])),
        );
    }
    let mut held = parts.iter().filter(|part| !part.channels[0].is_empty());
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

/// Nodes and their weights.
type Corners = [(usize, f64); 4];

fn blend(values: &[f64], corners: Corners) -> f64 {
    let terms = corners.into_iter().filter(|of| of.1 > 0.0);
    terms.map(|(node, weight)| weight * values[node]).sum()
}

/// Those of the cell at a place, if a level has it.
fn corners(part: &Section, place: DVec2) -> Option<Corners> {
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
    let (along, up) = (along?, up?);
    let corners = [0, 1, 2, 3].map(|n| {
        (
            up[n / 2].0 * part.counts[0] + along[n % 2].0,
            up[n / 2].1 * along[n % 2].1,
        )
    });
    (!part.channels[0].is_empty() && blend(&part.channels[0], corners).is_finite())
        .then_some(corners)
}
