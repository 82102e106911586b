//! NumPy's `.npy` arrays of real numbers.

use super::{Column, Keep, MOST_ROWS, listed, unreadable};
use crate::{Error, Result};
use npyz::{AutoSerialize, DType, NpyFile, NpyHeader, NpyWriter, Order, TypeChar, WriterBuilder};
use std::io::{self, ErrorKind, Read, Write};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
const VALUES_A_READ: usize = 1 << 15;
/// NumPy's own limit.
const MOST_HEADER_BYTES: u32 = 10_000;

/// An array that is being read: an iterator over its values, in the order of the file.
///
/// The shape is only what the header claims. A file that is shorter yields an error at its end.
pub(crate) struct Array<'a> {
    pub shape: Vec<u64>,
    /// Whether the first index runs fastest.
    pub fortran_order: bool,
    values: Values<'a>,
}

enum Values<'a> {
    /// This machine's `f64`, which needs no parsing, and how many are left.
    Native(Box<dyn Read + 'a>, u64),
    Widened(Box<dyn Iterator<Item = io::Result<f64>> + 'a>),
}

impl Values<'_> {
    fn fill(&mut self, into: &mut [f64]) -> io::Result<()> {
        match self {
            Self::Native(file, _) => file.read_exact(bytemuck::cast_slice_mut(into)),
            Self::Widened(values) => (into.iter_mut().zip(values))
                .try_for_each(|(into, value)| value.map(|value| *into = value)),
        }
    }
}

impl Iterator for Array<'_> {
    type Item = Result<f64>;

    fn next(&mut self) -> Option<Result<f64>> {
        let value = match &mut self.values {
            Values::Widened(values) => values.next()?,
            Values::Native(file, left) => {
                *left = left.checked_sub(1)?;
                let mut bytes = [0; 8];
                file.read_exact(&mut bytes)
                    .map(|()| f64::from_ne_bytes(bytes))
            }
        };
        Some(value.map_err(cut_short))
    }
}

impl<'a> Array<'a> {
    pub fn new(mut file: impl Read + 'a) -> Result<Self> {
        let header = read_header(&mut file)?;
        let (shape, dtype) = (header.shape().to_vec(), header.dtype());
        let fortran_order = header.order() == Order::Fortran;
        macro_rules! widened {
            ($stored:ty) => {{
                let values = NpyFile::with_header(header, file)
                    .data::<$stored>()
                    .map_err(|_| not_real(&dtype.descr()))?;
                Values::Widened(Box::new(
                    values.map(|value| value.map(|value| value as f64)),
                ))
            }};
        }
        let DType::Plain(kind) = &dtype else {
            return Err(not_real("records"));
        };
        let values = match (kind.type_char(), kind.size_field()) {
            _ if dtype == f64::default_dtype() => {
                Values::Native(Box::new(file), shape.iter().product())
            }
            (TypeChar::Float, 4) => widened!(f32),
            (TypeChar::Int, 4) => widened!(i32),
            (TypeChar::Int, 8) => widened!(i64),
            _ => widened!(f64),
        };
        Ok(Self {
            shape,
            fortran_order,
            values,
        })
    }

    /// Hands on the rows of an array with these columns, some at a time.
    pub(super) fn rows(mut self, columns: &[Column], keep: Keep) -> Result<()> {
        let width = columns.len();
        let count = match self.shape[..] {
            [count, given] if given == width as u64 => count,
            [given] if given == width as u64 => 1,
            [0] => 0,
            _ => return Err(self.wrong_shape(columns)),
        };
        if count > MOST_ROWS {
            return Err(Error::Input(format!(
                "the array has {count} rows, and the limit is {MOST_ROWS}"
            )));
        }
        let (count, mut values) = (count as usize, Vec::new());
        // The first row of an array that is stored by columns is not whole until the last is read.
        let at_once = match self.fortran_order {
            true => count.max(1),
            false => VALUES_A_READ.div_ceil(width),
        };
        for first in (0..count).step_by(at_once) {
            let rows = at_once.min(count - first);
            self.read(rows * width, &mut values)?;
            if self.fortran_order {
                let transposed = |at: usize| values[at % width * rows + at / width];
                values = (0..values.len()).map(transposed).collect();
            }
            if let Some(at) = values.iter().position(|value| !value.is_finite()) {
                let (row, name) = (first + at / width, columns[at % width][0]);
                return Err(Error::Input(format!(
                    "row {} (index {row}): {name} is {}, and must be finite",
                    row + 1,
                    values[at]
                )));
            }
            keep(&values);
        }
        Ok(())
    }

    /// The next values. They grow with what is really there, whatever the header claims.
    fn read(&mut self, count: usize, values: &mut Vec<f64>) -> Result<()> {
        values.clear();
        while values.len() < count {
            let start = values.len();
            values.resize((start + VALUES_A_READ).min(count), 0.0);
            self.values.fill(&mut values[start..]).map_err(cut_short)?;
        }
        Ok(())
    }

    fn wrong_shape(&self, columns: &[Column]) -> Error {
        let (shape, width) = (&self.shape, columns.len());
        let transposed = shape.len() == 2 && shape[0] == width as u64;
        let advice = if transposed {
            "; save its transpose"
        } else {
            ""
        };
        Error::Input(format!(
            "expected an N×{width} array of {}, but its shape is {shape:?}{advice}",
            listed(columns)
        ))
    }
}

