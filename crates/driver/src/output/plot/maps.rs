//! Figures of a section: a coloured map for each of its quantities.

use super::Section;
use super::axis::Axis;
use super::canvas::{Canvas, Frame};
use crate::Result;
use glam::{DVec2, dvec2};
use plotters::style::text_anchor::HPos;
use plotters::style::{Color, RGBColor, WHITE};

/// The maps of a row share this length. Wide ones have a row each.
const ROW: f64 = 1260.0;
const MAPS_A_ROW: usize = 3;
const WIDE: f64 = 2.5;
const SHORTEST_SIDE: f64 = 100.0;
/// Room left of and above each map, and right of and below it.
const MARGINS: [DVec2; 2] = [dvec2(76.0, 46.0), dvec2(104.0, 62.0)];
const HEADING: f64 = 36.0;
const ARROW_PITCH: f64 = 21.0;
const BODY: [f64; 3] = [150.0, 150.0, 155.0];
const OUTLINE: [f64; 3] = [90.0, 90.0, 90.0];
const NO_PARTICLES: [u8; 3] = [236, 236, 236];
const TRACERS: [RGBColor; 4] = [
    RGBColor(20, 20, 20),
    RGBColor(0, 140, 60),
    RGBColor(200, 0, 200),
    RGBColor(230, 150, 0),
];
const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];

/// The kinds of quantity, each with colours of its own.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    Speed,
    Vorticity,
    Magnitude,
    Pressure,
    Scalar,
}

impl Scale {
    pub fn of(name: &str) -> Self {
        match name {
            "speed" => Self::Speed,
            "vorticity" => Self::Vorticity,
            "vorticity_magnitude" => Self::Magnitude,
            "pressure" => Self::Pressure,
            _ => Self::Scalar,
        }
    }

    fn shades(self) -> Vec<[u8; 3]> {
        let palette = match self {
            Self::Speed => colorous::VIRIDIS,
            Self::Vorticity => colorous::RED_BLUE,
            Self::Magnitude => colorous::INFERNO,
            Self::Pressure => colorous::CIVIDIS,
            Self::Scalar => colorous::MAGMA,
        };
        // Red for positive vorticity.
        let place = |i: usize| if self == Self::Vorticity { 255 - i } else { i };
        (0..256)
            .map(|i| palette.eval_rational(place(i), 256).into_array())
            .collect()
    }
}

/// The corners of what is shown, and each map's range.
#[derive(Clone, PartialEq)]
pub(crate) struct Look {
    pub view: [DVec2; 2],
    pub ranges: Vec<[f64; 2]>,
}

/// Nodes and their weights.
type Stencil = [(usize, f64); 4];

fn blend(stencil: &Stencil, value: impl Fn(usize) -> f64) -> f64 {
    stencil.iter().map(|&(i, weight)| value(i) * weight).sum()
}

impl Section {
    /// The speed has arrows. The vorticity, or else the first map, has the levels and the tracers.
    pub fn png(&self, look: &Look) -> Result<Vec<u8>> {
        let ([low, high], maps) = (look.view, self.names.len());
        let sides = high - low;
        let columns = if sides.x > WIDE * sides.y {
            1
        } else {
            MAPS_A_ROW - usize::from(maps == 4)
        };
        let longest = ROW / columns as f64 * if columns == 1 { 0.85 } else { 1.0 };
        let size = (sides / sides.max_element() * longest)
            .round()
            .max(DVec2::splat(SHORTEST_SIDE));
        let (panel, columns) = (MARGINS[0] + size + MARGINS[1], columns.min(maps));
        let whole =
            panel * dvec2(columns as f64, maps.div_ceil(columns) as f64) + HEADING * DVec2::Y;
        let mut canvas = Canvas::new(whole.x as usize, whole.y as usize);
        canvas.text(&self.title, dvec2(whole.x / 2.0, 22.0), 23.0, HPos::Center);
        let marked = self
            .names
            .iter()
            .position(|name| name == "vorticity")
            .unwrap_or(0);
        for (map, name) in self.names.iter().enumerate() {
            let frame = Frame {
                corner: MARGINS[0]
                    + HEADING * DVec2::Y
                    + panel * dvec2((map % columns) as f64, (map / columns) as f64),
                size,
                x: Axis::linear(low.x, high.x),
                y: Axis::linear(low.y, high.y),
            };
            self.draw(&mut canvas, (&frame, look), map, map == marked);
            if Scale::of(name) == Scale::Speed {
                self.arrows(&mut canvas, (&frame, look), look.ranges[map][1]);
            }
            let is_seen = |&&[x, y, _]: &&[f64; 3]| {
                map == marked && dvec2(x, y).clamp(low, high) == dvec2(x, y)
            };
            let radius = if self.tracers.len() > 2000 { 1.0 } else { 2.0 };
            for &[x, y, kind] in self.tracers.iter().filter(is_seen) {
                canvas.dot(
                    frame.place(x, y),
                    radius,
                    TRACERS[kind as usize % TRACERS.len()],
                );
            }
        }
        canvas.png()
    }

