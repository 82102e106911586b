//! Cuts a ring of points into triangles.

use crate::Mesh;
use glam::DVec3;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Checking each ear against every corner takes quadratic time, so a longer ring goes unchecked.
const MOST_CHECKED: usize = 20_000;

/// Cuts off ears, since a fan would spill out of a concave ring. The shortest cut comes first,
/// which keeps the triangles close to a ring that is not flat.
pub(crate) fn triangles(mesh: &Mesh, ring: &[u32]) -> Vec<[u32; 3]> {
    let count = ring.len();
    if count <= 3 {
        return Vec::from_iter(ring.try_into());
    }
    let place = |corner: usize| mesh.points[ring[corner] as usize];
    let fan = ring.windows(2).map(|to| mesh.area([ring[0], to[0], to[1]]));
    let normal: DVec3 = fan.sum();
    let turn = |[a, b, c]: [DVec3; 3]| (b - a).cross(c - a).dot(normal);
    // The corners before and after each, until it is cut off.
    let mut links =
        Vec::from_iter((0..count).map(|n| Some([n + count - 1, n + 1].map(|n| n % count))));
    let candidate = |tip: usize, [before, after]: [usize; 2]| {
        let spills = turn([before, tip, after].map(place)) <= 0.0;
        let cut = place(before).distance(place(after));
        Reverse((spills, cut.to_bits(), tip, [before, after]))
    };
    let mut ears: BinaryHeap<_> = (links.iter().flatten().enumerate())
        .map(|(tip, &ends)| candidate(tip, ends))
        .collect();
    let mut found = Vec::new();
    while found.len() < count - 2
        && let Some(Reverse((spills, cut, tip, ends @ [before, after]))) = ears.pop()
    {
        if links[tip] != Some(ends) {
            continue;
        }
        let [a, b, c] = [before, tip, after].map(place);
        let covers = |point: DVec3| {
            ![a, b, c].contains(&point)
                && [[a, b], [b, c], [c, a]]
                    .iter()
                    .all(|&[from, to]| turn([from, to, point]) >= 0.0)
        };
        if !spills
            && count <= MOST_CHECKED
            && (0..count).any(|n| links[n].is_some() && covers(place(n)))
        {
            ears.push(Reverse((true, cut, tip, ends)));
            continue;
        }
        found.push([before, tip, after].map(|corner| ring[corner]));
        links[tip] = None;
        for (corner, side, neighbour) in [(before, 1, after), (after, 0, before)] {
            if let Some(ends) = &mut links[corner] {
                ends[side] = neighbour;
                ears.push(candidate(corner, *ends));
            }
        }
    }
    found
}
