//! A run's sections as the frames of a film: each slice has one view and one set of colour scales.
//!
//! Those are known only at the end. So each section is kept, and drawn again if they have changed.

use super::folder::{self, KEPT_SECTIONS, SLICES};
use super::plot::{Look, Scale, Section};
use super::write_atomically;
use crate::{Result, Settings};
use glam::DVec2;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub(super) const FIGURES_AT_ONCE: usize = 3;

/// Vorticity counts where it has this share of a section's peak. Of those places, the next share
/// lie within the scale. A boundary layer is then clipped, and its wake shows.
const NOTICEABLE: f64 = 0.01;
const UNCLIPPED: f64 = 0.93;

/// The share of the pressures that is clipped at each end, for the same reason.
const CLIPPED_PRESSURES: f64 = 0.005;

/// What a section asks of one panel's scale, and how much say it has.
#[derive(Clone, Copy)]
struct Wish {
    range: [f64; 2],
    weight: f64,
}

struct Frame {
    number: usize,
    axes: [usize; 3],
    corners: [DVec2; 2],
    wishes: Vec<(String, Wish)>,
    drawn_with: Option<Look>,
}

/// Only the leader has one.
pub(super) struct Film {
    folder: PathBuf,
    by_slice: BTreeMap<String, Vec<Frame>>,
}

/// The value that this share of some weighted ones lie below.
fn quantile(mut values: Vec<[f64; 2]>, share: f64) -> f64 {
    values.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
    let mut left = share * values.iter().map(|of| of[1]).sum::<f64>();
    let passes = |of: &&[f64; 2]| {
        left -= of[1];
        left <= 0.0
    };
    values
        .iter()
        .find(passes)
        .or(values.last())
        .map_or(0.0, |of| of[0])
}

impl Frame {
    fn of(section: &Section, number: usize) -> Self {
        let (solid, speeds) = (
            &section.channels[Section::SOLID],
            section.channels[..Section::SOLID].iter().flatten(),
        );
        // The floors keep rounding from filling a scale.
        let fastest = speeds.fold(0.0, |top, of| of.abs().max(top));
        let wish = |(name, values): (&String, &Vec<f64>)| {
            let fluid = values
                .iter()
                .zip(solid)
                .filter(|(value, solid)| value.is_finite() && **solid < 0.5);
            let values = Vec::from_iter(fluid.map(|(&value, _)| [value, 1.0]));
            let (range, weight) = match Scale::of(name) {
                Scale::Vorticity | Scale::Magnitude => {
                    let least =
                        NOTICEABLE * values.iter().fold(0.0, |top, of| of[0].abs().max(top));
                    let sizes = Vec::from_iter(
                        values
                            .iter()
                            .map(|of| [of[0].abs(), 1.0])
                            .filter(|of| of[0] > least),
                    );
                    let weight = sizes.len() as f64 * least.sqrt();
                    let top = quantile(sizes, UNCLIPPED).max(1e-5 * fastest / section.spacing.x);
                    (
                        [-top * f64::from(Scale::of(name) == Scale::Vorticity), top],
                        weight,
                    )
                }
                Scale::Pressure => {
                    let [low, high] = [CLIPPED_PRESSURES, 1.0 - CLIPPED_PRESSURES]
                        .map(|share| quantile(values.clone(), share));
                    ([low, high.max(low + 1e-5 * fastest * fastest)], 1.0)
                }
                _ => (
                    values
                        .iter()
                        .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], of| {
                            [low.min(of[0]), high.max(of[0])]
                        }),
                    1.0,
                ),
            };
            (name.clone(), Wish { range, weight })
        };
        Self {
            number,
            axes: section.axes,
            corners: section.corners(),
            wishes: section
                .names
                .iter()
                .zip(&section.channels[Section::FIRST_PANEL..])
                .map(wish)
                .collect(),
            drawn_with: None,
        }
    }
}

/// Widens a range to round ends, so that it seldom changes.
fn rounded_out([low, high]: [f64; 2]) -> [f64; 2] {
    if !(high - low).is_finite() || low == 0.0 && high == 0.0 {
        return [0.0, 1.0];
    }
    let span = (high - low).max(1e-5 * low.abs().max(high.abs()));
    let step = 10f64.powf((span / 3.0).log10().floor()) / 2.0;
    let [low, high] = [(low / step + 0.02).floor(), (high / step - 0.02).ceil()];
    [low * step, high.max(low + 3.0) * step]
}

