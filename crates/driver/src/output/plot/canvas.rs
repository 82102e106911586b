//! A picture to draw on, and the framed axes that charts and sections share.

use super::axis::Axis;
use crate::{Error, Result};
use glam::{DVec2, dvec2};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use rayon::prelude::*;
use std::sync::Once;

/// plotters does not smooth wide lines, so we draw this many times too large and shrink.
const OVERSAMPLING: usize = 2;

const INK: RGBColor = RGBColor(34, 38, 46);
const GRID: RGBColor = RGBColor(226, 229, 234);

/// A white picture. Positions are in pixels of the finished PNG, from its top left corner.
pub(super) struct Canvas {
    width: usize,
    height: usize,
    rgb: Vec<u8>,
    fault: Option<String>,
}

/// Fills in the row of pixels at a fraction of a frame's height.
type RowPainter<'a> = &'a (dyn Fn(f64, &mut [[u8; 3]]) + Sync);

/// A rectangle of the picture, and the values along its sides.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub corner: DVec2,
    pub size: DVec2,
    pub x: Axis,
    pub y: Axis,
}

impl Frame {
    pub fn place(&self, x: f64, y: f64) -> DVec2 {
        self.at(self.x.fraction(x), self.y.fraction(y))
    }

    /// The point at these fractions of the sides, from the bottom left.
    pub fn at(&self, across: f64, up: f64) -> DVec2 {
        self.corner + self.size * dvec2(across, 1.0 - up)
    }

    fn x_ticks(&self) -> Vec<(f64, String)> {
        self.x.ticks((self.size.x as usize / 60).max(2))
    }

    fn y_ticks(&self) -> Vec<(f64, String)> {
        self.y.ticks((self.size.y as usize / 45).max(2))
    }
}

fn fine(point: DVec2) -> (i32, i32) {
    let point = (point * OVERSAMPLING as f64).round();
    (point.x as i32, point.y as i32)
}

fn font(size: f64) -> FontDesc<'static> {
    static REGISTER: Once = Once::new();
    REGISTER.call_once(|| {
        // If this fails, so does drawing text, which is reported.
        let _ = plotters::style::register_font("sans", FontStyle::Normal, dejavu::sans::regular());
    });
    ("sans", size * OVERSAMPLING as f64).into_font()
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let width = font(size).box_size(text).map_or(0, |size| size.0);
    f64::from(width) / OVERSAMPLING as f64
}

impl Canvas {
    pub fn new(width: usize, height: usize) -> Self {
        Self {
            width,
            height,
            rgb: vec![255; 3 * width * height * OVERSAMPLING.pow(2)],
            fault: None,
        }
    }

    fn draw<E: ToString>(
        &mut self,
        drawing: impl FnOnce(&DrawingArea<BitMapBackend, Shift>) -> std::result::Result<(), E>,
    ) {
        let [width, height] = [self.width, self.height].map(|side| (side * OVERSAMPLING) as u32);
        let area = BitMapBackend::with_buffer(&mut self.rgb, (width, height)).into_drawing_area();
        if let Err(fault) = drawing(&area) {
            self.fault = Some(fault.to_string());
        }
    }

    pub fn line(&mut self, points: &[DVec2], width: f64, colour: RGBColor) {
        let style = colour.stroke_width((width * OVERSAMPLING as f64) as u32);
        // Piece by piece, because plotters draws long spikes at sharp corners.
        for pair in points.windows(2) {
            let ends = [fine(pair[0]), fine(pair[1])];
            self.draw(|area| area.draw(&PathElement::new(ends, style)));
        }
    }

    pub fn dot(&mut self, centre: DVec2, radius: f64, colour: RGBColor) {
        let radius = (radius * OVERSAMPLING as f64) as i32;
        self.draw(|area| area.draw(&Circle::new(fine(centre), radius, colour.filled())));
    }

    pub fn polygon(&mut self, corners: &[DVec2], colour: RGBAColor) {
        let corners: Vec<_> = corners.iter().copied().map(fine).collect();
        self.draw(|area| area.draw(&Polygon::new(corners, colour.filled())));
    }

    pub fn text(&mut self, text: &str, at: DVec2, size: f64, side: HPos) {
        let style = font(size).color(&INK).pos(Pos::new(side, VPos::Center));
        // plotters centres the line's box, in which digits sit high.
        let at = at + dvec2(0.0, 0.14 * size);
        self.draw(|area| area.draw_text(text, &style, fine(at)));
    }

    /// Text that reads upwards, centred on `at`.
    pub fn upright_text(&mut self, text: &str, at: DVec2, size: f64) {
        let style = font(size).transform(FontTransform::Rotate270).color(&INK);
        let start = at + dvec2(-size, text_width(text, size)) / 2.0;
        self.draw(|area| area.draw_text(text, &style, fine(start)));
    }

