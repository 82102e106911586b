//! Tracers against the paths that the exact flow gives them.

use super::finding::{Finding, Findings};
use super::lab::{Lab, periodic};
use crate::Result;
use glam::DVec3;
use rles_flow::Tracer;
use std::f64::consts::TAU;

const GRAVITY: DVec3 = DVec3::new(0.0, 0.0, -5.0);
const RESPONSE_TIME: f64 = 0.2;
const END: f64 = 3.0;

/// Where a tracer ends in the decaying ABC flow, and how far it goes.
fn exact_path(start: &Tracer) -> (DVec3, f64) {
    let fluid = |x: DVec3, t: f64| {
        (-0.01 * t).exp()
            * DVec3::new(
                x.z.sin() + x.y.cos(),
                x.x.sin() + x.z.cos(),
                x.y.sin() + x.x.cos(),
            )
    };
    let rates = |[x, v]: [DVec3; 2], t: f64| match start.kind {
        0 => [fluid(x, t), DVec3::ZERO],
        _ => [v, (fluid(x, t) - v) / RESPONSE_TIME + GRAVITY],
    };
    let (dt, mut state, mut gone) = (
        END / 6000.0,
        [start.position, fluid(start.position, 0.0)],
        0.0,
    );
    for step in 0..6000 {
        let first = rates(state, f64::from(step) * dt);
        let middle = rates(
            [0, 1].map(|n| state[n] + 0.5 * dt * first[n]),
            (f64::from(step) + 0.5) * dt,
        );
        (state, gone) = (
            [0, 1].map(|n| state[n] + dt * middle[n]),
            gone + dt * middle[0].length(),
        );
    }
    (state[0], gone)
}

pub(super) fn abc(lab: &mut Lab) -> Result<Findings> {
    let rest = format!(
        "viscosity: 0.01
initial: {{velocity: [sin(z) + cos(y), sin(x) + cos(z), sin(y) + cos(x)]}}
gravity: {GRAVITY}
tracers:
  - {{at: {{min: [-3, -3, -3], max: [3, 3, 3], count: 100}}}}
  - {{at: {{min: [-3, -3, -3], max: [3, 3, 3], count: 100}}, response_time: {RESPONSE_TIME}}}
time: {{end: {END}}}
output: {{spectra: false}}"
    );
    let mut ends = Vec::new();
    lab.at_outputs(&periodic(64, &rest), &[], |simulation| {
        ends.push(Vec::from_iter(simulation.tracers().iter()));
        Ok(())
    })?;
    let error = |(start, end): (&Tracer, &Tracer)| {
        let (exact, gone) = exact_path(start);
        let apart = end.position - exact;
        100.0 * (apart - TAU * (apart / TAU).round()).length() / gone
    };
    let of_kind = |(kind, name): (usize, &str)| {
        let pairs = std::iter::zip(&ends[0], &ends[ends.len() - 1]).filter(|of| of.0.kind == kind);
        Finding::largest(
            &format!("{name}: % of the distance gone, where worst"),
            pairs.map(error),
            1.0,
        )
    };
    Ok(Findings::of(
        ["passive", "heavy and settling"]
            .into_iter()
            .enumerate()
            .map(of_kind)
            .collect(),
    ))
}
