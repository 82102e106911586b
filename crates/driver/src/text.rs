//! Text from users, as their editors and spreadsheets save it, and text for them.

use crate::{Error, Result};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;

pub(crate) use rles_flow::rounded;

/// The text in these bytes, with `\n` line ends and no byte-order mark.
///
/// Reads UTF-8, UTF-16 and Windows-1252. An error does not name the file: the caller does.
pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err(refusal("it is UTF-32"));
    }
    let declared = Encoding::for_bom(bytes).or_else(|| Some((unmarked_utf16(bytes)?, 0)));
    let (encoding, mark_length) = declared.unwrap_or((UTF_8, 0));
    let body = &bytes[mark_length..];
    let text = match encoding.decode_without_bom_handling_and_without_replacement(body) {
        Some(text) => text,
        None if encoding == UTF_8 => WINDOWS_1252.decode_without_bom_handling(body).0,
        None => return Err(refusal("it is damaged UTF-16")),
    };
    if text.contains('\0') {
        return Err(refusal("it holds binary data"));
    }
    // Converters stack marks, and DOS programs end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
    Ok(unix_line_ends(text).into_owned())
}

fn refusal(reason: &str) -> Error {
    Error::Input(format!(
        "cannot read the file as text: {reason}; save it as UTF-8"
    ))
}

/// Mostly ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let (units, _) = bytes[..bytes.len().min(512)].as_chunks::<2>();
    let mostly_zero = |at: usize| 2 * units.iter().filter(|u| u[at] == 0).count() > units.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    }
}

fn unix_line_ends(text: &str) -> Cow<'_, str> {
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text.into()
    }
}

/// The known word that `word` is most likely a slip for, if any is near.
pub(crate) fn closest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.chars().take(40).collect();
    let distances = known
        .into_iter()
        .map(|name| (strsim::damerau_levenshtein(&word, name), name));
    let near = distances.filter(|(distance, name)| 3 * distance <= name.len().max(word.len()));
    near.min_by_key(|(distance, _)| *distance)
        .map(|(_, name)| name)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "# café, 20 °C\nviscosity: 0.1\n";

    fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(to_bytes).collect()
    }

    #[test]
    fn every_encoding_and_line_end_gives_the_clean_text() {
        for line_end in ["\n", "\r\n", "\r"] {
            let plain = TEXT.replace('\n', line_end);
            let marked = format!("\u{feff}{plain}");
            let mut files = vec![plain.chars().map(|c| c as u8).collect::<Vec<_>>()];
            for text in [&plain, &marked] {
                files.push(text.as_bytes().to_vec());
                files.push(utf16(text, u16::to_le_bytes));
                files.push(utf16(text, u16::to_be_bytes));
            }
            for file in files {
                assert_eq!(decode(&file).as_deref(), Ok(TEXT), "{file:?}");
            }
        }
    }

    #[test]
    fn what_is_not_text_is_refused_with_the_reason() {
        let message = |bytes: &[u8]| decode(bytes).unwrap_err().to_string();
        assert!(message(b"PK\x03\x04\0\0\x08\x08 some archive").contains("binary"));
        assert!(message(b"\xff\xfe\0\0a\0\0\0").contains("UTF-32"));
        assert!(message(b"\xff\xfea\0b").contains("UTF-16"));
    }
}