/// Bounds what reaches the library's parser, which trusts the header's length, nesting and shape.
fn read_header(file: &mut impl Read) -> Result<NpyHeader> {
    let damaged = |reason: &str| Error::Input(format!("the .npy header is damaged: {reason}"));
    let mut bytes = vec![0; MAGIC.len() + 2];
    file.read_exact(&mut bytes).map_err(cut_short)?;
    if !bytes.starts_with(MAGIC) {
        return Err(Error::Input("this is not a .npy file".into()));
    }
    let mut length = [0; 4];
    let width = if bytes[MAGIC.len()] == 1 { 2 } else { 4 };
    file.read_exact(&mut length[..width]).map_err(cut_short)?;
    let length = u32::from_le_bytes(length);
    if length > MOST_HEADER_BYTES {
        return Err(damaged(&format!("the limit is {MOST_HEADER_BYTES} bytes")));
    }
    let mut text = vec![0; length as usize];
    file.read_exact(&mut text).map_err(cut_short)?;
    if text.iter().filter(|byte| b"([{".contains(byte)).count() > 2 {
        return Err(not_real("records"));
    }
    let text = as_numpy_writes(&String::from_utf8_lossy(&text));
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    let mut numbers = words.filter(|word| word.starts_with(|c: char| c.is_ascii_digit()));
    let size = numbers.try_fold(1_u64, |size, digits| {
        size.checked_mul(digits.parse::<u64>().ok()?.max(1))
    });
    if size.is_none() {
        return Err(damaged("its shape is impossible"));
    }
    bytes.truncate(MAGIC.len() + 2);
    bytes.extend(&(text.len() as u32).to_le_bytes()[..width]);
    bytes.extend(text.bytes());
    NpyHeader::from_reader(&bytes[..]).map_err(|_| damaged("it does not describe an array"))
}

/// Respells the other headers that NumPy reads: those of Python 2, and those written by hand.
fn as_numpy_writes(header: &str) -> String {
    let respell = |(place, part): (usize, &str)| {
        if place % 2 == 1 {
            return format!("'{}'", full_type(part).unwrap_or(part.into()));
        }
        // Python 2 has `u'text'` and `8L`.
        let mut previous = ' ';
        let mut bare = part.strip_suffix('u').unwrap_or(part).to_owned();
        bare.retain(|letter| {
            let follows_digit = std::mem::replace(&mut previous, letter).is_ascii_digit();
            !(letter == 'L' && follows_digit)
        });
        bare.replace(['\r', '\n', '\t'], " ")
    };
    let parts = header.split(['\'', '"']).enumerate();
    parts.map(respell).collect::<String>().trim().to_owned() + "\n"
}

/// A type that can be read, as its byte order, kind and size.
fn full_type(name: &str) -> Option<String> {
    let native = if cfg!(target_endian = "big") {
        ">"
    } else {
        "<"
    };
    let order = name.get(..1).filter(|sign| "<>".contains(sign));
    let code = match name.strip_prefix(['<', '>', '=', '|']).unwrap_or(name) {
        "f8" | "d" | "float64" | "double" | "float" => "f8",
        "f4" | "f" | "float32" | "single" => "f4",
        "i8" | "q" | "int64" | "longlong" => "i8",
        "i4" | "i" | "int32" | "intc" => "i4",
        _ => return None,
    };
    Some(format!("{}{code}", order.unwrap_or(native)))
}

fn not_real(kind: &str) -> Error {
    Error::Input(format!(
        "the array holds {kind}; save a plain array of float64, float32, int64 or int32"
    ))
}

fn cut_short(fault: io::Error) -> Error {
    match fault.kind() {
        ErrorKind::UnexpectedEof => Error::Input("the .npy file is cut short".into()),
        _ => unreadable(fault),
    }
}

/// Writes an f64 array of `width` columns, or a plain vector if that is 1.
pub(super) fn write(sink: &mut impl Write, width: usize, values: &[f64]) -> io::Result<()> {
    let shape = [(values.len() / width) as u64, width as u64];
    let options = npyz::WriteOptions::new().default_dtype();
    let options = options.shape(&shape[..width.min(2)]);
    // The library writes the header. The values are as they lie in memory, and go in one piece.
    drop::<NpyWriter<f64, _>>(options.writer(&mut *sink).begin_nd()?);
    sink.write_all(bytemuck::cast_slice(values))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_header_that_numpy_reads_is_read() {
        let doubles = [1.5_f64, -2.0].map(f64::to_ne_bytes).concat();
        let singles = [1.5_f32, -2.0].map(f32::to_ne_bytes).concat();
        let big = [1.5_f64, -2.0].map(f64::to_be_bytes).concat();
        for (descr, shape, values) in [
            ("'=f8'", "(1, 2)", &doubles),
            ("'f8'", "(1L, 2L)", &doubles),
            ("u'|f8'", "(1L,2L,)", &doubles),
            ("\"float64\"", "(1,\n 2)", &doubles),
            ("'f'", "(1, 2)", &singles),
            ("'>d'", "(1, 2)", &big),
        ] {
            let header =
                format!("{{'descr': {descr}, 'fortran_order': False, u'shape': {shape}}} ");
            let start = [1, 0, header.len() as u8, 0];
            let bytes = [MAGIC, &start, header.as_bytes(), values].concat();
            let array = Array::new(&bytes[..]).unwrap_or_else(|error| panic!("{header}: {error}"));
            assert_eq!(array.shape, [1, 2]);
            assert_eq!(array.map(Result::unwrap).collect::<Vec<_>>(), [1.5, -2.0]);
        }
    }
}
