//! Arrays in VTK's appended raw layout, computed item by item as they are written.
//!
//! vtkio keeps an origin and a spacing in f32 and holds several copies of every array, so the large
//! files are streamed from here.

use super::atomic::Sink;
use super::vtk;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;
use std::io::{self, Seek, SeekFrom, Write};

/// Items in a block, which is the unit of compression and of work for a thread.
const BLOCK: usize = 4096;
const BLOCKS_IN_MEMORY: usize = 64;

/// Fills in the values of one item, such as a node counted from the first that this rank holds.
pub(super) type Source<'a> = &'a (dyn Fn(usize, &mut [f64]) + Sync);

#[derive(Clone, Copy)]
pub(super) enum Scalar {
    Float64,
    Float32,
    Int32,
    Int64,
    UInt8,
}

impl Scalar {
    fn name_and_size(self) -> (&'static str, usize) {
        match self {
            Self::Float64 => ("Float64", 8),
            Self::Float32 => ("Float32", 4),
            Self::Int32 => ("Int32", 4),
            Self::Int64 => ("Int64", 8),
            Self::UInt8 => ("UInt8", 1),
        }
    }

    pub fn size(self) -> usize {
        self.name_and_size().1
    }

    pub fn encode(self, values: Vec<f64>) -> Vec<u8> {
        let values = values.into_iter();
        match self {
            Self::Float64 => values.flat_map(f64::to_le_bytes).collect(),
            Self::Float32 => values.flat_map(|of| (of as f32).to_le_bytes()).collect(),
            Self::Int32 => values.flat_map(|of| (of as i32).to_le_bytes()).collect(),
            Self::Int64 => values.flat_map(|of| (of as i64).to_le_bytes()).collect(),
            Self::UInt8 => values.map(|of| of as u8).collect(),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Array<'a> {
    pub name: &'a str,
    pub scalar: Scalar,
    /// The numbers of an item.
    pub width: usize,
    pub source: Source<'a>,
}

impl<'a> Array<'a> {
    pub fn new(name: &'a str, width: usize, source: Source<'a>) -> Self {
        Self {
            name,
            scalar: Scalar::Float64,
            width,
            source,
        }
    }

    /// One whole number an item.
    pub fn whole(name: &'a str, scalar: Scalar, source: Source<'a>) -> Self {
        Self {
            name,
            scalar,
            width: 1,
            source,
        }
    }

    /// As an index of pieces declares it.
    pub fn in_index(&self) -> String {
        let array = vtk::declaration(self.scalar.name_and_size().0, self.name, self.width);
        format!("<PDataArray {array}/>\n")
    }

    /// As a piece does, with this many components. Its length does not depend on the offset.
    pub fn in_piece(&self, components: usize, offset: u64) -> String {
        let array = vtk::declaration(self.scalar.name_and_size().0, self.name, components);
        let offset = format!("\"{offset}\"");
        format!("<DataArray {array} format=\"appended\" offset={offset:18}/>\n")
    }

    /// The values of some items, one after another.
    pub fn values_of(&self, items: impl ExactSizeIterator<Item = usize>) -> Vec<f64> {
        let mut values = vec![0.0; items.len() * self.width];
        (items.zip(values.chunks_mut(self.width))).for_each(|(item, out)| (self.source)(item, out));
        values
    }

    /// Writes its first `own` items, and then more whose values are given.
    fn write(&self, sink: &mut Sink, own: usize, more: &[f64], compress: bool) -> io::Result<()> {
        let items = own + more.len() / self.width;
        let (blocks, item_bytes) = (items.div_ceil(BLOCK), self.scalar.size() * self.width);
        let mut sizes = match compress {
            true => vec![blocks, BLOCK * item_bytes, items % BLOCK * item_bytes],
            false => vec![items * item_bytes],
        };
        let start = sink.stream_position()?;
        let words = sizes.len() + if compress { blocks } else { 0 };
        sink.write_all(&vec![0; 8 * words])?;
        let encode = |block: usize| {
            let [first, end] = [block, block + 1].map(|block| items.min(block * BLOCK));
            let mut values = self.values_of(first.min(own)..end.min(own));
            let [from, to] = [first, end].map(|item| item.saturating_sub(own) * self.width);
            values.extend(&more[from..to]);
            let bytes = self.scalar.encode(values);
            if !compress {
                return Ok(bytes);
            }
            let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(vtk::ZLIB_LEVEL));
            encoder.write_all(&bytes)?;
            encoder.finish()
        };
        for first in (0..blocks).step_by(BLOCKS_IN_MEMORY) {
            let batch = first..blocks.min(first + BLOCKS_IN_MEMORY);
            let batch: io::Result<Vec<_>> = batch.into_par_iter().map(encode).collect();
            for bytes in batch? {
                sink.write_all(&bytes)?;
                sizes.push(bytes.len());
            }
        }
        sink.seek(SeekFrom::Start(start))?;
        for &size in &sizes[..words] {
            sink.write_all(&(size as u64).to_le_bytes())?;
        }
        sink.seek(SeekFrom::End(0)).map(drop)
    }
}

/// An array, the count of its own items, and the values of those that another rank lent.
pub(super) type Filled<'a> = (Array<'a>, usize, &'a [f64]);

/// Arrays over this many own nodes and some lent ones, whose values come array after array.
pub(super) fn filled<'a>(arrays: &[Array<'a>], own: usize, lent: &'a [f64]) -> Vec<Filled<'a>> {
    let count = lent.len() / arrays.iter().map(|array| array.width).sum::<usize>();
    let mut rest = lent;
    let part = |array: &Array<'a>| {
        let more;
        (more, rest) = rest.split_at(count * array.width);
        (*array, own, more)
    };
    arrays.iter().map(part).collect()
}

