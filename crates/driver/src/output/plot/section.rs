//! The flow on the nodes of a plane, and a compact form in which a run keeps that.

use flate2::Compression;
use flate2::read::{ZlibDecoder, ZlibEncoder};
use glam::DVec2;
use std::io::Read;

/// Stands for no value, among the 16-bit ones that are kept.
const NONE: u16 = u16::MAX;

#[derive(Default)]
pub(crate) struct Section {
    pub title: String,
    /// The axes that run across the picture, up it, and through it.
    pub axes: [usize; 3],
    pub origin: DVec2,
    pub spacing: DVec2,
    pub counts: [usize; 2],
    pub periodic: [bool; 2],
    /// Of its panels.
    pub names: Vec<String>,
    /// The velocity across and up, the solid share, the level, and each panel's quantity. Each is
    /// row by row from the bottom left, and NaN where there are no particles.
    pub channels: Vec<Vec<f64>>,
    /// The place of each tracer in the plane, and its kind.
    pub tracers: Vec<[f64; 3]>,
}

impl Section {
    pub const SOLID: usize = 2;
    pub const LEVEL: usize = 3;
    pub const FIRST_PANEL: usize = 4;

    pub fn cells(&self) -> DVec2 {
        let cells = |side: usize| {
            self.counts[side]
                .saturating_sub(usize::from(!self.periodic[side]))
                .max(1) as f64
        };
        [0, 1].map(cells).into()
    }

    pub fn corners(&self) -> [DVec2; 2] {
        [self.origin, self.origin + self.cells() * self.spacing]
    }

    /// Its words on a line, a line of numbers, and then its values in 16 bits; all compressed.
    pub fn packed(&self) -> Vec<u8> {
        let mut numbers = Vec::from_iter(self.axes.iter().chain(&self.counts).map(|&of| of as f64));
        numbers.extend(
            self.periodic
                .map(f64::from)
                .into_iter()
                .chain(self.origin.to_array())
                .chain(self.spacing.to_array()),
        );
        let mut values = Vec::new();
        for channel in &self.channels {
            let [low, high] =
                [f64::min, f64::max].map(|end| channel.iter().copied().fold(f64::NAN, end));
            let step = (high - low) / f64::from(NONE - 1);
            numbers.extend([low, step]);
            let code = |value: &f64| {
                if value.is_nan() {
                    NONE
                } else {
                    ((value - low) / step).round() as u16
                }
            };
            values.extend(channel.iter().map(code).flat_map(u16::to_le_bytes));
        }
        numbers.extend(self.tracers.as_flattened());
        let numbers = Vec::from_iter(numbers.iter().map(f64::to_string)).join(" ");
        let head = format!("{}\t{}\n{numbers}\n", self.title, self.names.join("\t"));
        let mut bytes = Vec::new();
        let _ = ZlibEncoder::new(head.as_bytes().chain(&values[..]), Compression::fast())
            .read_to_end(&mut bytes);
        bytes
    }

    pub fn unpacked(packed: &[u8]) -> Option<Self> {
        let mut bytes = Vec::new();
        ZlibDecoder::new(packed).read_to_end(&mut bytes).ok()?;
        let mut parts = bytes.splitn(3, |&byte| byte == b'\n');
        let mut words = str::from_utf8(parts.next()?)
            .ok()?
            .split('\t')
            .map(String::from);
        let numbers = str::from_utf8(parts.next()?)
            .ok()?
            .split(' ')
            .map(|of| of.parse().ok());
        let numbers: Vec<f64> = numbers.collect::<Option<_>>()?;
        let (&[a, b, c, nx, ny, px, py, x, y, dx, dy], rest) = numbers.split_first_chunk()?;
        let (title, names) = (words.next()?, Vec::from_iter(words));
        let (scales, tracers) = rest.split_at_checked(2 * (Self::FIRST_PANEL + names.len()))?;
        let (codes, nodes) = (parts.next()?.as_chunks().0, (nx * ny) as usize);
        let channel = |(codes, scale): (&[[u8; 2]], &[f64])| {
            let value = |code| {
                if code == NONE {
                    f64::NAN
                } else {
                    scale[0] + scale[1] * f64::from(code)
                }
            };
            codes
                .iter()
                .map(|&code| value(u16::from_le_bytes(code)))
                .collect()
        };
        (nodes > 0 && 2 * codes.len() == nodes * scales.len()).then(|| Self {
            title,
            axes: [a, b, c].map(|axis| (axis as usize).min(2)),
            origin: DVec2::new(x, y),
            spacing: DVec2::new(dx, dy),
            counts: [nx as usize, ny as usize],
            periodic: [px != 0.0, py != 0.0],
            names,
            channels: codes
                .chunks(nodes)
                .zip(scales.chunks(2))
                .map(channel)
                .collect(),
            tracers: tracers.as_chunks().0.to_vec(),
        })
    }
}
