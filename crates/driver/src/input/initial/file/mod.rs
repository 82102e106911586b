//! A velocity field from a file, streamed so that a rank keeps only the planes that it needs.

mod grid;
mod npy;
mod resample;
mod stencil;
#[cfg(test)]
mod tests;
mod vti;
mod window;

use crate::settings::FieldFile;
use glam::DVec3;
use grid::{Grid, Outcome, shape};
use rles_filter::Lattice;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use window::Window;

trait Source {
    fn grid(&self) -> Grid;

    /// Offers the window at least every value of the planes that it wants.
    fn fill(&self, window: &mut Window) -> Outcome;

    /// A warning about the whole file, and so the same on every rank.
    fn doubt(&self) -> Outcome<Option<String>> {
        Ok(None)
    }
}

pub fn read(
    file: &FieldFile,
    lattice: &Lattice,
    planes: &Range<usize>,
    warnings: &mut Vec<String>,
) -> Outcome<Vec<DVec3>> {
    let mut resampled = || {
        let source = open(file, lattice)?;
        let grid = source.grid();
        check_size(&grid)?;
        let stencils = stencil::from_grid(&grid, lattice, planes)?;
        let mut window = Window::new(&grid, &stencils[2])?;
        source.fill(&mut window)?;
        let field = resample::apply(&window, &stencils)?;
        warnings.extend(source.doubt()?);
        if grid.counts != lattice.counts {
            let [from, to] = [grid.counts, lattice.counts].map(shape);
            warnings.push(format!("resampled from {from} points to {to} nodes"));
        }
        warnings.extend(super::checks::seam(lattice, planes, &field));
        Ok(field)
    };
    resampled().map_err(|cause: String| format!("{}: {cause}", file.path.display()))
}

/// Goes by what the file holds, not by its name.
fn open(file: &FieldFile, lattice: &Lattice) -> Outcome<Box<dyn Source>> {
    let mut start = Vec::new();
    File::open(&file.path)
        .and_then(|opened| opened.take(256).read_to_end(&mut start))
        .map_err(unreadable)?;
    let start = start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&start);
    let fix = match start.trim_ascii_start() {
        [0x93, b'N', ..] => return Ok(Box::new(npy::Npy::open(file, lattice)?)),
        [b'<', after, ..] if *after != 0 => return Ok(Box::new(vti::Image::open(file)?)),
        [] => "it is empty",
        [b'#', b' ', b'v', b't', b'k', ..] => "save this legacy VTK file as XML image data",
        [b'P', b'K', ..] => "save the one array with numpy.save, not savez",
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => "it is UTF-16, so save it as UTF-8",
        _ => "convert it to one of them",
    };
    Err(format!("not a .vti, .pvti or .npy file; {fix}"))
}

fn check_size(grid: &Grid) -> Outcome {
    use crate::input::limits::{FILE_SIDE, PARTICLES};
    let points: f64 = grid.counts.iter().map(|&count| count as f64).product();
    if points == 0.0 {
        Err("it holds no points".into())
    } else if points > PARTICLES || grid.counts.iter().any(|&count| count > FILE_SIDE) {
        Err(format!(
            "its {} points pass the limit of {FILE_SIDE} a side or {PARTICLES:e} in all",
            shape(grid.counts)
        ))
    } else {
        Ok(())
    }
}

fn unreadable(error: std::io::Error) -> String {
    match error.kind() {
        std::io::ErrorKind::UnexpectedEof => {
            "it ends before all its values; it may be cut short".into()
        }
        _ => format!("cannot read it: {error}"),
    }
}
