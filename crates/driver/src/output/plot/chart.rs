//! Line and point charts.

use super::axis::Axis;
use super::canvas::{Canvas, Frame, text_width};
use crate::Result;
use glam::{DVec2, dvec2};
use plotters::style::text_anchor::HPos;
use plotters::style::{Color, RGBColor, WHITE};

const PANEL: [usize; 2] = [640, 460];
const LEGEND_TEXT: f64 = 15.0;
const LEGEND_ROW: f64 = 19.0;

/// One panel of a picture.
#[derive(Clone, Debug, Default)]
pub(crate) struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub log_x: bool,
    pub log_y: bool,
    pub series: Vec<Series>,
}

/// A curve. Points that its axes cannot show, such as NaN, leave a gap.
#[derive(Clone, Debug, Default)]
pub(crate) struct Series {
    /// An empty name stays out of the legend.
    pub name: String,
    pub points: Vec<[f64; 2]>,
    pub style: Style,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Style {
    #[default]
    Line,
    Points,
    Both,
}

/// Draws the charts as the panels of one picture.
pub(crate) fn png(charts: &[Chart]) -> Result<Vec<u8>> {
    let columns = match charts.len() {
        0 | 1 => 1,
        2 | 4 => 2,
        _ => 3,
    };
    let rows = charts.len().div_ceil(columns).max(1);
    let mut canvas = Canvas::new(columns * PANEL[0], rows * PANEL[1]);
    for (i, chart) in charts.iter().enumerate() {
        let corner = [i % columns * PANEL[0], i / columns * PANEL[1]];
        chart.draw(&mut canvas, corner.map(|side| side as f64).into());
    }
    canvas.png()
}

fn colour(series: usize) -> RGBColor {
    let (red, green, blue) = colorous::CATEGORY10[series % 10].into_tuple();
    RGBColor(red, green, blue)
}

impl Chart {
    fn draw(&self, canvas: &mut Canvas, corner: DVec2) {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let frame = Frame {
            corner: corner + dvec2(102.0, 46.0),
            size: DVec2::from(PANEL.map(|side| side as f64)) - dvec2(130.0, 110.0),
            x: Axis::around(points().map(|point| point[0]), self.log_x),
            y: Axis::around(points().map(|point| point[1]), self.log_y),
        };
        canvas.grid(&frame);
        let mut drawn = Vec::new();
        for (i, series) in self.series.iter().enumerate() {
            let place = |&[x, y]: &[f64; 2]| frame.place(x, y);
            let places: Vec<_> = series.points.iter().map(place).collect();
            for stretch in places.split(|place| !place.abs().cmplt(DVec2::splat(1e6)).all()) {
                trace(canvas, stretch, stretch, series.style, colour(i));
                drawn.extend_from_slice(stretch);
                drawn.extend(stretch.windows(2).map(|pair| pair[0].midpoint(pair[1])));
            }
        }
        self.legend(canvas, &frame, &drawn);
        canvas.axes(&frame, &self.title, &self.x_label, &self.y_label);
    }

    /// Puts the legend where it hides the fewest of the `drawn` points.
    fn legend(&self, canvas: &mut Canvas, frame: &Frame, drawn: &[DVec2]) {
        let named = self.series.iter().enumerate();
        let named: Vec<_> = named.filter(|(_, one)| !one.name.is_empty()).collect();
        let widths = named.iter().map(|(_, s)| text_width(&s.name, LEGEND_TEXT));
        let height = LEGEND_ROW * named.len() as f64;
        let size = dvec2(widths.fold(0.0, f64::max) + 46.0, height + 8.0);
        let hidden = |corner: &DVec2| {
            let inside = |at: &&DVec2| at.cmpgt(*corner).all() && at.cmplt(corner + size).all();
            drawn.iter().filter(inside).count()
        };
        let corner = [(1., 0.), (0., 0.), (1., 1.), (0., 1.), (1., 0.5), (0.5, 1.)]
            .map(|side| frame.corner + 6.0 + (frame.size - size - 12.0) * DVec2::from(side))
            .into_iter()
            .min_by_key(hidden);
        let Some(corner) = corner.filter(|_| !named.is_empty()) else {
            return;
        };
        let sides = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y];
        canvas.polygon(&sides.map(|side| corner + size * side), WHITE.mix(0.85));
        for (row, (i, series)) in named.into_iter().enumerate() {
            let y = 4.0 + LEGEND_ROW * (row as f64 + 0.5);
            let [start, middle, end, text] = [6., 19., 32., 40.].map(|x| corner + dvec2(x, y));
            trace(canvas, &[start, end], &[middle], series.style, colour(i));
            canvas.text(&series.name, text, LEGEND_TEXT, HPos::Left);
        }
    }
}

fn trace(canvas: &mut Canvas, line: &[DVec2], marks: &[DVec2], style: Style, colour: RGBColor) {
    if style != Style::Points {
        canvas.line(line, 2.0, colour);
    }
    let radius = match style == Style::Line && line.len() > 1 {
        true => 1.0, // rounds the line's corners
        false => 3.5,
    };
    for &mark in marks {
        canvas.dot(mark, radius, colour);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chart_draws_what_its_axes_can_show() {
        let chart = |points: &[[f64; 2]]| Chart {
            title: "Error ‖u‖".into(),
            x_label: "time".into(),
            y_label: "relative error".into(),
            log_y: true,
            series: vec![Series {
                name: "ν = 0".into(),
                points: points.to_vec(),
                style: Style::Both,
            }],
            ..Chart::default()
        };
        let draw = |points| png(&[chart(points)]).unwrap();
        let clean = draw(&[[0.0, 1e-6], [2.0, 0.1]]);
        let flawed = [[0.0, 1e-6], [2.0, 0.1], [1.0, 0.0], [f64::NAN, -1.0]];
        assert!(draw(&flawed) == clean);
        assert!(draw(&[[0.0, 0.1], [2.0, 1e-6]]) != clean);
    }
}
