//! The text file that describes a checkpoint. docs/long-runs.md gives the format.

use crate::output::{Entry, Ledger};
use std::str::FromStr;

const SIGNATURE: &str = "rles checkpoint";
const FORMAT: u32 = 3;

/// What a run had for the keys that came after its checkpoint's format, each with the first that has it.
const BEFORE_THEIR_TIME: [(u32, &str, &str); 8] = [
    (2, "scheme.closure", "none"),
    (2, "drive", "null"),
    (2, "bodies", "[]"),
    (3, "domain.adapt", "false"),
    (3, "domain.zones", "[]"),
    (3, "scalars", "[]"),
    (3, "tracers", "[]"),
    (3, "gravity", "null"),
];

/// All of a checkpoint but its large arrays.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Manifest {
    pub step: u64,
    pub time: f64,
    pub physics: Vec<(String, String)>,
    pub scalars: Vec<(String, f64)>,
    pub average_from: Option<f64>,
    pub ledger: Ledger,
    /// The name of each array, and the 8-byte words in one of its rows.
    pub arrays: Vec<(String, usize)>,
    pub parts: Vec<Part>,
}

/// The file that one rank wrote: its rows of each array, one array after another.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Part {
    pub checksum: u32,
    pub rows: Vec<usize>,
}

/// Why a manifest cannot be used.
#[derive(Debug, PartialEq)]
pub(super) enum Flaw {
    Damaged,
    NewerFormat(u32),
}

