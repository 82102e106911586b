//! The content of a file that may be gzipped.

use crate::Fault;
use flate2::read::MultiGzDecoder;
use std::io::{BufRead, ErrorKind, Read};

/// All that a file holds, unpacked if it is gzipped. More than `limit` bytes of that is a fault.
pub fn unpacked(mut file: impl BufRead, limit: u64) -> Result<Vec<u8>, Fault> {
    let unreadable = |error| Fault::new(format!("cannot read the mesh: {error}"));
    let is_packed = file
        .fill_buf()
        .map_err(unreadable)?
        .starts_with(b"\x1f\x8b");
    let content: Box<dyn Read> = match is_packed {
        true => Box::new(MultiGzDecoder::new(file)),
        false => Box::new(file),
    };
    let mut bytes = Vec::new();
    match content.take(limit + 1).read_to_end(&mut bytes) {
        Err(error) if is_packed && error.kind() != ErrorKind::OutOfMemory => Err(Fault::new(
            format!("the gzip file is cut short or corrupt ({error}); copy it again"),
        )),
        Err(error) => Err(unreadable(error)),
        Ok(length) if length as u64 > limit => Err(Fault::new(format!(
            "{}it is longer than the limit of {limit} bytes",
            if is_packed { "unpacked, " } else { "" }
        ))),
        Ok(_) => Ok(bytes),
    }
}
