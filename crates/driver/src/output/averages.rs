//! The time-averaged velocity and the Reynolds stresses on this rank's nodes.

use super::Visited;
use crate::Team;
use glam::DVec3;
use rayon::prelude::*;
use rles_flow::{Column, Layout};
use rles_lattice::Field;
use std::sync::Arc;

/// At a node: the mean velocity, then the covariances xx, yy, zz, xy, yz and xz.
pub(crate) type Moments = [f64; 9];

/// Averages from a given time of a velocity that varies linearly between steps.
pub(crate) struct Averages {
    pub from: f64,
    pub moments: Vec<Moments>,
    /// In an unbounded flow, the nodes that the moments are on.
    pub visited: Option<Visited>,
    latest_time: f64,
    latest: [Column; 3],
}

/// The six products in VTK's order for a symmetric tensor.
fn products(v: DVec3) -> [f64; 6] {
    [
        v.x * v.x,
        v.y * v.y,
        v.z * v.z,
        v.x * v.y,
        v.y * v.z,
        v.x * v.z,
    ]
}

fn moved(team: &Team, values: Vec<DVec3>, [from, to]: [&Arc<Layout>; 2]) -> Vec<DVec3> {
    let field = Field::from_values(from, values).unwrap_or_else(|| Field::zeros(from));
    field.onto(team.ranks(), to).into_values()
}

/// The moments on some nodes, from those on others.
pub(crate) fn moved_moments(
    team: &Team,
    moments: &[Moments],
    nodes: [&Arc<Layout>; 2],
) -> Vec<Moments> {
    let part = |first: usize| {
        moments
            .iter()
            .map(|of| DVec3::from_slice(&of[first..]))
            .collect()
    };
    let parts = [0, 3, 6].map(|first| moved(team, part(first), nodes));
    let joined = |node: usize| std::array::from_fn(|i| parts[i / 3][node][i % 3]);
    (0..parts[0].len()).map(joined).collect()
}

impl Averages {
    /// Goes on from the `moments` so far, if any, and the velocity at this time.
    pub fn new(from: f64, moments: Option<Vec<Moments>>, time: f64, velocity: [Column; 3]) -> Self {
        Self {
            from,
            visited: None,
            moments: moments.unwrap_or_else(|| vec![[0.0; 9]; velocity[0].nodes()]),
            latest_time: time,
            latest: velocity,
        }
    }

    /// From some nodes to a part of them.
    pub fn move_to(&mut self, team: &Team, nodes: [&Arc<Layout>; 2]) {
        self.moments = moved_moments(team, &self.moments, nodes);
        self.latest = Column::components(&moved(team, Column::vectors(&self.latest), nodes));
    }

    pub fn have_begun(&self) -> bool {
        self.latest_time > self.from
    }

    /// The time that they span.
    pub fn span(&self) -> f64 {
        self.latest_time - self.from
    }

    /// Takes in a step of a flow that is now on these nodes. One that is new is taken to have had
    /// its present velocity all along, which is that of the irrotational flow around the vortices.
    pub fn add_on(&mut self, team: &Team, nodes: &Arc<Layout>, time: f64, velocity: [Column; 3]) {
        let Some(visited) = &mut self.visited else {
            return self.add(time, velocity);
        };
        if time <= self.from {
            (*visited, self.moments) = (Visited::none(nodes), Vec::new());
        }
        visited.follow(
            team,
            nodes,
            &velocity,
            (time - self.latest_time.max(self.from)).max(0.0),
        );
        let (now, known) = (visited.velocity(), self.moments.len());
        let first = |node| if node < known { &self.latest } else { &now };
        let before =
            Vec::from_iter((0..now[0].nodes()).map(|node| Column::vector(first(node), node)));
        let has_begun = f64::from(time > self.from);
        let first = before[known..].iter().map(|v| has_begun * *v + 0.0);
        (self.moments).extend(first.map(|v| [v.x, v.y, v.z, 0., 0., 0., 0., 0., 0.]));
        self.latest = Column::components(&before);
        self.add(time, now);
    }

    /// Takes in the step that ended at `time`.
    pub fn add(&mut self, time: f64, velocity: [Column; 3]) {
        if time > self.from {
            let start = self.latest_time.max(self.from);
            let of_step = (time - start) / (time - self.latest_time);
            let weight = (time - start) / (time - self.from);
            let nodes = self.moments.par_iter_mut().enumerate();
            // Means and covariances are merged, not sums of squares, which a fast stream would swamp.
            nodes.for_each(|(node, moments)| {
                let [before, now] = [&self.latest, &velocity].map(|of| Column::vector(of, node));
                let change = of_step * (now - before);
                let mean = DVec3::from_slice(moments);
                let shift = now - 0.5 * change - mean;
                (mean + weight * shift).write_to_slice(moments);
                let parts = std::iter::zip(products(shift), products(change));
                for (covariance, (between, within)) in moments[3..].iter_mut().zip(parts) {
                    *covariance =
                        (1.0 - weight) * (*covariance + weight * between) + weight * within / 12.0;
                }
            });
        }
        self.latest_time = time;
        self.latest = velocity;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use glam::dvec3;

    #[test]
    fn a_steady_acceleration_is_averaged_exactly_over_uneven_steps() {
        let (stream, force) = (dvec3(1e6, 0.0, -3.0), dvec3(1.0, 2.0, -5.0));
        let mut averages = Averages::new(0.4, None, 0.0, Column::components(&[stream]));
        for time in [0.25, 0.5, 0.625, 1.5, 2.0] {
            averages.add(time, Column::components(&[stream + force * time]));
        }
        let mean = (stream + force * 1.2).to_array();
        let stress = [1.0, 4.0, 25.0, 2.0, -10.0, -5.0].map(|f| f * 1.6 * 1.6 / 12.0);
        for (found, expected) in averages.moments[0].iter().zip(mean.iter().chain(&stress)) {
            assert!((found - expected).abs() < 1e-8, "{found} {expected}");
        }
    }
}