/// Writes a whole file. `describe` gives what lies between its header and its data, from the offsets.
pub(super) fn write_piece(
    sink: &mut Sink,
    (kind, compress): (&str, bool),
    arrays: &[Filled],
    describe: impl Fn(&[u64]) -> String,
) -> io::Result<()> {
    let header = vtk::header(kind, compress);
    let preamble = |offsets: &[u64]| {
        format!(
            "{header}{}<AppendedData encoding=\"raw\">\n_",
            describe(offsets)
        )
    };
    let mut offsets = vec![0; arrays.len()];
    sink.write_all(preamble(&offsets).as_bytes())?;
    let start = sink.stream_position()?;
    for ((array, own, more), offset) in arrays.iter().zip(&mut offsets) {
        *offset = sink.stream_position()? - start;
        array.write(sink, *own, more, compress)?;
    }
    write!(sink, "\n</AppendedData>\n{}", vtk::FOOTER)?;
    sink.rewind()?;
    sink.write_all(preamble(&offsets).as_bytes())
}

/// The element that lists the arrays on a piece's points.
pub(super) fn point_data(arrays: &[Array], offsets: &[u64]) -> String {
    let each = arrays
        .iter()
        .zip(offsets)
        .map(|(array, &at)| array.in_piece(array.width, at));
    format!(
        "<PointData{}>\n{}</PointData>\n",
        vectors(arrays),
        String::from_iter(each)
    )
}

/// The same in an index of pieces.
pub(super) fn indexed_point_data(arrays: &[Array]) -> String {
    let each = String::from_iter(arrays.iter().map(Array::in_index));
    format!("<PPointData{}>\n{each}</PPointData>\n", vectors(arrays))
}

/// The attribute that names the first array of vectors, if there is one.
fn vectors(arrays: &[Array]) -> String {
    let first = arrays.iter().find(|array| array.width == 3);
    first.map_or(String::new(), |array| {
        format!(" Vectors=\"{}\"", array.name)
    })
}
