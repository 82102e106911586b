//! Cutting a mesh's triangles until their edges are short.

use crate::Mesh;
use glam::DVec3;
use std::collections::HashMap;

/// A triangle whose longest edge is this many times its height is cut across. Halving it from its
/// corners would leave ever thinner ones, far more of them than its length needs.
const SLIVER: f64 = 4.0;

/// Each edge that is too long is halved, so the triangles on either side of it agree.
struct Divider<F> {
    mesh: Mesh,
    longest: F,
    middles: HashMap<[u32; 2], u32>,
}

impl Mesh {
    /// The same surface with no edge longer than `longest` allows at its middle.
    #[must_use]
    pub fn divided(mut self, longest: impl Fn(DVec3) -> f64) -> Self {
        let mut left = std::mem::take(&mut self.triangles);
        let mut divider = Divider {
            mesh: self,
            longest,
            middles: HashMap::new(),
        };
        while let Some(triangle) = left.pop() {
            divider.cut(triangle, &mut left);
        }
        divider.mesh.triangles.reverse();
        divider.mesh
    }
}

impl<F: Fn(DVec3) -> f64> Divider<F> {
    fn at(&self, point: u32) -> DVec3 {
        self.mesh.points[point as usize]
    }

    /// Of an edge that is too long.
    fn length(&self, edge: [u32; 2]) -> Option<f64> {
        let [a, b] = edge.map(|point| self.at(point));
        Some(a.distance(b)).filter(|&length| length > (self.longest)(a.midpoint(b)))
    }

    fn middle(&mut self, [a, b]: [u32; 2]) -> u32 {
        let (place, points) = (self.at(a).midpoint(self.at(b)), &mut self.mesh.points);
        *self.middles.entry([a.min(b), a.max(b)]).or_insert_with(|| {
            points.push(place);
            points.len() as u32 - 1
        })
    }

    /// Adds the points within an edge, none of whose pieces need be shorter than `least`.
    fn add_within(&mut self, [a, b]: [u32; 2], least: f64, chain: &mut Vec<u32>) {
        if self.length([a, b]).is_some_and(|length| length > least) {
            let middle = self.middle([a, b]);
            self.add_within([a, middle], least, chain);
            chain.push(middle);
            self.add_within([middle, b], least, chain);
        }
    }

    /// Keeps a triangle, or adds its parts to those that are left.
    fn cut(&mut self, triangle: [u32; 3], left: &mut Vec<[u32; 3]>) {
        let turned = (0..3).map(|n| [0, 1, 2].map(|next| triangle[(n + next) % 3]));
        let long = turned.filter_map(|[a, b, c]| Some((self.length([a, b])?, [a, b, c])));
        let Some((length, [a, b, c])) = long.max_by(|a, b| a.0.total_cmp(&b.0)) else {
            return self.mesh.triangles.push(triangle);
        };
        let height = 2.0 * self.mesh.area(triangle).length() / length;
        let is_base = [a, b].map(|end| self.at(end).distance(self.at(c)) <= length) == [true; 2];
        if is_base && length > SLIVER * height {
            self.cut_across([a, b, c], 2.0 * height, left);
        } else {
            let middle = self.middle([a, b]);
            left.extend([[a, middle, c], [middle, b, c]]);
        }
    }

    /// Joins the points along a sliver's base to those along its other two edges, in their order.
    fn cut_across(&mut self, [a, b, c]: [u32; 3], least: f64, left: &mut Vec<[u32; 3]>) {
        let (mut base, mut top) = (Vec::new(), Vec::new());
        self.add_within([a, b], least, &mut base);
        self.add_within([a, c], least, &mut top);
        top.push(c);
        self.add_within([c, b], least, &mut top);
        let along = |point: u32| self.at(point).dot(self.at(b) - self.at(a));
        let (mut base, mut top) = (&base[..], &top[..]);
        left.push([a, base[0], top[0]]);
        while base.len() + top.len() > 2 {
            if top.len() == 1 || base.len() > 1 && along(base[1]) <= along(top[1]) {
                left.push([base[0], base[1], top[0]]);
                base = &base[1..];
            } else {
                left.push([base[0], top[1], top[0]]);
                top = &top[1..];
            }
        }
        left.push([base[0], b, top[0]]);
    }
}
