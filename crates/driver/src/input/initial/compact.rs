//! Starts that need no box: rings, tubes, and a uniform stream.

use super::rings;
use super::tubes::{self, Tubes};
use crate::Settings;
use crate::input::formula::vector_at;
use crate::input::limits::CURVE_POINTS;
use crate::settings::{Initial, Ring};
use glam::DVec3;
use rles_flow::Vortices;
use std::f64::consts::TAU;
use std::sync::Arc;

/// The start as vortices, if it can be given so. Their boxes are found only where it is not sampled.
pub fn vortices(settings: &Settings) -> Result<Option<Vortices>, String> {
    let (lattice, is_sparse) = (settings.lattice, settings.is_sparse());
    let cores = (-settings.threshold.ln()).sqrt();
    let around = |core: f64| move |point: DVec3| [point - cores * core, point + cores * core];
    let (mut boxes, mut stream) = (Vec::new(), DVec3::ZERO);
    let vorticity: Arc<dyn Fn(DVec3) -> DVec3 + Send + Sync> = match &settings.initial {
        Initial::Rings(all) => {
            for ring in all.iter().filter(|_| is_sparse) {
                boxes.extend(points(ring)?.map(around(ring.core)));
            }
            let all = all.clone();
            Arc::new(move |place| rings::vorticity(&all, &lattice, place))
        }
        Initial::Tubes(all) => {
            for tube in all.iter().filter(|_| is_sparse) {
                boxes.extend(tubes::points(tube)?.into_iter().map(around(tube.core)));
            }
            let tubes = Tubes::new(all, &lattice)?;
            Arc::new(move |place| tubes.vorticity(place))
        }
        Initial::Velocity(field) if is_sparse && !settings.initial.needs_box() => {
            stream = vector_at(field, DVec3::ZERO, 0.0);
            Arc::new(|_| DVec3::ZERO)
        }
        _ => return Ok(None),
    };
    Ok(Some(Vortices {
        boxes,
        vorticity,
        stream,
    }))
}

fn points(ring: &Ring) -> Result<impl Iterator<Item = DVec3>, String> {
    let count = (2.0 * TAU * ring.radius / ring.core).ceil().max(8.0);
    if count > CURVE_POINTS {
        return Err(format!(
            "a ring is longer than the limit of {:e} cores",
            CURVE_POINTS / 2.0
        ));
    }
    let (across, up) = ring.axis.any_orthonormal_pair();
    Ok((0..count as usize).map(move |i| {
        let (sin, cos) = (TAU * i as f64 / count).sin_cos();
        ring.center + ring.radius * (cos * across + sin * up)
    }))
}
