//! Section 3 of the paper as it is written: sums over every particle and every past step.

use super::{finish, start};
use glam::{DMat3, DVec3};
use std::f64::consts::PI;

const SPACING: f64 = 0.5;
const STEP: f64 = 0.01;
const FORCE: DVec3 = DVec3::new(10.0, 10.0, -9.81);
const CONFIG: &str = "
viscosity: 0
domain: {min: [-1.5, -1, -1], max: [1.5, 1.5, 1], spacing: 0.5, boundary: open}
initial: {velocity: [2*sin(2*x), 2*cos(2*x) + z, x*y]}
force: [10, 10, -9.81]
time: {end: 0.03, step: 0.01}
scheme: {preset: paper}
pressure: {tolerance: 1e-9}";

struct History {
    initial: Vec<DVec3>,
    /// `X` at the latest time.
    positions: Vec<DVec3>,
    /// `g(X(t_j), t_j)` for each earlier time.
    past: Vec<Vec<DVec3>>,
}

impl History {
    /// `u(x, t_k)` and `A(x, t_k)`.
    fn flow(&self, x: DVec3) -> (DVec3, DMat3) {
        let (mut u, mut a) = (DVec3::ZERO, DMat3::ZERO);
        for (i, &position) in self.positions.iter().enumerate() {
            let s2 = SPACING * SPACING;
            let chi =
                (6.0 / (PI * s2)).powf(1.5) * (-6.0 * position.distance_squared(x) / s2).exp();
            let slope = 12.0 / s2 * (position - x) * chi;
            let terms = self
                .past
                .iter()
                .map(|g| STEP * g[i])
                .chain([self.initial[i]]);
            for term in terms.map(|term| SPACING.powi(3) * term) {
                u += chi * term;
                a += DMat3::from_cols(term * slope.x, term * slope.y, term * slope.z);
            }
        }
        (u, a)
    }

    fn pressure_gradients(&self) -> Vec<DVec3> {
        let source = |&x: &DVec3| {
            let a = self.flow(x).1;
            (a * a).to_cols_array().iter().step_by(4).sum::<f64>()
        };
        let sources: Vec<f64> = self.positions.iter().map(source).collect();
        let at = |&x: &DVec3| {
            let others = self
                .positions
                .iter()
                .zip(&sources)
                .filter(|(y, _)| **y != x);
            others
                .map(|(&y, q)| SPACING.powi(3) * q * (y - x) / (4.0 * PI * y.distance(x).powi(3)))
                .sum()
        };
        self.positions.iter().map(at).collect()
    }

    fn advance(&mut self) {
        let g = self
            .pressure_gradients()
            .iter()
            .map(|&gradient| FORCE - gradient)
            .collect();
        self.positions = self
            .positions
            .iter()
            .map(|&x| x + STEP * self.flow(x).0)
            .collect();
        self.past.push(g);
    }
}

fn assert_close(name: &str, found: &[DVec3], exact: &[DVec3]) {
    let size = exact.iter().map(|v| v.length()).fold(0.0, f64::max);
    let miss = found
        .iter()
        .zip(exact)
        .map(|(a, b)| a.distance(*b))
        .fold(0.0, f64::max);
    assert_eq!(found.len(), exact.len());
    assert!(miss < 1e-6 * size, "{name} is off by {:e}", miss / size);
}

#[test]
fn three_steps_of_the_paper_preset_are_the_papers_history_sums() {
    let node = |i: u32| {
        SPACING * DVec3::from([i % 7, i / 7 % 6, i / 42].map(f64::from)) - DVec3::new(1.5, 1.0, 1.0)
    };
    let nodes: Vec<DVec3> = (0..7 * 6 * 5).map(node).collect();
    let initial = |x: &DVec3| {
        DVec3::new(
            2.0 * (2.0 * x.x).sin(),
            2.0 * (2.0 * x.x).cos() + x.z,
            x.x * x.y,
        )
    };
    let mut paper = History {
        initial: nodes.iter().map(initial).collect(),
        positions: nodes.clone(),
        past: Vec::new(),
    };
    (0..3).for_each(|_| paper.advance());
    let flow_at = |points: &[DVec3]| points.iter().map(|&x| paper.flow(x).0).collect::<Vec<_>>();

    let mut simulation = start(CONFIG, &[]);
    finish(&mut simulation).unwrap();
    assert_eq!(simulation.steps(), 3);
    assert_close(
        "u on the nodes",
        &simulation.velocity().unwrap(),
        &flow_at(&nodes),
    );
    let particles = simulation.particles().unwrap();
    assert_close("X", &particles.position, &paper.positions);
    assert_close("u", &particles.velocity, &flow_at(&paper.positions));
    assert_close(
        "∇p",
        &particles.pressure_gradient,
        &paper.pressure_gradients(),
    );
}
