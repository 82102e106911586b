//! The weights that take a file's points to the lattice's nodes, one axis at a time.

use super::grid::{Grid, Outcome};
use crate::input::config::AXES;
use crate::text::rounded;
use rles_filter::Lattice;
use std::ops::Range;

/// The points along one axis that make a node, each with its weight.
pub type Stencil = Vec<(usize, f64)>;

/// Lagrange interpolation through this many points, for an error of sixth order.
const POINTS: i64 = 6;
/// Files round their origin and spacing; within this many spacings a node is on a point.
const ON_A_POINT: f64 = 1e-4;

/// A stencil for each node along x and y, and for each of these planes.
pub fn from_grid(
    grid: &Grid,
    lattice: &Lattice,
    planes: &Range<usize>,
) -> Outcome<[Vec<Stencil>; 3]> {
    let along = |axis: usize, nodes: Range<usize>| -> Outcome<Vec<Stencil>> {
        let line = Line::new(grid, lattice, axis)?;
        Ok(nodes.map(|node| line.stencil(node)).collect())
    };
    let [nx, ny, _] = lattice.counts;
    Ok([
        along(0, 0..nx)?,
        along(1, 0..ny)?,
        along(2, planes.clone())?,
    ])
}

/// One axis of the lattice, measured in the file's points.
struct Line {
    first_node: f64,
    node_spacing: f64,
    points: i64,
    /// Whether the points repeat with the box.
    wraps: bool,
}

impl Line {
    fn new(grid: &Grid, lattice: &Lattice, axis: usize) -> Outcome<Self> {
        let (points, side) = (grid.counts[axis] as f64, lattice.sides()[axis]);
        let in_side = side / grid.spacing[axis];
        // A file of one period may or may not repeat its first point at the end.
        let is_period = |period: &f64| (in_side - period).abs() < (1e-3 * period).min(0.25);
        let period = match points {
            1.0 => Some(1.0),
            _ if lattice.periodic_axes()[axis] => {
                [points, points - 1.0].into_iter().find(is_period)
            }
            _ => None,
        };
        let spacing = period.map_or(grid.spacing[axis], |period| side / period);
        let offset = (lattice.origin[axis] - grid.origin[axis]) / spacing;
        let line = Self {
            first_node: period.map_or(offset, |period| offset.rem_euclid(period)),
            node_spacing: lattice.spacing[axis] / spacing,
            points: period.unwrap_or(points) as i64,
            wraps: period.is_some(),
        };
        let margin = if grid.of_cells { 0.5 } else { 0.0 };
        let slack = margin + 0.01;
        let covered = -slack..=points - 1.0 + slack;
        let ends = [0, lattice.counts[axis] - 1].map(|node| line.position(node));
        if offset.is_finite() && (line.wraps || ends.iter().all(|end| covered.contains(end))) {
            return Ok(line);
        }
        let reach = |index: f64| rounded(grid.origin[axis] + index * spacing);
        Err(format!(
            "along {} it covers {} to {}, but the box runs from {} to {}; set domain.min and \
             domain.max to match",
            AXES[axis],
            reach(-margin),
            reach(points - 1.0 + margin),
            rounded(lattice.origin[axis]),
            rounded(lattice.origin[axis] + side),
        ))
    }

    fn position(&self, node: usize) -> f64 {
        self.first_node + node as f64 * self.node_spacing
    }

    /// From a finer file, a node averages sub-nodes, lest scales that it cannot hold alias.
    fn stencil(&self, node: usize) -> Stencil {
        let centre = self.position(node);
        let parts = self.node_spacing.round() as i64;
        let reach = (POINTS / 2) as f64 * self.node_spacing;
        let has_room = self.wraps || (reach <= centre && centre + reach < self.points as f64);
        if parts < 2 || !has_room {
            return self.interpolation(centre);
        }
        let mut terms = Stencil::new();
        for part in 1 - POINTS / 2 * parts..POINTS / 2 * parts {
            let nodes_away = part as f64 / parts as f64;
            // Its share is the weight that the node has when interpolating back to it.
            let share = lagrange(centred(nodes_away), 0, nodes_away) / parts as f64;
            let weights = self.interpolation(centre + nodes_away * self.node_spacing);
            terms.extend(weights.iter().map(|&(point, w)| (point, share * w)));
        }
        terms.sort_by_key(|&(point, _)| point);
        let merged = |same: &[(usize, f64)]| (same[0].0, same.iter().map(|term| term.1).sum());
        terms.chunk_by(|a, b| a.0 == b.0).map(merged).collect()
    }

    fn interpolation(&self, position: f64) -> Stencil {
        let nearest = position.round() as i64;
        let is_held = self.wraps || (0..self.points).contains(&nearest);
        let support =
            if is_held && (position - nearest as f64).abs() < ON_A_POINT || self.points == 1 {
                nearest..nearest + 1
            } else if self.wraps {
                centred(position)
            } else {
                self.within_ends(position)
            };
        let term = |point: i64| {
            let weight = lagrange(support.clone(), point, position);
            (point.rem_euclid(self.points) as usize, weight)
        };
        support.clone().map(term).collect()
    }

    /// Near an end it takes four points, since a lopsided six would amplify noise.
    fn within_ends(&self, position: f64) -> Range<i64> {
        match centred(position) {
            support if support.start < 0 => 0..self.points.min(4),
            support if support.end > self.points => (self.points - 4).max(0)..self.points,
            support => support,
        }
    }
}

fn centred(position: f64) -> Range<i64> {
    let start = position.floor() as i64 + 1 - POINTS / 2;
    start..start + POINTS
}

/// The polynomial that is 1 at `point` and 0 at the rest of `support`.
fn lagrange(support: Range<i64>, point: i64, position: f64) -> f64 {
    let others = support.filter(|other| *other != point);
    others
        .map(|other| (position - other as f64) / (point - other) as f64)
        .product()
}
