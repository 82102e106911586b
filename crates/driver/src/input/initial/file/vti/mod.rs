//! VTK's XML image data, in one file or in the pieces of a `.pvti`.
//!
//! `vtkio` cannot read the raw appended data that ParaView saves, and holds whole files.

mod header;
mod values;

use super::Source;
use super::grid::{Grid, Outcome};
use super::window::Window;
use crate::settings::FieldFile;
use glam::DVec3;
use header::{Array, Extent, Header};
use std::iter::zip;
use std::ops::Range;
use std::path::{Path, PathBuf};
use values::Values;

/// Resample To Image puts 0 in this array where it found no data, and zeros in all the others.
const MASK: &str = "vtkValidPointMask";

pub struct Image {
    path: PathBuf,
    header: Header,
    velocity: Array,
    mask: Option<Array>,
}

/// The indices along each axis, within the whole image, of the values of a piece.
type Block = [Range<usize>; 3];

/// What takes the values of an array, piece by piece.
trait Reader {
    fn wants(&self, block: &Block) -> bool;
    fn read(&mut self, block: Block, values: &mut Values) -> Outcome;
}

impl Image {
    pub fn open(file: &FieldFile) -> Outcome<Self> {
        if file.z_first.is_some() {
            return Err("a VTK file states its own axes; remove initial.axes".into());
        }
        let header = Header::read(&file.path)?;
        let first_piece = header.pieces.first().map_or(&[][..], |piece| &piece.arrays);
        let arrays: Vec<_> = header.declared.iter().chain(first_piece).collect();
        let velocity = choose(&arrays, file.array.as_deref(), header.vectors.as_deref())?.clone();
        let is_mask = |array: &&Array| array.name == MASK && array.components == 1;
        let mask = arrays.into_iter().find(is_mask).cloned();
        Ok(Self {
            path: file.path.clone(),
            header,
            velocity,
            mask,
        })
    }

    fn block(&self, extent: &Extent, of_cells: bool) -> Outcome<Block> {
        let mut block = Block::default();
        for axis in 0..3 {
            let ([first, last], [least, most]) = (extent[axis], self.header.extent[axis]);
            if last < first {
                return Ok(Block::default());
            }
            if first < least || last > most {
                return Err("a piece lies outside the WholeExtent".into());
            }
            let is_cells = of_cells && least < most;
            block[axis] =
                (first - least) as usize..(last - least) as usize + usize::from(!is_cells);
        }
        Ok(block)
    }

    /// Gives `reader` the array that is like `sought` in each piece of a file.
    fn scan(
        &self,
        path: &Path,
        header: &Header,
        sought: &Array,
        reader: &mut dyn Reader,
    ) -> Outcome {
        for piece in &header.pieces {
            let block = self.block(&piece.extent, sought.of_cells)?;
            if block.iter().any(Range::is_empty) || !reader.wants(&block) {
                continue;
            }
            if let Some(name) = &piece.file {
                if path != self.path {
                    return Err("it has pieces in further files".into());
                }
                let path = path.with_file_name(name);
                let scanned =
                    Header::read(&path).and_then(|h| self.scan(&path, &h, sought, reader));
                scanned.map_err(|cause| format!("piece {name:.200}: {cause}"))?;
                continue;
            }
            let kind = |array: &Array| (array.of_cells, array.components);
            let is_it = |array: &&Array| array.name == sought.name && kind(array) == kind(sought);
            let array = piece.arrays.iter().find(is_it);
            let array =
                array.ok_or_else(|| format!("a piece lacks the array `{:.60}`", sought.name))?;
            let mut values = Values::open(path, header, array)?;
            reader.read(block, &mut values)?;
            values.finish()?;
        }
        Ok(())
    }
}

/// The indices of a block in the order of the file.
fn indices([xs, ys, zs]: Block) -> impl Iterator<Item = [usize; 3]> {
    let rows = zs.flat_map(move |k| ys.clone().map(move |j| (j, k)));
    rows.flat_map(move |(j, k)| xs.clone().map(move |i| [i, j, k]))
}

