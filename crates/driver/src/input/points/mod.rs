//! Tables of numbers on disk: point files, and any other CSV or `.npy` with known columns.

mod cells;
mod header;
pub(crate) mod npy;
mod table;
#[cfg(test)]
mod tests;

use crate::output::atomic::stream_atomically;
use crate::run::memory;
use crate::{Error, Result, text};
use glam::DVec3;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

/// The most rows that a table may have.
pub(crate) const MOST_ROWS: u64 = 500_000_000;
/// The largest text file, which is about 25 million points at full precision.
const MOST_TEXT_BYTES: u64 = 2 << 30;

/// The memory that reading takes, for each byte of the file.
const BYTES_A_BYTE_READ: f64 = 3.0;

/// The names that a header may give a column, in lower case. Messages use the first.
pub(crate) type Column<'a> = &'a [&'a str];

const X: Column = &["x", "points0", "posx", "positionx"];
const Y: Column = &["y", "points1", "posy", "positiony"];
const Z: Column = &["z", "points2", "posz", "positionz"];
pub(crate) const CHARGE: Column = &["q", "charge", "charges", "strength"];

/// Positions and charges, from rows of `x, y, z, q`.
pub(crate) fn read_sources(path: &Path) -> Result<(Vec<DVec3>, Vec<f64>)> {
    read_points_with(path, &[CHARGE])
}

/// Positions, and row by row the further columns.
pub(crate) fn read_points_with(path: &Path, further: &[Column]) -> Result<(Vec<DVec3>, Vec<f64>)> {
    let (mut points, mut rest) = (Vec::new(), Vec::new());
    read_rows(path, &[&[X, Y, Z], further].concat(), &mut |values| {
        let rows = values.chunks_exact(3 + further.len());
        points.extend(rows.clone().map(DVec3::from_slice));
        rows.for_each(|row| rest.extend(row[3..].iter().copied()));
    })?;
    Ok((points, rest))
}

/// Positions, from rows of `x, y, z`.
pub(crate) fn read_targets(path: &Path) -> Result<Vec<DVec3>> {
    Ok(read_points_with(path, &[])?.0)
}

/// The rows of a text table or an `.npy` array, all finite. Errors name the file.
pub(crate) fn read_table<const N: usize>(
    path: &Path,
    columns: [Column; N],
) -> Result<Vec<[f64; N]>> {
    let mut rows = Vec::new();
    read_rows(path, &columns, &mut |values| {
        rows.extend(values.as_chunks().0)
    })?;
    Ok(rows)
}

/// Takes whole rows, one after another. They come in pieces, since fresh memory is dear.
type Keep<'a> = &'a mut dyn FnMut(&[f64]);

fn read_rows(path: &Path, columns: &[Column], keep: Keep) -> Result<()> {
    let mut read = || {
        let file = File::open(path).map_err(unreadable)?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        parse_table(BufReader::new(file), size, columns, keep)
    };
    read().map_err(|error| in_file(path, error))
}

/// The content tells the format, whatever the extension. `size` is 0 for a pipe.
fn parse_table(mut file: impl BufRead, size: u64, columns: &[Column], keep: Keep) -> Result<()> {
    let start = file.fill_buf().map_err(unreadable)?;
    if start.starts_with(npy::MAGIC) {
        check_room("reading it", BYTES_A_BYTE_READ * size as f64)?;
        return npy::Array::new(file)?.rows(columns, keep);
    }
    if start.starts_with(b"PK\x03\x04") {
        let advice = "save one array with numpy.save, or the sheet as CSV";
        return Err(Error::Input(format!(
            "this is a zip archive, such as .npz or .xlsx; {advice}"
        )));
    }
    let mut bytes = Vec::new();
    if size <= MOST_TEXT_BYTES {
        check_room("reading it", BYTES_A_BYTE_READ * size as f64)?;
        let mut limited = file.take(MOST_TEXT_BYTES + 1);
        limited.read_to_end(&mut bytes).map_err(unreadable)?;
    }
    if size.max(bytes.len() as u64) > MOST_TEXT_BYTES {
        return Err(Error::Input(format!(
            "the limit for a text table is {} GiB; save it as .npy",
            MOST_TEXT_BYTES >> 30
        )));
    }
    let text = text::decode(&bytes)?;
    drop(bytes);
    let values = table::parse(&text, columns)?;
    drop(text);
    keep(&values);
    Ok(())
}

/// Refuses work that would not fit in the free memory.
pub(crate) fn check_room(work: &str, bytes: f64) -> Result<()> {
    match memory::available().filter(|room| bytes > *room) {
        None => Ok(()),
        Some(room) => Err(Error::Input(format!(
            "{work} needs about {} of memory, past the limit of {} that is free",
            memory::shown(bytes),
            memory::shown(room)
        ))),
    }
}

fn unreadable(fault: io::Error) -> Error {
    Error::Input(format!("cannot read the file: {fault}"))
}

fn in_file(path: &Path, error: Error) -> Error {
    Error::Input(format!("{}: {error}", path.display()))
}

/// `x, y, z, q`.
fn listed(columns: &[Column]) -> String {
    let names: Vec<&str> = columns.iter().map(|names| names[0]).collect();
    names.join(", ")
}

/// How a table of results is stored.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Format {
    Csv,
    Npy,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("csv") => Ok(Self::Csv),
            Some("npy") => Ok(Self::Npy),
            _ => Err(Error::Input(format!(
                "{}: the output's name must end in .npy or .csv",
                path.display()
            ))),
        }
    }

    /// Writes `values`, a row after another, with every digit.
    pub fn write(self, path: &Path, names: &[&str], values: &[f64]) -> Result<()> {
        stream_atomically(path, |sink| match self {
            Self::Npy => npy::write(sink, names.len(), values),
            Self::Csv => {
                writeln!(sink, "{}", names.join(","))?;
                values.iter().enumerate().try_for_each(|(i, value)| {
                    let last = (i + 1) % names.len() == 0;
                    write!(sink, "{value:e}{}", if last { '\n' } else { ',' })
                })
            }
        })
    }
}
