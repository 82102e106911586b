//! The values of one array, through whichever encodings it has.

use super::header::{Array, Format, Header};
use crate::input::initial::file::grid::Outcome;
use crate::input::initial::file::unreadable;
use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::bufread::ZlibDecoder;
use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;

const BUFFER: usize = 1 << 16;

pub enum Values {
    Text(BufReader<File>, Vec<u8>),
    Binary(BufReader<Box<dyn Read>>, NumberType),
}

impl Values {
    pub fn open(path: &Path, header: &Header, array: &Array) -> Outcome<Self> {
        let data = match array.format {
            Format::Appended => header.appended,
            _ => Some((0, true)),
        };
        let ((start, is_base64), offset) = data.zip(array.offset).ok_or_else(|| {
            format!(
                "the array `{:.60}` has no values; it may be cut short",
                array.name
            )
        })?;
        let mut file = BufReader::with_capacity(BUFFER, File::open(path).map_err(unreadable)?);
        file.seek(SeekFrom::Start(start.saturating_add(offset)))
            .map_err(unreadable)?;
        if array.format == Format::Ascii {
            return Ok(Self::Text(file, Vec::new()));
        }
        let bytes: Box<dyn BufRead> = if is_base64 {
            Box::new(BufReader::new(Base64::new(file)))
        } else {
            Box::new(file)
        };
        let number_type = NumberType::named(&array.number_type, header)?;
        let content = BufReader::with_capacity(BUFFER, content(bytes, header)?);
        Ok(Self::Binary(content, number_type))
    }

    #[inline]
    pub fn next(&mut self) -> Outcome<f64> {
        match self {
            Self::Binary(bytes, number_type) => number_type.read(bytes).map_err(unreadable),
            Self::Text(file, word) => {
                next_word(file, word).map_err(unreadable)?;
                if word.is_empty() {
                    return Err(unreadable(ErrorKind::UnexpectedEof.into()));
                }
                let word = String::from_utf8_lossy(word);
                word.parse()
                    .map_err(|_| format!("`{}` is not a number", word.escape_debug()))
            }
        }
    }

    /// Checks that nothing is left, which also has zlib verify its last block.
    pub fn finish(self) -> Outcome {
        let is_spent = match self {
            Self::Binary(mut bytes, _) => bytes.fill_buf().map(<[u8]>::is_empty),
            Self::Text(mut file, mut word) => {
                next_word(&mut file, &mut word).map(|()| word.is_empty())
            }
        };
        match is_spent.map_err(unreadable)? {
            true => Ok(()),
            false => Err("an array has more values than its Extent has room for".into()),
        }
    }
}

/// Leaves `word` empty at the end of the element.
fn next_word(file: &mut impl BufRead, word: &mut Vec<u8>) -> io::Result<()> {
    word.clear();
    while let Some(&byte) = file.fill_buf()?.first() {
        let is_blank = byte.is_ascii_whitespace();
        if byte == b'<' || (is_blank && !word.is_empty()) {
            break;
        }
        if word.len() > 400 {
            return Err(io::Error::other("a number is longer than 400 characters"));
        }
        word.extend(Some(byte).filter(|_| !is_blank));
        file.consume(1);
    }
    Ok(())
}

/// Reads the sizes that precede the data, and gives the data.
fn content(mut bytes: Box<dyn BufRead>, header: &Header) -> Outcome<Box<dyn Read>> {
    let size_type = match &*header.size_type {
        "" => NumberType::named("UInt32", header)?,
        name => NumberType::named(name, header)?,
    };
    let mut size = || size_type.read(&mut bytes).map_err(unreadable);
    let first = size()? as u64;
    match &*header.compressor {
        "" => Ok(Box::new(bytes.take(first))),
        "vtkZLibDataCompressor" => {
            // Each block marks its own end, so the table of their sizes is not needed.
            (0..first.saturating_add(2)).try_for_each(|_| size().map(drop))?;
            Ok(Box::new(Blocks {
                current: Some(ZlibDecoder::new(bytes)),
                later: first.saturating_sub(1),
            }))
        }
        other => Err(format!(
            "it is compressed by {other:.40}; save it with ZLib or with no compressor"
        )),
    }
}

#[derive(Clone, Copy)]
pub struct NumberType {
    bytes: usize,
    big_endian: bool,
    from_bits: fn(u64) -> f64,
}

impl NumberType {
    fn named(name: &str, header: &Header) -> Outcome<Self> {
        let (bytes, from_bits): (usize, fn(u64) -> f64) = match name {
            "Float64" => (8, f64::from_bits),
            "Float32" => (4, |bits| f32::from_bits(bits as u32).into()),
            "UInt64" => (8, |bits| bits as f64),
            "UInt32" => (4, |bits| bits as f64),
            "Int64" => (8, |bits| bits as i64 as f64),
            "Int32" => (4, |bits| (bits as i32).into()),
            "UInt16" => (2, |bits| bits as f64),
            "Int16" => (2, |bits| (bits as i16).into()),
            "UInt8" => (1, |bits| bits as f64),
            "Int8" => (1, |bits| (bits as i8).into()),
            _ => {
                return Err(format!(
                    "it holds `{name:.20}`; save it as Float32 or Float64"
                ));
            }
        };
        let big_endian = header.big_endian;
        Ok(Self {
            bytes,
            big_endian,
            from_bits,
        })
    }

    #[inline]
    fn read(self, input: &mut impl Read) -> io::Result<f64> {
        let mut bits = [0; 8];
        input.read_exact(&mut bits[..self.bytes])?;
        if self.big_endian {
            bits[..self.bytes].reverse();
        }
        Ok((self.from_bits)(u64::from_le_bytes(bits)))
    }
}

/// Zlib streams, one after another.
struct Blocks {
    current: Option<ZlibDecoder<Box<dyn BufRead>>>,
    later: u64,
}

impl Read for Blocks {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while let Some(block) = &mut self.current {
            let count = block.read(into)?;
            if count > 0 || into.is_empty() || self.later == 0 {
                return Ok(count);
            }
            self.later -= 1;
            let rest = self.current.take().map(ZlibDecoder::into_inner);
            self.current = rest.map(ZlibDecoder::new);
        }
        Ok(0)
    }
}

/// Base64 up to the next `<`. VTK pads the sizes and the data apart, so `=` is no end.
struct Base64 {
    file: BufReader<File>,
    decoded: io::Cursor<Vec<u8>>,
}

impl Base64 {
    fn new(file: BufReader<File>) -> Self {
        let decoded = io::Cursor::default();
        Self { file, decoded }
    }

    fn refill(&mut self) -> io::Result<()> {
        let mut letters = Vec::with_capacity(BUFFER);
        while let Some(&letter) = self.file.fill_buf()?.first().filter(|l| **l != b'<') {
            self.file.consume(1);
            letters.extend(Some(letter).filter(|l| !l.is_ascii_whitespace()));
            if letters.len() == BUFFER || (letter == b'=' && letters.len().is_multiple_of(4)) {
                break;
            }
        }
        let decoded = BASE64_STANDARD.decode(letters);
        let damaged = |_| io::Error::other("its base64 is damaged or cut short");
        self.decoded = io::Cursor::new(decoded.map_err(damaged)?);
        Ok(())
    }
}

impl Read for Base64 {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.decoded.fill_buf()?.is_empty() {
            self.refill()?;
        }
        self.decoded.read(into)
    }
}
