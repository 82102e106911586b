//! Figures of the flow on a plane.

use super::axis::Axis;
use super::canvas::{Canvas, Frame};
use crate::Result;
use colorous::Gradient;
use glam::{DVec2, DVec3, dvec2};
use plotters::style::text_anchor::HPos;
use plotters::style::{Color, RGBColor, WHITE};

const LONGEST_SIDE: f64 = 420.0;
const SHORTEST_SIDE: f64 = 100.0;
/// Room left of and above each map, and right of and below it.
const MARGINS: [DVec2; 2] = [dvec2(76.0, 82.0), dvec2(104.0, 62.0)];
const ARROW_PITCH: f64 = 21.0;
const BODY: [f64; 3] = [150.0, 150.0, 155.0];
const OUTLINE: [f64; 3] = [90.0, 90.0, 90.0];
const NO_PARTICLES: [u8; 3] = [236, 236, 236];
const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];

/// Velocity and vorticity on the nodes of a plane.
#[derive(Default)]
pub(crate) struct Section {
    pub title: String,
    /// The axes that run across the picture, up it, and through it.
    pub axes: [usize; 3],
    pub origin: DVec2,
    pub spacing: DVec2,
    pub counts: [usize; 2],
    pub periodic: [bool; 2],
    /// Row by row, from the bottom left; NaN where there are no particles.
    pub velocity: Vec<DVec3>,
    pub vorticity: Vec<DVec3>,
    pub solid: Vec<f64>,
    /// That of each node, if the spacing varies.
    pub levels: Vec<u8>,
}

/// One coloured panel.
struct Map<'a> {
    title: String,
    field: &'a [DVec3],
    /// `None` shows the length.
    component: Option<usize>,
    range: [f64; 2],
    palette: Gradient,
}

impl Section {
    /// Draws the speed with arrows, the vorticity through the plane, and its magnitude.
    pub fn png(&self) -> Result<Vec<u8>> {
        let sides = self.cells() * self.spacing;
        let size = (sides / sides.max_element() * LONGEST_SIDE).round();
        let size = size.max(DVec2::splat(SHORTEST_SIDE));
        let panel = MARGINS[0] + size + MARGINS[1];
        let whole = panel * dvec2(3.0, 1.0);
        let mut canvas = Canvas::new(whole.x as usize, whole.y as usize);
        canvas.text(&self.title, dvec2(whole.x / 2.0, 22.0), 23.0, HPos::Center);
        let end = self.origin + sides;
        for (i, map) in self.maps().iter().enumerate() {
            let frame = Frame {
                corner: MARGINS[0] + panel * dvec2(i as f64, 0.0),
                size,
                x: Axis::linear(self.origin.x, end.x),
                y: Axis::linear(self.origin.y, end.y),
            };
            self.draw(&mut canvas, &frame, map);
            if i == 0 {
                self.arrows(&mut canvas, &frame);
            }
        }
        canvas.png()
    }

    fn maps(&self) -> [Map<'_>; 3] {
        let normal = self.axes[2];
        let largest = |field: &[DVec3], size: &dyn Fn(DVec3) -> f64| {
            field.iter().copied().map(size).fold(0.0, f64::max)
        };
        // The floors keep round-off from filling a colour scale.
        let fastest = largest(&self.velocity, &DVec3::length);
        let fastest = if fastest > 0.0 { fastest } else { 1.0 };
        let speeds = self.velocity.iter().map(|u| u.length());
        let slowest = speeds.fold(0.99 * fastest, f64::min);
        let strongest = largest(&self.vorticity, &DVec3::length);
        let strongest = strongest.max(1e-5 * fastest / self.spacing.x);
        let reach = largest(&self.vorticity, &|curl| curl[normal].abs()).max(0.05 * strongest);
        [
            Map {
                title: "speed".into(),
                field: &self.velocity,
                component: None,
                range: [slowest, fastest],
                palette: colorous::VIRIDIS,
            },
            Map {
                title: format!("vorticity along {}", AXIS_NAMES[normal]),
                field: &self.vorticity,
                component: Some(normal),
                range: [-reach, reach],
                palette: colorous::RED_BLUE,
            },
            Map {
                title: "|vorticity|".into(),
                field: &self.vorticity,
                component: None,
                range: [0.0, strongest],
                palette: colorous::INFERNO,
            },
        ]
    }

