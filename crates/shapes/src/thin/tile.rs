//! Which chords lie in a plate, and how far each is grown.

use super::chord::Chord;
use super::outline::{Edge, Outline, directions};
use super::{LEAST_THICKNESS, Probe};
use crate::tree::Points;
use rayon::prelude::*;

/// A thin bit within this many cells of a thick part is held by that part.
const SHELTER: f64 = 2.0;
/// So is an edge that thins out from a thick part at this mean slope, as a trailing edge does.
const LEAST_WEDGE: f64 = 0.2;
/// Faces that meet at less than this slope are parallel, and make no such edge.
const LEAST_TAPER: f64 = 0.04;
/// Growth reaches from a plate into its root and its tips, and fades between these cells.
const FADE: [f64; 2] = [8.0, 16.0];

/// A small piece of a grown plate.
pub(super) struct Tile {
    pub chord: Chord,
    pub edges: Vec<Edge>,
    pub grown: f64,
}

pub(super) fn tiles(chords: Vec<Chord>, probe: &dyn Probe, cell: f64) -> Vec<Tile> {
    let least = LEAST_THICKNESS * cell;
    let seen: Vec<_> = (chords.into_par_iter())
        .filter_map(|chord| {
            let outline = Outline::around(&chord, probe, cell)?;
            Some((chord, outline, is_beside_thick(&chord, probe, cell)))
        })
        .collect();
    let middles_of = |is_taken: &dyn Fn(&Chord, &Outline, bool) -> bool| {
        let taken =
            (seen.iter()).filter(|(chord, outline, beside)| is_taken(chord, outline, *beside));
        Points::new(taken.map(|(chord, ..)| chord.middle).collect())
    };
    let wide = middles_of(&|_, outline, _| !outline.is_narrow);
    // Where a thick part thins out by degrees, unlike at the root of a fin.
    let shoulders = middles_of(&|chord, _, beside| beside && chord.thickness > 0.7 * least);
    let is_wedge = |chord: &Chord| {
        let reach = SHELTER * cell + (least - chord.thickness) / LEAST_WEDGE;
        chord.taper.length() >= LEAST_TAPER && shoulders.nearest(chord.middle, reach).is_some()
    };
    let plates =
        middles_of(&|chord, outline, beside| !(outline.is_narrow || beside || is_wedge(chord)));
    let [full, none] = FADE.map(|cells| cells * cell);
    (seen.into_par_iter())
        .filter_map(|(chord, outline, _)| {
            // The corner of a plate is narrow too, but close to what is wide.
            wide.nearest(chord.middle, least)?;
            let (_, gap) = plates.nearest(chord.middle, none)?;
            let share = ((none - gap) / (none - full)).min(1.0);
            Some(Tile {
                chord,
                edges: outline.edges,
                grown: chord.thickness + share * (least - chord.thickness),
            })
        })
        .collect()
}

fn is_beside_thick(chord: &Chord, probe: &dyn Probe, cell: f64) -> bool {
    let across = [0.0, -0.5, 0.5].map(|share| share * LEAST_THICKNESS * cell * chord.normal);
    directions(chord.normal).iter().any(|way| {
        let beside = chord.middle + SHELTER * cell * way;
        across.iter().all(|across| probe.contains(beside + across))
    })
}