impl Reader for Window {
    fn wants(&self, [_, _, planes]: &Block) -> bool {
        self.wants_any(planes.clone())
    }

    fn read(&mut self, block: Block, values: &mut Values) -> Outcome {
        indices(block).try_for_each(|index| {
            (0..3).try_for_each(|component| self.put(index, component, values.next()?))
        })
    }
}

/// Counts the zeros of a mask, once each though pieces overlap.
#[derive(Default)]
struct Zeros {
    count: usize,
    seen: Vec<Block>,
}

impl Reader for Zeros {
    fn wants(&self, _: &Block) -> bool {
        true
    }

    fn read(&mut self, block: Block, values: &mut Values) -> Outcome {
        let overlaps =
            |other: &&Block| zip(&block, *other).all(|(a, b)| a.start < b.end && b.start < a.end);
        let earlier: Vec<_> = self.seen.iter().filter(overlaps).collect();
        for index in indices(block.clone()) {
            let holds = |other: &&Block| zip(*other, index).all(|(range, i)| range.contains(&i));
            self.count += usize::from(values.next()? == 0.0 && !earlier.iter().any(holds));
        }
        self.seen.push(block);
        Ok(())
    }
}

impl Source for Image {
    fn grid(&self) -> Grid {
        let (header, of_cells) = (&self.header, self.velocity.of_cells);
        let corner = DVec3::from(header.extent.map(|[first, _]| first as f64));
        let inset = if of_cells { 0.5 } else { 0.0 };
        Grid {
            origin: header.origin + (corner + inset) * header.spacing,
            spacing: header.spacing,
            counts: self
                .block(&header.extent, of_cells)
                .unwrap_or_default()
                .map(|range| range.len()),
            of_cells,
        }
    }

    fn fill(&self, window: &mut Window) -> Outcome {
        self.scan(&self.path, &self.header, &self.velocity, window)
    }

    fn doubt(&self) -> Outcome<Option<String>> {
        let mut zeros = Zeros::default();
        if let Some(mask) = &self.mask {
            self.scan(&self.path, &self.header, mask, &mut zeros)?;
        }
        Ok((zeros.count > 0).then(|| {
            format!(
                "{MASK} marks {} of the file's points as outside the data that it was resampled \
                 from, and they read as still fluid; resample within the data's bounds, or fill them",
                zeros.count
            )
        }))
    }
}

/// The array asked for, else the one named as a velocity, else the active or the only vectors.
fn choose<'a>(
    arrays: &[&'a Array],
    wanted: Option<&str>,
    active: Option<&str>,
) -> Outcome<&'a Array> {
    let mut vectors: Vec<_> = arrays.iter().filter(|a| a.components == 3).collect();
    vectors.sort_by_key(|array| array.of_cells);
    let named = |name: &str| {
        let exact = vectors.iter().find(|array| array.name == name);
        exact.or_else(|| vectors.iter().find(|a| a.name.eq_ignore_ascii_case(name)))
    };
    let only = vectors.first().filter(|_| vectors.len() == 1);
    let implied = active.and_then(named).or(only);
    let implied = implied.filter(|array| !array.name.to_lowercase().contains("vort"));
    let found = match wanted {
        Some(name) => named(name),
        None => ["velocity", "u", "vel"]
            .into_iter()
            .find_map(named)
            .or(implied),
    };
    found.map(|array| **array).ok_or_else(|| {
        let describe = |a: &&Array| format!("`{:.60}` ({})", a.name, a.components);
        let held: Vec<_> = arrays.iter().take(30).map(describe).collect();
        format!(
            "it has no array `{:.60}` of 3 components, only [{}]; name one with initial.array",
            wanted.unwrap_or("velocity"),
            held.join(", ")
        )
    })
}
