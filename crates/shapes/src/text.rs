//! Lines and words of text in any encoding that extends ASCII.

/// The lines, however they end.
pub(crate) fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| matches!(byte, b'\n' | b'\r'))
}

/// Names are padded with NUL, and old programs end a file with that or with ctrl-Z.
pub(crate) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|&byte| byte <= b' ')
        .filter(|word| !word.is_empty())
}

/// In either case.
pub(crate) fn starts_with(text: &[u8], word: &str) -> bool {
    (text.get(..word.len())).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
}
