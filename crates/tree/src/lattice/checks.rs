//! What a sum demands of its lattice.

use glam::DVec3;
use rles_lattice::{Block, Face, Faces, Layout};

use crate::Error;

/// Places in cells stay exact in `f64`.
pub(super) const FARTHEST_NODE: u64 = 1 << 50;
const SPACINGS: std::ops::RangeInclusive<f64> = 1e-100..=1e100;
const MOST_SPACING_RATIO: f64 = 1e6;

pub(crate) fn check_lattice(layout: &Layout, spacing: DVec3) -> Result<(), Error> {
    let extent = layout.extent();
    let is_near = |corner: [i64; 3]| corner.iter().all(|i| i.unsigned_abs() <= FARTHEST_NODE);
    if !(is_near(extent.low) && is_near(extent.high)) {
        return Err(Error::Lattice("a box within 2⁵⁰ nodes of the origin"));
    }
    let is_inside = |block: &Block| block.region.meet(&extent) == block.region;
    let demands = [
        (
            spacing.to_array().iter().all(|h| SPACINGS.contains(h)),
            "a positive and finite spacing (1e-100 to 1e100)",
        ),
        (
            spacing.max_element() <= MOST_SPACING_RATIO * spacing.min_element(),
            "spacings within a factor of a million of each other",
        ),
        (
            layout.blocks().iter().all(is_inside),
            "blocks that lie within the layout's box",
        ),
        (
            layout
                .blocks()
                .iter()
                .all(|block| block.owner < layout.ranks()),
            "blocks whose owners are among the layout's ranks",
        ),
    ];
    match demands.into_iter().find(|(is_met, _)| !is_met) {
        Some((_, demand)) => Err(Error::Lattice(demand)),
        None => Ok(()),
    }
}

pub(super) fn check_faces(layout: &Layout, faces: Faces) -> Result<(), Error> {
    if faces.as_flattened().contains(&Face::Nearest) {
        return Err(Error::Lattice("faces that are open or mirrors"));
    }
    match (0..3).all(|n| faces[n] == [Face::Zero; 2] || layout.extent().counts()[n] > 1) {
        true => Ok(()),
        false => Err(Error::Lattice(
            "two layers of nodes or more along an axis with a mirror",
        )),
    }
}
