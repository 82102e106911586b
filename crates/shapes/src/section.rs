//! What a plane flow meets of a mesh.

use crate::Mesh;
use std::collections::HashMap;

/// A point that is nearer to the plane than this share of the mesh's size lies in it.
const ROUNDING: f64 = 1e-9;

impl Mesh {
    /// Its outline in the plane `at` along an axis, drawn out to a band between two `ends` of that.
    #[must_use]
    pub fn section(&self, axis: usize, at: f64, ends: [f64; 2]) -> Self {
        let [low, high] = self.bounds();
        let height = |point: u32| match self.points[point as usize][axis] - at {
            near if near.abs() <= ROUNDING * (high - low)[axis] => 0.0,
            height => height,
        };
        let (mut band, mut known) = (Self::default(), HashMap::new());
        // The first of two points, for an edge from under the plane, or in it, to above it.
        let mut crossing = |[under, above]: [u32; 2]| {
            let share = height(under) / (height(under) - height(above));
            let key = (under, Some(above).filter(|_| share > 0.0));
            *known.entry(key).or_insert_with(|| {
                let mut place =
                    self.points[under as usize].lerp(self.points[above as usize], share);
                for end in ends {
                    place[axis] = end;
                    band.points.push(place);
                }
                band.points.len() as u32 - 2
            })
        };
        let mut pieces = Vec::new();
        for &[a, b, c] in &self.triangles {
            let rises = |&[from, to]: &[u32; 2]| height(from) <= 0.0 && height(to) > 0.0;
            let up = [[a, b], [b, c], [c, a]].into_iter().find(rises);
            let down = [[b, a], [c, b], [a, c]].into_iter().find(rises);
            pieces.extend(down.zip(up).map(|(down, up)| [down, up].map(&mut crossing)));
        }
        for [from, to] in pieces.into_iter().filter(|[from, to]| from != to) {
            band.add_quad([from, to, to + 1, from + 1]);
        }
        band
    }
}