fn seal(body: &[u8]) -> String {
    format!("crc32,{:010}\n", crc32fast::hash(body))
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

fn number<T: FromStr>(text: &str) -> Result<T, Flaw> {
    text.parse().map_err(|_| Flaw::Damaged)
}

impl Manifest {
    pub(super) fn to_text(&self) -> String {
        let mut lines = vec![
            format!("{SIGNATURE},{FORMAT}"),
            format!("step,{}", self.step),
            format!("time,{:?}", self.time),
            format!("outputs,{}", self.ledger.outputs),
            format!("frames,{}", self.ledger.frames),
        ];
        lines.extend(self.average_from.map(|t| format!("average_from,{t:?}")));
        for (key, value) in &self.physics {
            lines.push(format!("physics,{key},{}", quoted(value)));
        }
        for (name, value) in &self.scalars {
            lines.push(format!("scalar,{name},{value:?}"));
        }
        for Entry { time, file } in &self.ledger.entries {
            lines.push(format!("file,{time:?},{file}"));
        }
        for (name, width) in &self.arrays {
            lines.push(format!("array,{name},{width}"));
        }
        for Part { checksum, rows } in &self.parts {
            let rows: Vec<_> = rows.iter().map(usize::to_string).collect();
            lines.push(format!("part,{checksum},{}", rows.join(",")));
        }
        let body = lines.join("\n") + "\n";
        format!("{body}{}", seal(body.as_bytes()))
    }

    pub(super) fn parse(bytes: &[u8]) -> Result<Self, Flaw> {
        let (body, end) = bytes.split_at(bytes.len().saturating_sub(seal(b"").len()));
        if end != seal(body).as_bytes() || !body.starts_with(SIGNATURE.as_bytes()) {
            return Err(Flaw::Damaged);
        }
        let is_of = |format: u32| body.starts_with(format!("{SIGNATURE},{format}\n").as_bytes());
        let mut manifest = Self::default();
        let mut reader = csv::ReaderBuilder::new();
        let mut reader = reader.has_headers(false).flexible(true).from_reader(body);
        for record in reader.records() {
            let record = record.map_err(|_| Flaw::Damaged)?;
            manifest.take_in(&record.iter().collect::<Vec<_>>())?;
        }
        for (_, key, value) in BEFORE_THEIR_TIME
            .into_iter()
            .filter(|of| (1..of.0).any(is_of))
        {
            manifest.physics.push((key.into(), value.into()));
        }
        let fits = |part: &Part| part.rows.len() == manifest.arrays.len();
        match manifest.parts.iter().all(fits) && !manifest.parts.is_empty() {
            true => Ok(manifest),
            false => Err(Flaw::Damaged),
        }
    }

    fn take_in(&mut self, record: &[&str]) -> Result<(), Flaw> {
        match *record {
            [SIGNATURE, format] => match number(format)? {
                1..=FORMAT => {}
                format => return Err(Flaw::NewerFormat(format)),
            },
            ["step", step] => self.step = number(step)?,
            ["time", time] => self.time = number(time)?,
            // Before the third format, each output had one frame and no line of its own for that.
            ["outputs", count] => [self.ledger.outputs, self.ledger.frames] = [number(count)?; 2],
            ["frames", count] => self.ledger.frames = number(count)?,
            ["average_from", time] => self.average_from = Some(number(time)?),
            ["physics", key, value] => self.physics.push((key.into(), value.into())),
            ["scalar", name, value] => self.scalars.push((name.into(), number(value)?)),
            ["file", time, file] => self.ledger.entries.push(Entry {
                time: number(time)?,
                file: file.into(),
            }),
            ["array", name, width] => match number(width)? {
                0 => return Err(Flaw::Damaged),
                width => self.arrays.push((name.into(), width)),
            },
            ["part", checksum, ref rows @ ..] => self.parts.push(Part {
                checksum: number(checksum)?,
                rows: rows.iter().copied().map(number).collect::<Result<_, _>>()?,
            }),
            _ => return Err(Flaw::Damaged),
        }
        Ok(())
    }

    /// The bytes in a part before array number `array` starts, or in all of it past the last.
    pub(super) fn bytes_before(&self, part: usize, array: usize) -> u64 {
        let sizes = std::iter::zip(&self.arrays, &self.parts[part].rows).take(array);
        let words = sizes.map(|((_, width), &rows)| (*width as u64).saturating_mul(rows as u64));
        words.fold(0, u64::saturating_add).saturating_mul(8)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    fn example() -> Manifest {
        Manifest {
            step: 7,
            time: 0.1 + 0.2,
            physics: vec![("force".into(), "[\"max(x, 0)\",\r\n 2π]".into())],
            scalars: vec![("dt".into(), 5e-324), ("least".into(), f64::INFINITY)],
            average_from: Some(0.25),
            ledger: Ledger {
                frames: 5,
                outputs: 1,
                entries: vec![Entry {
                    time: 1.0 / 3.0,
                    file: "field/field_0000.vti".into(),
                }],
            },
            arrays: vec![("id".into(), 1), ("position".into(), 3)],
            parts: vec![Part {
                checksum: u32::MAX,
                rows: vec![8, 8],
            }],
        }
    }

    fn sealed(body: &[u8]) -> Vec<u8> {
        [body, seal(body).as_bytes()].concat()
    }

    #[test]
    fn a_manifest_reads_back_exactly_and_shows_any_cut_or_flipped_bit() {
        let bytes = example().to_text().into_bytes();
        assert_eq!(Manifest::parse(&bytes), Ok(example()));
        for place in 0..bytes.len() {
            assert_eq!(Manifest::parse(&bytes[..place]), Err(Flaw::Damaged));
            let mut flipped = bytes.clone();
            flipped[place] ^= 1 << (place % 8);
            assert_eq!(Manifest::parse(&flipped), Err(Flaw::Damaged));
        }
    }

    #[test]
    fn a_later_format_is_not_taken_for_damage() {
        let bytes = sealed(b"rles checkpoint,99\nsomething new\n");
        assert_eq!(Manifest::parse(&bytes), Err(Flaw::NewerFormat(99)));
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), ..Config::default() })]

        #[test]
        fn edits_under_a_right_checksum_are_refused_or_consistent(
            place in 0..250usize,
            cut in 0..20usize,
            patch in "[0-9,\"\na-z.-]{0,24}",
        ) {
            let mut body = example().to_text().into_bytes();
            body.truncate(body.len() - seal(b"").len());
            body.splice(place.min(body.len())..body.len().min(place + cut), patch.bytes());
            if let Ok(manifest) = Manifest::parse(&sealed(&body)) {
                let rows = manifest.parts[0].rows.iter().fold(0usize, |a, b| a.saturating_add(*b));
                prop_assert!(manifest.bytes_before(0, usize::MAX) >= rows as u64);
            }
        }
    }
}