    /// Colours a frame row by row.
    pub fn paint(&mut self, frame: &Frame, painter: RowPainter) {
        let (corner, size) = (frame.corner.as_usizevec2(), frame.size.as_usizevec2());
        let (pixels, fine_row) = (self.rgb.as_chunks_mut().0, OVERSAMPLING * self.width);
        let bands = pixels.par_chunks_mut(fine_row * OVERSAMPLING);
        let bands = bands.skip(corner.y).take(size.y).enumerate();
        bands.for_each(|(j, band)| {
            let mut colours = vec![[0; 3]; size.x];
            painter(1.0 - (j as f64 + 0.5) / frame.size.y, &mut colours);
            for row in band.chunks_mut(fine_row) {
                let parts = row[corner.x * OVERSAMPLING..].as_chunks_mut().0;
                for (part, &colour) in std::iter::zip(parts, &colours) {
                    *part = [colour; OVERSAMPLING];
                }
            }
        });
    }

    /// Outlines a frame and labels its right side.
    pub fn colour_bar_ticks(&mut self, bar: &Frame) {
        self.outline(bar);
        for (value, label) in bar.y_ticks() {
            let at = bar.at(1.0, bar.y.fraction(value));
            self.line(&[at, at + dvec2(4.0, 0.0)], 1.0, INK);
            self.text(&label, at + dvec2(8.0, 0.0), 15.0, HPos::Left);
        }
    }

    pub fn grid(&mut self, frame: &Frame) {
        for (x, _) in frame.x_ticks() {
            let across = frame.x.fraction(x);
            self.line(&[frame.at(across, 0.0), frame.at(across, 1.0)], 1.0, GRID);
        }
        for (y, _) in frame.y_ticks() {
            let up = frame.y.fraction(y);
            self.line(&[frame.at(0.0, up), frame.at(1.0, up)], 1.0, GRID);
        }
    }

    fn outline(&mut self, frame: &Frame) {
        let corners = [(0., 0.), (1., 0.), (1., 1.), (0., 1.), (0., 0.)];
        self.line(&corners.map(|(x, y)| frame.at(x, y)), 1.0, INK);
    }

    /// Draws a frame's outline, ticks, title and the names of its axes.
    pub fn axes(&mut self, frame: &Frame, title: &str, x_label: &str, y_label: &str) {
        self.outline(frame);
        for (x, label) in frame.x_ticks() {
            let at = frame.at(frame.x.fraction(x), 0.0);
            self.line(&[at, at + dvec2(0.0, 5.0)], 1.0, INK);
            self.text(&label, at + dvec2(0.0, 17.0), 15.0, HPos::Center);
        }
        let mut widest: f64 = 0.0;
        for (y, label) in frame.y_ticks() {
            let at = frame.at(0.0, frame.y.fraction(y));
            self.line(&[at, at - dvec2(5.0, 0.0)], 1.0, INK);
            self.text(&label, at - dvec2(9.0, 0.0), 15.0, HPos::Right);
            widest = widest.max(text_width(&label, 15.0));
        }
        let room = frame.size.x + 60.0;
        let title_size = 19.0 * (room / text_width(title, 19.0)).clamp(0.6, 1.0);
        let [above, below] = [frame.at(0.5, 1.0), frame.at(0.5, 0.0)];
        self.text(title, above - dvec2(0.0, 20.0), title_size, HPos::Center);
        self.text(x_label, below + dvec2(0.0, 41.0), 17.0, HPos::Center);
        let beside = frame.at(0.0, 0.5) - dvec2(widest + 25.0, 0.0);
        self.upright_text(y_label, beside, 17.0);
    }

    pub fn png(self) -> Result<Vec<u8>> {
        let failed = |fault: String| Error::Failed(format!("cannot draw a picture: {fault}"));
        if let Some(fault) = self.fault {
            return Err(failed(fault));
        }
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_deflate_compression(png::DeflateCompression::Level(2));
        encoder.set_filter(png::Filter::Paeth);
        let encoded = encoder.write_header().and_then(|mut writer| {
            writer.write_image_data(&self.shrunk())?;
            writer.finish()
        });
        encoded.map_err(|fault| failed(fault.to_string()))?;
        Ok(bytes)
    }

    fn shrunk(&self) -> Vec<u8> {
        let fine_row = 3 * self.width * OVERSAMPLING;
        let mut rgb = Vec::with_capacity(3 * self.width * self.height);
        for band in self.rgb.chunks(fine_row * OVERSAMPLING) {
            let mut sums = vec![0u16; fine_row];
            for row in band.chunks(fine_row) {
                std::iter::zip(&mut sums, row).for_each(|(sum, &part)| *sum += u16::from(part));
            }
            for pixel in sums.as_chunks::<{ 3 * OVERSAMPLING }>().0 {
                for channel in 0..3 {
                    let sum: u16 = (0..OVERSAMPLING).map(|k| pixel[3 * k + channel]).sum();
                    rgb.push((sum / OVERSAMPLING.pow(2) as u16) as u8);
                }
            }
        }
        rgb
    }
}