    fn draw(&self, canvas: &mut Canvas, frame: &Frame, map: &Map) {
        let mut shades: Vec<_> = (0..256)
            .map(|i| map.palette.eval_rational(i, 256).into_array())
            .collect();
        if map.component.is_some() {
            // Red for positive.
            shades.reverse();
        }
        let shade = |fraction: f64| shades[((fraction * 256.0) as usize).min(255)];
        let [low, high] = map.range;
        let scale = Axis::linear(low, high);
        let columns: Vec<_> = (0..frame.size.x as usize)
            .map(|pixel| self.stencil(0, (pixel as f64 + 0.5) / frame.size.x))
            .collect();
        canvas.paint(frame, &|up, pixels| {
            let (row, solid) = (self.row(map.field, up), self.row(&self.solid, up));
            for (i, (pixel, column)) in std::iter::zip(pixels, &columns).enumerate() {
                let vector = blend(column, |i| row[i]);
                let value = map
                    .component
                    .map_or_else(|| vector.length(), |axis| vector[axis]);
                // The surface is where half of a node is solid; a short ramp smooths its outline.
                let body = (3.0 * blend(column, |i| solid[i]) - 1.0).clamp(0.0, 1.0);
                let mut fluid = shade((value - low) / (high - low)).map(f64::from);
                let at = dvec2((i as f64 + 0.5) / frame.size.x, up);
                if map.component.is_some() && self.is_outline(at, frame.size.recip()) {
                    fluid = [0, 1, 2].map(|i| fluid[i].midpoint(OUTLINE[i]));
                }
                *pixel = match value.is_nan() {
                    true => NO_PARTICLES,
                    false => [0, 1, 2].map(|i| (fluid[i] + body * (BODY[i] - fluid[i])) as u8),
                };
            }
        });
        let [across, up, _] = self.axes.map(|axis| AXIS_NAMES[axis]);
        canvas.axes(frame, &map.title, across, up);

        let bar = Frame {
            corner: frame.at(1.0, 1.0) + dvec2(12.0, 0.0),
            size: dvec2(14.0, frame.size.y),
            x: scale,
            y: scale,
        };
        canvas.paint(&bar, &|up, pixels| pixels.fill(shade(up)));
        canvas.colour_bar_ticks(&bar);
    }

    /// Whether the level changes within a pixel, at these fractions of the sides.
    fn is_outline(&self, at: DVec2, pixel: DVec2) -> bool {
        let level = |at: DVec2| {
            let node = (at.min(DVec2::ONE) * self.cells()).round();
            self.levels
                .get(node.y as usize * self.counts[0] + node.x as usize)
        };
        DVec2::AXES
            .iter()
            .any(|&axis| level(at + axis * pixel) != level(at))
    }

    /// Arrows of the velocity in the plane, the longest as long as the gap between them.
    fn arrows(&self, canvas: &mut Canvas, frame: &Frame) {
        let counts = (frame.size / ARROW_PITCH).round();
        let pixels_a_length = frame.size / (self.cells() * self.spacing);
        let to_pixels = pixels_a_length / pixels_a_length.max_element() * dvec2(1.0, -1.0);
        let arrows: Vec<_> = (0..counts.element_product() as usize)
            .map(|k| dvec2(k as f64 % counts.x, (k as f64 / counts.x).floor()))
            .map(|cell| {
                let at = (cell + 0.5) / counts;
                let row = self.row(&self.velocity, at.y);
                let u = blend(&self.stencil(0, at.x), |i| row[i]);
                let velocity = dvec2(u[self.axes[0]], u[self.axes[1]]);
                (frame.at(at.x, at.y), velocity * to_pixels)
            })
            .collect();
        let speeds = self.velocity.iter().map(|u| 1e-3 * u.length());
        let lengths = arrows.iter().map(|(_, arrow)| arrow.length());
        let longest = lengths.chain(speeds).fold(0.0, f64::max);
        let shadow = (dvec2(0.5, 0.5), RGBColor(30, 30, 50));
        for (centre, arrow) in arrows {
            let arrow = arrow / longest * 0.92 * ARROW_PITCH;
            if !(arrow.is_finite() && arrow.length() > 2.0) {
                continue;
            }
            let head = arrow.clamp_length_max(6.0) * 0.9;
            for (offset, colour) in [shadow, (DVec2::ZERO, WHITE)] {
                let tip = centre + offset + arrow / 2.0;
                canvas.line(&[tip - arrow, tip - head], 1.0, colour);
                let barb = 0.42 * head.perp();
                let corners = [tip, tip - head + barb, tip - head - barb];
                canvas.polygon(&corners, colour.to_rgba());
            }
        }
    }

    fn cells(&self) -> DVec2 {
        let cells =
            |side: usize| (self.counts[side] - usize::from(!self.periodic[side])).max(1) as f64;
        [0, 1].map(cells).into()
    }

    /// The nodes and the Catmull-Rom weights at this fraction of a side.
    fn stencil(&self, side: usize, fraction: f64) -> Stencil {
        let at = fraction * self.cells()[side];
        let (cell, t, count) = (at as usize, at.fract(), self.counts[side]);
        let weights = [
            t * (t * (2.0 - t) - 1.0),
            t * t * (3.0 * t - 5.0) + 2.0,
            t * (t * (4.0 - 3.0 * t) + 1.0),
            t * t * (t - 1.0),
        ];
        std::array::from_fn(|k| match self.periodic[side] {
            true => ((cell + k + count - 1) % count, weights[k] / 2.0),
            false => ((cell + k).clamp(1, count) - 1, weights[k] / 2.0),
        })
    }

    /// A field along the line at this fraction of the height, at each column of nodes.
    fn row<T: Blended>(&self, field: &[T], up: f64) -> Vec<T> {
        let (rows, width) = (self.stencil(1, up), self.counts[0]);
        let at_column = |column| blend(&rows, |row| field[row * width + column]);
        (0..width).map(at_column).collect()
    }
}

type Stencil = [(usize, f64); 4];

trait Blended: Copy + std::ops::Mul<f64, Output = Self> + std::iter::Sum {}

impl Blended for f64 {}

impl Blended for DVec3 {}

fn blend<T: Blended>(stencil: &Stencil, value: impl Fn(usize) -> T) -> T {
    stencil.iter().map(|&(i, weight)| value(i) * weight).sum()
}
