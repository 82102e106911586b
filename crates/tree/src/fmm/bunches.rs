//! How closely the targets lie together, as told by a sample of them.

use std::ops::Range;

use glam::DVec3;

use crate::octree::Extent;

/// Fewer points than this do not tell a density.
const FEWEST: usize = 4;
/// A box is cut at this share of its longest side, since a clump may well sit in its middle.
const CUT: f64 = 0.47;

/// For each point, the side of a cube that all would fill if they were as dense as they are there.
/// Too few points count as one place.
pub(super) fn widths(points: &[DVec3]) -> Vec<f64> {
    let mut widths = vec![0.0; points.len()];
    let mut numbered: Vec<(DVec3, usize)> = points.iter().copied().zip(0..).collect();
    let mut groups: Vec<(Range<usize>, f64)> = vec![(0..points.len(), 0.0)];
    while let Some((range, mut width)) = groups.pop() {
        let group = &mut numbered[range.clone()];
        if group.len() >= FEWEST {
            let each = group.iter().map(|&(point, _)| Extent::around(point));
            let extent = each.fold(Extent::EMPTY, Extent::with);
            let axis = extent.span().max_position();
            let side = extent.span()[axis];
            // The box fits its outermost points, which would make any few look dense.
            let within = group.len() + 1 - FEWEST;
            width = side * (points.len() as f64 / within as f64).cbrt();
            let below = move_to_front(group, axis, extent.min[axis] + CUT * side);
            if 0 < below && below < group.len() {
                let cut = range.start + below;
                groups.extend([(range.start..cut, width), (cut..range.end, width)]);
                continue;
            }
        }
        for &(_, number) in &*group {
            widths[number] = width;
        }
    }
    widths
}

/// Puts the points below a cut first, and returns their number.
fn move_to_front(group: &mut [(DVec3, usize)], axis: usize, cut: f64) -> usize {
    let mut below = 0;
    for at in 0..group.len() {
        group.swap(below, at);
        below += usize::from(group[below].0[axis] < cut);
    }
    below
}
