//! Where the setup itself makes detail, so that the finest level must be there before the flow asks.

use crate::boundary::Side;
use crate::force::varies_in_space;
use crate::grid::tier::Tier;
use crate::stages::force::stirred;
use crate::{Bounds, DVec3, Lattice, Setup};
use rles_lattice::{Region, joined};

/// A face is judged in squares of this many nodes a side.
const SIDE: usize = 8;

/// What varies over such a square by less than this share of its range needs no nodes there.
const EVEN: f64 = 1e-3;

/// Whether a wall across this axis has no end.
pub(super) fn is_endless(setup: &Setup, axis: usize) -> bool {
    (setup.sides().each()).any(|(other, _, side)| other != axis && side == Side::Unbounded)
}

/// Where a force or a source may stir the fluid, along walls with an end that may drag it, and
/// where what comes through a face is uneven.
pub(super) fn pinned(setup: &Setup, lattice: &Lattice, tier: &Tier) -> Vec<Region> {
    let mut pinned = Vec::new();
    if (varies_in_space(&*setup.force) || setup.has_local_rates())
        && (tier.number == 0 || setup.is_refined())
    {
        pinned.push(tier.nodes_within(stirred(setup, lattice)));
    }
    let whole = Region::of_counts(lattice.counts);
    for (axis, end, side) in setup.sides().each().filter(|face| face.2.is_wall()) {
        let at = [0, whole.high[axis] - 1][end];
        let face = whole.with_ends(axis, at, at + 1);
        if side == Side::NoSlip
            && tier.number == 0
            && !setup.is_refined()
            && !is_endless(setup, axis)
        {
            pinned.push(face);
        } else if tier.number == 0 || setup.is_refined() {
            let parts = uneven_parts(setup, (axis, end), &face);
            pinned.extend(
                parts
                    .iter()
                    .map(|of| tier.nodes_within(corners(lattice, of)).grown([1; 3])),
            );
        }
    }
    pinned
}

fn corners(lattice: &Lattice, nodes: &Region) -> [DVec3; 2] {
    [nodes.low, nodes.high.map(|end| end - 1)].map(|node| lattice.position_at(node))
}

/// Of a face, at any time.
fn uneven_parts(setup: &Setup, (axis, end): (usize, usize), face: &Region) -> Vec<Region> {
    let inflow = setup.boundaries[axis][end].inflow();
    if inflow.is_some_and(|of| of.eddies.is_some()) {
        return vec![*face];
    }
    let velocity = inflow
        .map(|of| &*of.velocity)
        .filter(|of| varies_in_space(*of));
    let conditions = setup
        .scalars
        .iter()
        .filter_map(|of| Some(of.faces[axis][end].as_ref()?.rule()));
    let rules = Vec::from_iter(conditions.filter(|rule| rule.varies_in_space()));
    let widths = |nodes: &Region| {
        let ([low, high], times) = (corners(&setup.lattice, nodes), [0.0, f64::MAX]);
        let of_rules = rules.iter().map(|rule| rule.bounds(low, high, times, &[]));
        let all = velocity
            .iter()
            .flat_map(|of| of.bounds(low, high, times))
            .chain(of_rules);
        Vec::from_iter(all.map(
            |Bounds {
                 value: [low, high], ..
             }| high - low,
        ))
    };
    let ranges = widths(face);
    let squares = Region::of_counts(
        face.counts()
            .map(|count| count.div_ceil(SIDE) * usize::from(!ranges.is_empty())),
    );
    let nodes = squares.iter().map(|square| {
        let low = [0, 1, 2].map(|n| face.low[n] + square[n] * SIDE as i64);
        Region::new(low, low.map(|of| of + SIDE as i64)).meet(face)
    });
    let is_uneven = |nodes: &Region| {
        let mut both = std::iter::zip(widths(&nodes.grown([1; 3]).meet(face)), &ranges);
        both.any(|(width, &range)| width != 0.0 && (range.is_infinite() || width > EVEN * range))
    };
    joined(nodes.filter(is_uneven).collect())
}
