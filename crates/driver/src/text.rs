//! Text from users, as their editors and spreadsheets save it, and text for them.

use crate::{Error, Result};
use encoding_rs::{UTF_8, WINDOWS_1252};
use std::borrow::Cow;

pub(crate) use rles_flow::rounded;

/// The text in these bytes, with `\n` line ends and no byte-order mark.
///
/// Reads UTF-8, Windows-1252, and UTF-16 with its mark. An error does not name the file: the caller does.
pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    let unmarked = str::from_utf8(bytes).map_or(WINDOWS_1252, |_| UTF_8);
    let (text, _, is_damaged) = unmarked.decode(bytes);
    if is_damaged || text.contains('\0') {
        return Err(Error::Input(
            "cannot read the file as text: it holds binary data, or is damaged or in a rare encoding; \
             save it as UTF-8"
                .into(),
        ));
    }
    // Converters stack marks, and DOS programs end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
    Ok(unix_line_ends(text).into_owned())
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
            files.extend([&plain, &marked].map(|text| text.as_bytes().to_vec()));
            files.extend([u16::to_le_bytes, u16::to_be_bytes].map(|order| utf16(&marked, order)));
            for file in files {
                assert_eq!(decode(&file).as_deref(), Ok(TEXT), "{file:?}");
            }
        }
    }

    #[test]
    fn what_is_not_text_is_refused_with_the_reason() {
        for bytes in [
            &b"PK\x03\x04\0\0\x08\x08"[..],
            b"\xff\xfe\0\0a\0\0\0",
            b"\xff\xfea\0b",
        ] {
            assert!(
                decode(bytes)
                    .unwrap_err()
                    .to_string()
                    .contains("save it as UTF-8")
            );
        }
    }
}
