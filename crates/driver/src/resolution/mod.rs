//! How well the lattice resolves the bodies, and the warning when it is too coarse for them.

mod size;
#[cfg(test)]
mod tests;
mod voxels;
mod watch;

pub use watch::ResolutionWatch;

use crate::Settings;
use crate::input::formula::vector_at;
use crate::settings::{Body, Drive, Label};
use crate::text::rounded;
use glam::DVec3;
use size::Size;

/// A boundary layer is about `length / √Re` thick, and needs this many cells.
const CELLS_IN_LAYER: f64 = 1.5;

/// No flow past a body with fewer cells across is right, however slow.
const FEWEST_CELLS: f64 = 8.0;

/// The times at which a motion's speed is sampled.
const SAMPLES: usize = 257;

/// How finely the lattice resolves a body.
#[derive(Clone, Debug)]
pub(crate) struct Resolution {
    pub name: String,
    pub cells: f64,
    /// The highest at which the fluid is known to pass it.
    pub speed: f64,
    label: Label,
    size: Size,
    viscosity: f64,
}

impl Resolution {
    pub fn reynolds(&self) -> f64 {
        match self.speed > 0.0 {
            true => self.speed * self.size.length / self.viscosity,
            false => 0.0,
        }
    }

    fn cells_needed(&self) -> f64 {
        let for_layer = CELLS_IN_LAYER * self.reynolds().sqrt();
        // No flow passes around a sheet that crosses the domain both ways.
        let is_passed = self.size.spans.iter().filter(|&&spans| spans).count() != 2;
        for_layer.max(FEWEST_CELLS * f64::from(is_passed)).round()
    }

    fn is_too_coarse(&self) -> bool {
        self.cells < self.cells_needed()
    }

    /// The one that has the least share of the cells that it needs.
    pub fn worst<'a>(all: impl IntoIterator<Item = &'a Self>) -> Option<&'a Self> {
        let share = |of: &Self| of.cells / of.cells_needed();
        all.into_iter().min_by(|a, b| share(a).total_cmp(&share(b)))
    }

    /// One warning for all that have too few cells. `occasion` leads in what it says of the worst.
    pub fn warning(all: &[Self], occasion: impl Fn(&Self) -> String) -> Option<String> {
        let coarse = Vec::from_iter(all.iter().filter(|of| of.is_too_coarse()));
        let worst = Self::worst(coarse.iter().copied())?;
        let (cells, needed, reynolds) = (worst.cells, worst.cells_needed(), worst.reynolds());
        let remedy = match needed.is_finite() {
            true => format!(
                "that takes {needed}, or a domain.spacing of {}",
                rounded(worst.size.length / needed)
            ),
            false => {
                "with no viscosity the fluid slips along it, and any wake is the lattice's".into()
            }
        };
        let others = match coarse.len() {
            1 => String::new(),
            count => format!(" (the worst of {count} bodies with this warning)"),
        };
        Some(format!(
            "{}: {}{cells} cells across are too few for a Reynolds number of {reynolds:.0}, so its \
             drag cannot be trusted; {remedy}{others}",
            worst.label,
            occasion(worst)
        ))
    }
}

impl Settings {
    /// As far as the config tells, for a flow with this mean velocity.
    pub(crate) fn resolutions(&self, mean: DVec3) -> Vec<Resolution> {
        let stream = match self.drive {
            Some(Drive::MeanVelocity(held)) => held,
            _ => mean,
        };
        let slides = self.faces.iter().flatten().flat_map(|face| &face.velocity);
        let middle = self.lattice.origin + 0.5 * self.lattice.sides();
        let walls = slides.map(|slide| vector_at(slide, middle, self.end_time).length());
        let fastest_wall = walls.fold(0.0, f64::max);
        let resolution = |body: &Body| {
            let size = Size::of(body, self);
            let rim = 0.5 * size.length.max(body.width);
            Resolution {
                name: body.name.clone(),
                cells: (10.0 * size.length / self.lattice.mean_spacing()).round() / 10.0,
                speed: top_speed(
                    (body, &body.placed(&self.lattice)),
                    rim,
                    stream,
                    self.end_time,
                )
                .max(fastest_wall),
                label: body.label.clone(),
                size,
                viscosity: self.viscosity,
            }
        };
        self.bodies.iter().map(resolution).collect()
    }
}

/// The highest speed at which a body's centre or its rim passes a stream, up to a time.
fn top_speed((body, placed): (&Body, &rles_flow::Body), rim: f64, stream: DVec3, end: f64) -> f64 {
    let instant = 1e-6 * end.max(f64::MIN_POSITIVE);
    let stream = stream - body.freedom.map_or(DVec3::ZERO, |of| of.velocity);
    let points = [DVec3::ZERO, DVec3::X, DVec3::Y].map(|to| body.solid.centre() + rim * to);
    let at = |sample: usize| {
        let time = end * sample as f64 / SAMPLES as f64;
        let moved = |point| placed.place(point, time + instant) - placed.place(point, time);
        points.map(|point| (moved(point) / instant).distance(stream))
    };
    (0..=SAMPLES).flat_map(at).fold(0.0, f64::max)
}