/// How one of some frames is to be drawn.
fn look(settings: &Settings, frames: &[Frame], frame: &Frame) -> Look {
    let asked = &settings.output.sections;
    let range = |(name, _): &(String, Wish)| {
        let wishes = frames
            .iter()
            .flat_map(|of| &of.wishes)
            .filter(|of| of.0 == *name);
        let ends =
            |end: usize| Vec::from_iter(wishes.clone().map(|(_, of)| [of.range[end], of.weight]));
        let share = if matches!(Scale::of(name), Scale::Speed | Scale::Scalar) {
            1.0
        } else {
            0.8
        };
        let given = asked.ranges.iter().find(|of| of.0 == *name).map(|of| of.1);
        given.unwrap_or_else(|| {
            rounded_out([
                -quantile(ends(0).iter().map(|of| [-of[0], of[1]]).collect(), share),
                quantile(ends(1), share),
            ])
        })
    };
    let hull = frames
        .iter()
        .map(|of| of.corners)
        .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
    let [across, up, _] = frame.axes;
    let view = asked
        .view
        .map(|corners| corners.map(|of| DVec2::new(of[across], of[up])));
    Look {
        view: view
            .or(hull.filter(|_| !settings.follow))
            .unwrap_or(frame.corners),
        ranges: frame.wishes.iter().map(range).collect(),
    }
}

impl Film {
    /// With the sections that earlier sittings have kept.
    pub fn open(folder: &Path) -> Result<Self> {
        let mut this = Self {
            folder: folder.to_owned(),
            by_slice: BTreeMap::new(),
        };
        for file in folder::names(&folder.join(KEPT_SECTIONS))? {
            if let Some((slice, number)) = folder::numbered(KEPT_SECTIONS, &file)
                && let Some(section) = this.kept(slice, number)
            {
                this.by_slice
                    .entry(slice.to_owned())
                    .or_default()
                    .push(Frame::of(&section, number));
            }
        }
        Ok(this)
    }

    fn path(&self, slice: &str, number: usize) -> PathBuf {
        self.folder
            .join(KEPT_SECTIONS)
            .join(folder::stem(slice, number) + ".bin")
    }

    fn kept(&self, slice: &str, number: usize) -> Option<Section> {
        Section::unpacked(&std::fs::read(self.path(slice, number)).ok()?)
    }

    /// Keeps some sections of one time, each with its slice's name, and draws them.
    pub fn add(
        &mut self,
        settings: &Settings,
        number: usize,
        sections: Vec<(String, Section)>,
    ) -> Result<()> {
        for (slice, section) in sections {
            let bytes = section.packed();
            let frame = Frame::of(&Section::unpacked(&bytes).unwrap_or(section), number);
            write_atomically(self.path(&slice, number), bytes)?;
            self.by_slice.entry(slice).or_default().push(frame);
        }
        self.draw(settings, |frame| {
            frame.number == number && frame.drawn_with.is_none()
        })
    }

    /// Draws anew those that lack the final view or scales.
    pub fn finish(&mut self, settings: &Settings) -> Result<()> {
        self.draw(settings, |_| true)
    }

    fn draw(&mut self, settings: &Settings, is_wanted: impl Fn(&Frame) -> bool) -> Result<()> {
        let mut due = Vec::new();
        for (slice, frames) in &mut self.by_slice {
            for place in (0..frames.len())
                .filter(|&place| is_wanted(&frames[place]))
                .collect::<Vec<_>>()
            {
                let look = look(settings, frames, &frames[place]);
                if frames[place].drawn_with.replace(look.clone()).as_ref() != Some(&look) {
                    due.push((slice.clone(), frames[place].number, look));
                }
            }
        }
        let draw = |(slice, number, look): &(String, usize, Look)| {
            let path = self
                .folder
                .join(SLICES)
                .join(folder::stem(slice, *number) + ".png");
            (self.kept(slice, *number))
                .map_or(Ok(()), |section| write_atomically(path, section.png(look)?))
        };
        due.chunks(FIGURES_AT_ONCE)
            .try_for_each(|some| some.par_iter().try_for_each(draw))
    }
}
