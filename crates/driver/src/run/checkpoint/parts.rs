//! The binary files of a checkpoint: little-endian 8-byte words, one file a rank.

use super::manifest::{Manifest, Part};
use crate::Result;
use crate::output::atomic::stream_atomically;
use bytemuck::Pod;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

const BUFFER_WORDS: usize = 1 << 15;

/// This rank's rows of an array.
pub(super) struct Array<'a> {
    pub name: &'a str,
    pub width: usize,
    pub words: Box<dyn Iterator<Item = u64> + 'a>,
}

impl<'a> Array<'a> {
    pub fn new(name: &'a str, width: usize, words: impl Iterator<Item = u64> + 'a) -> Self {
        Self {
            name,
            width,
            words: Box::new(words),
        }
    }
}

pub(super) fn path(checkpoint: &Path, part: usize) -> PathBuf {
    checkpoint.join(format!("part-{part}.bin"))
}

pub(super) fn write(path: &Path, arrays: Vec<Array>) -> Result<Part> {
    stream_atomically(path, |sink| {
        let (mut checksum, mut rows, mut bytes) =
            (crc32fast::Hasher::new(), Vec::new(), Vec::new());
        for mut array in arrays {
            let mut length = 0;
            loop {
                bytes.clear();
                (array.words.by_ref().take(BUFFER_WORDS))
                    .for_each(|word| bytes.extend(word.to_le_bytes()));
                if bytes.is_empty() {
                    break;
                }
                checksum.update(&bytes);
                sink.write_all(&bytes)?;
                length += bytes.len();
            }
            rows.push(length / 8 / array.width);
        }
        Ok(Part {
            checksum: checksum.finalize(),
            rows,
        })
    })
}

/// Holds a part to the length and the checksum in the manifest.
pub(super) fn verify(checkpoint: &Path, manifest: &Manifest, part: usize) -> io::Result<()> {
    let file = File::open(path(checkpoint, part))?;
    let length = file.metadata()?.len();
    let expected = manifest.bytes_before(part, manifest.arrays.len());
    if length != expected {
        let fault = format!("it has {length} bytes, not {expected}");
        return Err(io::Error::other(fault));
    }
    let mut reader = BufReader::with_capacity(8 * BUFFER_WORDS, file);
    let mut checksum = crc32fast::Hasher::new();
    while let bytes @ [_, ..] = reader.fill_buf()? {
        checksum.update(bytes);
        let read = bytes.len();
        reader.consume(read);
    }
    match checksum.finalize() == manifest.parts[part].checksum {
        true => Ok(()),
        false => Err(io::Error::other("its checksum is wrong")),
    }
}

/// Reads some rows of array number `array`, counted through the verified parts in their order.
///
/// A `T` is a word, or a whole row.
pub(super) fn read<T: Pod>(
    checkpoint: &Path,
    manifest: &Manifest,
    array: usize,
    rows: Range<usize>,
) -> io::Result<Vec<T>> {
    let row_bytes = 8 * manifest.arrays[array].1;
    let mut values = vec![T::zeroed(); rows.len() * row_bytes / size_of::<T>()];
    let mut unread: &mut [u8] = bytemuck::cast_slice_mut(&mut values);
    let mut first = 0;
    for (number, part) in manifest.parts.iter().enumerate() {
        let end = first + part.rows[array];
        let wanted = rows.start.max(first)..rows.end.min(end);
        if !wanted.is_empty() {
            let mut file = File::open(path(checkpoint, number))?;
            let skipped = ((wanted.start - first) * row_bytes) as u64;
            file.seek(SeekFrom::Start(
                manifest.bytes_before(number, array) + skipped,
            ))?;
            let bytes;
            (bytes, unread) = unread.split_at_mut(wanted.len() * row_bytes);
            file.read_exact(bytes)?;
            for word in bytes.as_chunks_mut().0 {
                *word = u64::from_le_bytes(*word).to_ne_bytes();
            }
        }
        first = end;
    }
    Ok(values)
}
