//! Which chords lie in a plate, and how far each is grown.

use super::chord::Chord;
use super::outline::{Edge, Outline, directions};
use super::{LEAST_THICKNESS, Probe};
use crate::tree::Points;
use glam::DVec3;
use rayon::prelude::*;

/// A thin bit within this many cells of a thick part is held by that part.
const SHELTER: f64 = 2.0;
/// So is a wedge that runs into a thick part at this slope or more, as a trailing edge does.
const LEAST_WEDGE: f64 = 0.15;
/// Growth reaches from a plate into its root and its tips, and fades between these cells.
const FADE: [f64; 2] = [4.0, 8.0];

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
            let is_plate = !outline.is_narrow && !is_sheltered(&chord, probe, cell);
            Some((chord, outline, is_plate))
        })
        .collect();
    let wide = seen.iter().filter(|(_, outline, _)| !outline.is_narrow);
    let wide = Points::new(wide.map(|(chord, ..)| chord.middle).collect());
    let plates = seen.iter().filter(|(.., is_plate)| *is_plate);
    let plates = Points::new(plates.map(|(chord, ..)| chord.middle).collect());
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

fn is_sheltered(chord: &Chord, probe: &dyn Probe, cell: f64) -> bool {
    let least = LEAST_THICKNESS * cell;
    let is_thick = |way: DVec3| {
        let across = [0.0, -0.5, 0.5].map(|share| share * least * chord.normal);
        (across.iter()).all(|across| probe.contains(chord.middle + way + across))
    };
    let slope = chord.taper.length();
    // A convex wedge gets thick later than its slope foretells.
    let up_the_wedge = [1.0, 1.5, 2.0].map(|margin| {
        (SHELTER * cell + margin * (least - chord.thickness) / slope) * chord.taper / slope
    });
    (directions(chord.normal).iter()).any(|way| is_thick(SHELTER * cell * way))
        || (slope >= LEAST_WEDGE && up_the_wedge.into_iter().any(is_thick))
}
