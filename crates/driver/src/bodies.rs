//! From the bodies of a config to those of a flow, and how well a lattice resolves them.

use crate::Settings;
use crate::flow::Formulas;
use crate::input::formula::{Formula, vector_at};
use crate::settings::{Body, Drive, Turn};
use crate::text::rounded;
use glam::DVec3;
use rles_flow::{Bounds, Force, Lattice, Shape};
use rles_shapes::{Level, Solid};
use std::sync::Arc;

/// A boundary layer is about `width / √Re` thick, and needs this many cells.
const CELLS_IN_LAYER: f64 = 1.5;

/// No flow past a body with fewer cells across is right, however slow.
const FEWEST_CELLS: f64 = 8.0;

/// The times at which a motion's speed is sampled.
const SAMPLES: usize = 257;

struct Shaped(Solid);

impl Shape for Shaped {
    fn distance(&self, place: DVec3) -> f64 {
        self.0.distance(place)
    }

    fn holds_ball(&self, centre: DVec3, radius: f64) -> Option<bool> {
        self.0.holds_ball(centre, radius)
    }

    fn bounds(&self) -> [DVec3; 2] {
        self.0.bounds()
    }
}

impl Level for Formula {
    fn at(&self, place: DVec3) -> f64 {
        Formula::at(self, place, 0.0)
    }

    fn range(&self, low: DVec3, high: DVec3) -> [f64; 2] {
        self.bounds(low, high, [0.0; 2]).value
    }

    fn varies_along(&self, axis: usize) -> bool {
        Formula::varies_along(self, axis)
    }
}

impl Force for Turn {
    fn at(&self, place: DVec3, time: f64) -> DVec3 {
        self.axis * self.angle.at(place, time)
    }

    fn varies_along(&self, _: usize) -> bool {
        false
    }

    fn varies_in_time(&self) -> bool {
        self.angle.varies_in_time()
    }

    fn bounds(&self, low: DVec3, high: DVec3, times: [f64; 2]) -> [Bounds; 3] {
        let angle = self.angle.bounds(low, high, times);
        self.axis.to_array().map(|share| {
            let scaled = |ends: [f64; 2]| match share {
                0.0 => [0.0; 2],
                ..0.0 => [share * ends[1], share * ends[0]],
                _ => ends.map(|end| share * end),
            };
            Bounds {
                value: scaled(angle.value),
                rate: scaled(angle.rate),
                curvature: scaled(angle.curvature),
            }
        })
    }
}

impl Body {
    pub fn placed(&self) -> rles_flow::Body {
        let pivot = (self.turn.as_ref()).map_or(self.solid.centre(), |turn| turn.center);
        let mut body = rles_flow::Body::new(Arc::new(Shaped(self.solid.clone())), pivot);
        body.shift = (self.shift.clone()).map(|shift| Arc::new(Formulas(shift)) as _);
        body.turn = (self.turn.clone()).map(|turn| Arc::new(turn) as _);
        body
    }

    pub fn moves(&self) -> bool {
        let angle = self.turn.iter().map(|turn| &turn.angle);
        (self.shift.iter().flatten().chain(angle)).any(Formula::varies_in_time)
    }

    /// A box around its shape, which ends with the lattice where the shape does not.
    pub fn within(&self, lattice: &Lattice) -> [DVec3; 2] {
        let ends = [
            lattice.origin,
            lattice.origin + lattice.sides().max(lattice.spacing),
        ];
        let own = self.solid.bounds();
        let [low, high] =
            [0, 1].map(|end| DVec3::select(own[end].is_finite_mask(), own[end], ends[end]));
        [
            low.min(high - lattice.spacing),
            high.max(low + lattice.spacing),
        ]
    }

    /// The highest speed at which its centre or its rim passes a stream, up to a time.
    fn speed(&self, stream: DVec3, end: f64) -> f64 {
        let (placed, instant) = (self.placed(), 1e-6 * end.max(f64::MIN_POSITIVE));
        let points =
            [DVec3::ZERO, DVec3::X, DVec3::Y].map(|to| self.solid.centre() + 0.5 * self.width * to);
        let at = |sample: usize| {
            let time = end * sample as f64 / SAMPLES as f64;
            let moved = |point| placed.place(point, time + instant) - placed.place(point, time);
            points.map(|point| (moved(point) / instant).distance(stream))
        };
        (0..=SAMPLES).flat_map(at).fold(0.0, f64::max)
    }
}

/// How finely the lattice resolves a body.
#[derive(Clone, Debug)]
pub(crate) struct Resolution {
    pub name: String,
    pub cells: f64,
    /// The highest at which the fluid passes it, as far as the config tells.
    pub speed: f64,
    pub reynolds: f64,
    /// Why its forces cannot be trusted.
    pub doubt: Option<String>,
}

impl Settings {
    /// For a start with this mean velocity.
    pub(crate) fn resolutions(&self, mean: DVec3) -> Vec<Resolution> {
        let stream = match self.drive {
            Some(Drive::MeanVelocity(held)) => held,
            _ => mean,
        };
        let slides = self.faces.iter().flatten().flat_map(|face| &face.slide);
        let middle = self.lattice.origin + 0.5 * self.lattice.sides();
        let walls = slides.map(|slide| vector_at(slide, middle, self.end_time).length());
        let fastest_wall = walls.fold(0.0, f64::max);
        let resolution = |body: &Body| {
            let speed = body.speed(stream, self.end_time).max(fastest_wall);
            let reynolds = if speed > 0.0 {
                speed * body.width / self.viscosity
            } else {
                0.0
            };
            let cells = (10.0 * body.width / self.lattice.mean_spacing()).round() / 10.0;
            let needed = (CELLS_IN_LAYER * reynolds.sqrt()).max(FEWEST_CELLS).round();
            let remedy = match needed.is_finite() {
                true => format!(
                    "that takes {needed}, or a domain.spacing of {}",
                    rounded(body.width / needed)
                ),
                false => {
                    "with no viscosity the fluid slips along it, and any wake is the lattice's"
                        .into()
                }
            };
            Resolution {
                name: body.name.clone(),
                doubt: (cells < needed).then(|| {
                    format!(
                        "{}: {cells} cells across are too few for a Reynolds number of {reynolds:.0}, \
                         so its drag cannot be trusted; {remedy}",
                        body.label
                    )
                }),
                cells,
                speed,
                reynolds,
            }
        };
        self.bodies.iter().map(resolution).collect()
    }
}