    fn draw(
        &self,
        canvas: &mut Canvas,
        (frame, look): (&Frame, &Look),
        map: usize,
        has_levels: bool,
    ) {
        let (name, [low, high]) = (&self.names[map], look.ranges[map]);
        let shades = Scale::of(name).shades();
        let shade = |fraction: f64| shades[((fraction * 256.0) as usize).min(255)];
        let across = |pixel: usize| (pixel as f64 + 0.5) / frame.size.x;
        let columns = Vec::from_iter(
            (0..frame.size.x as usize).map(|pixel| self.stencil(look, 0, across(pixel))),
        );
        canvas.paint(frame, &|up, pixels| {
            let [row, solid] =
                [Self::FIRST_PANEL + map, Self::SOLID].map(|of| self.row(look, of, up));
            for (i, (pixel, column)) in std::iter::zip(pixels, &columns).enumerate() {
                let value = blend(column, |i| row[i]);
                // The surface is where half of a node is solid; a short ramp smooths its outline.
                let body = (3.0 * blend(column, |i| solid[i]) - 1.0).clamp(0.0, 1.0);
                let mut fluid = shade((value - low) / (high - low)).map(f64::from);
                if has_levels && self.is_outline(look, dvec2(across(i), up), frame.size.recip()) {
                    fluid = [0, 1, 2].map(|i| fluid[i].midpoint(OUTLINE[i]));
                }
                *pixel = match value.is_nan() {
                    true => NO_PARTICLES,
                    false => [0, 1, 2].map(|i| (fluid[i] + body * (BODY[i] - fluid[i])) as u8),
                };
            }
        });
        let [across, up, through] = self.axes.map(|axis| AXIS_NAMES[axis]);
        let title = match Scale::of(name) {
            Scale::Vorticity => format!("vorticity along {through}"),
            Scale::Magnitude => "|vorticity|".into(),
            _ => format!("{name:.40}"),
        };
        canvas.axes(frame, &title, across, up);
        let bar = Frame {
            corner: frame.at(1.0, 1.0) + dvec2(12.0, 0.0),
            size: dvec2(14.0, frame.size.y),
            x: Axis::linear(low, high),
            y: Axis::linear(low, high),
        };
        canvas.paint(&bar, &|up, pixels| pixels.fill(shade(up)));
        canvas.colour_bar_ticks(&bar);
    }

    /// Where the point at these fractions of the view lies among the nodes.
    fn in_cells(&self, look: &Look, at: DVec2) -> DVec2 {
        (look.view[0] + at * (look.view[1] - look.view[0]) - self.origin) / self.spacing
    }

    /// Whether the level changes within a pixel of such a point.
    fn is_outline(&self, look: &Look, at: DVec2, pixel: DVec2) -> bool {
        let level = |at: DVec2| {
            let node = self
                .in_cells(look, at)
                .round()
                .as_usizevec2()
                .min(glam::USizeVec2::from(self.counts) - 1);
            self.channels[Self::LEVEL][node.y * self.counts[0] + node.x]
        };
        (DVec2::AXES.iter()).any(|&axis| (level(at + axis * pixel) - level(at)).abs() > 0.5)
    }

    /// Arrows of the velocity in the plane. One of the top speed is as long as the gap between them.
    fn arrows(&self, canvas: &mut Canvas, (frame, look): (&Frame, &Look), top: f64) {
        let counts = (frame.size / ARROW_PITCH).round();
        let pixels_a_length = frame.size / (look.view[1] - look.view[0]);
        let to_pixels = pixels_a_length / pixels_a_length.max_element() * dvec2(1.0, -1.0);
        let shadow = (dvec2(0.5, 0.5), RGBColor(30, 30, 50));
        for up in (0..counts.y as usize).map(|row| (row as f64 + 0.5) / counts.y) {
            let rows = [0, 1].map(|channel| self.row(look, channel, up));
            for across in (0..counts.x as usize).map(|column| (column as f64 + 0.5) / counts.x) {
                let velocity = DVec2::from(
                    rows.each_ref()
                        .map(|row| blend(&self.stencil(look, 0, across), |i| row[i])),
                );
                let arrow = (velocity * to_pixels / top).clamp_length_max(1.0) * 0.92 * ARROW_PITCH;
                if !(arrow.is_finite() && arrow.length() > 2.0) {
                    continue;
                }
                let head = arrow.clamp_length_max(6.0) * 0.9;
                for (offset, colour) in [shadow, (DVec2::ZERO, WHITE)] {
                    let tip = frame.at(across, up) + offset + arrow / 2.0;
                    canvas.line(&[tip - arrow, tip - head], 1.0, colour);
                    let barb = 0.42 * head.perp();
                    canvas.polygon(
                        &[tip, tip - head + barb, tip - head - barb],
                        colour.to_rgba(),
                    );
                }
            }
        }
    }

    /// Catmull and Rom's at this fraction of a side of the view. Beyond the section its weights are NaN.
    fn stencil(&self, look: &Look, side: usize, fraction: f64) -> Stencil {
        let (at, count) = (
            self.in_cells(look, DVec2::splat(fraction))[side],
            self.counts[side],
        );
        let at = if self.periodic[side] {
            at.rem_euclid(count as f64)
        } else {
            at
        };
        let (cell, t) = (
            at as usize,
            if (0.0..=self.cells()[side]).contains(&at) {
                at.fract()
            } else {
                f64::NAN
            },
        );
        let weights = [
            t * (t * (2.0 - t) - 1.0),
            t * t * (3.0 * t - 5.0) + 2.0,
            t * (t * (4.0 - 3.0 * t) + 1.0),
            t * t * (t - 1.0),
        ];
        std::array::from_fn(|k| match self.periodic[side] {
            true => ((cell + k + count - 1) % count, weights[k] / 2.0),
            false => (cell.saturating_add(k).clamp(1, count) - 1, weights[k] / 2.0),
        })
    }

    /// A channel along the line at this fraction of the height, at each column of nodes.
    fn row(&self, look: &Look, channel: usize, up: f64) -> Vec<f64> {
        let (rows, width) = (self.stencil(look, 1, up), self.counts[0]);
        (0..width)
            .map(|column| blend(&rows, |row| self.channels[channel][row * width + column]))
            .collect()
    }
}
