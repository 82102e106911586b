//! VTK's XML image data, in one file or in the pieces of a `.pvti`.
//!
//! `vtkio` cannot read the raw appended data that ParaView saves, and holds whole files.

mod header;
mod values;

use super::window::Window;
use super::{Grid, Outcome, Source};
use crate::settings::FieldFile;
use glam::DVec3;
use header::{Array, Extent, Header, Piece};
use std::path::{Path, PathBuf};
use values::Values;

pub struct Image {
    path: PathBuf,
    header: Header,
    velocity: Array,
}

impl Image {
    pub fn open(file: &FieldFile) -> Outcome<Self> {
        if file.z_first.is_some() {
            return Err("a VTK file states its own axes; remove initial.axes".into());
        }
        let header = Header::read(&file.path)?;
        let first_piece = header.pieces.first().map_or(&[][..], |piece| &piece.arrays);
        let arrays: Vec<_> = header.declared.iter().chain(first_piece).collect();
        let velocity = choose(&arrays, file.array.as_deref())?.clone();
        let path = file.path.clone();
        Ok(Self {
            path,
            header,
            velocity,
        })
    }

    /// The first index and the count of this extent's values, within the whole image.
    fn block(&self, extent: &Extent) -> Outcome<([usize; 3], [usize; 3])> {
        let whole = &self.header.extent;
        let (mut start, mut counts) = ([0; 3], [0; 3]);
        for axis in 0..3 {
            let ([first, last], [least, most]) = (extent[axis], whole[axis]);
            if last < first {
                return Ok(([0; 3], [0; 3]));
            }
            if first < least || last > most {
                return Err("a piece lies outside the WholeExtent".into());
            }
            start[axis] = (first - least) as usize;
            let is_cells = self.velocity.of_cells && least < most;
            counts[axis] = (last - first) as usize + usize::from(!is_cells);
        }
        Ok((start, counts))
    }

    fn fill_from(
        &self,
        path: &Path,
        header: &Header,
        piece: &Piece,
        window: &mut Window,
    ) -> Outcome {
        let (start, [nx, ny, nz]) = self.block(&piece.extent)?;
        if nx.min(ny) == 0 || !window.wants_any(start[2]..start[2] + nz) {
            return Ok(());
        }
        if let Some(name) = &piece.file {
            if path != self.path {
                return Err("it has pieces in further files".into());
            }
            let path = path.with_file_name(name);
            let mut fill = || {
                let header = Header::read(&path)?;
                let mut pieces = header.pieces.iter();
                pieces.try_for_each(|piece| self.fill_from(&path, &header, piece, window))
            };
            return fill().map_err(|cause| format!("piece {name:.200}: {cause}"));
        }
        let Array { name, of_cells, .. } = &self.velocity;
        let is_it = |a: &&Array| a.name == *name && a.of_cells == *of_cells && a.components == 3;
        let array = piece.arrays.iter().find(is_it);
        let array = array.ok_or_else(|| format!("a piece lacks the array `{name:.60}`"))?;
        let mut values = Values::open(path, header, array)?;
        for k in start[2]..start[2] + nz {
            for j in start[1]..start[1] + ny {
                for at in 3 * start[0]..3 * (start[0] + nx) {
                    window.put([at / 3, j, k], at % 3, values.next()?)?;
                }
            }
        }
        values.finish()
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
            counts: self.block(&header.extent).unwrap_or_default().1,
            of_cells,
        }
    }

    fn fill(&self, window: &mut Window) -> Outcome {
        let mut pieces = self.header.pieces.iter();
        pieces.try_for_each(|piece| self.fill_from(&self.path, &self.header, piece, window))
    }
}

/// The array asked for, else the one named as a velocity, else the only vectors that may be.
fn choose<'a>(arrays: &[&'a Array], wanted: Option<&str>) -> Outcome<&'a Array> {
    let mut vectors: Vec<_> = arrays.iter().filter(|a| a.components == 3).collect();
    vectors.sort_by_key(|array| array.of_cells);
    let named = |name: &str| {
        let exact = vectors.iter().find(|array| array.name == name);
        exact.or_else(|| vectors.iter().find(|a| a.name.eq_ignore_ascii_case(name)))
    };
    let found = match (wanted, &vectors[..]) {
        (Some(name), _) => named(name),
        (None, [only]) if !only.name.to_lowercase().contains("vort") => Some(only),
        (None, _) => ["velocity", "u", "vel"].into_iter().find_map(named),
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
