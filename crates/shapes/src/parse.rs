//! Tells a file's format by its content.

use crate::text::{lines, words};
use crate::{Fault, Mesh, obj, stl};

impl Mesh {
    /// Reads STL (text or binary) or OBJ. The content decides, and the file's name is a hint.
    pub fn parse(bytes: &[u8], name: &str) -> Result<Self, Fault> {
        let text = bytes
            .strip_prefix(b"\xef\xbb\xbf")
            .unwrap_or(bytes)
            .trim_ascii();
        if text.is_empty() {
            return Err(Fault::new("the file is empty; export the mesh again"));
        }
        let begins_a_line = |word: &str| {
            lines(text).any(|line| {
                words(line)
                    .next()
                    .is_some_and(|first| first.eq_ignore_ascii_case(word.as_bytes()))
            })
        };
        // The count of a binary STL within the limit has a byte of 0 or 1, which no text has.
        let binary = bytes.iter().skip(80).take(54).any(|&byte| byte < 2);
        let says_solid = text
            .get(..5)
            .is_some_and(|start| start.eq_ignore_ascii_case(b"solid"));
        let named_stl = name.to_ascii_lowercase().ends_with(".stl");
        let mesh = if stl::is_whole_binary(bytes) {
            stl::binary(bytes)?
        } else if bytes.starts_with(b"\xff\xfe") || bytes.starts_with(b"\xfe\xff") {
            return Err(Fault::new("the file is text in UTF-16; save it as UTF-8"));
        } else if binary && (named_stl || says_solid || stl::holds_its_count(bytes)) {
            stl::binary(bytes)?
        } else if !binary && (says_solid || begins_a_line("facet")) {
            stl::text(text)?
        } else if begins_a_line("v") {
            obj::read(text)?
        } else if text.starts_with(b"version https://git-lfs") {
            return Err(Fault::new(
                "the file is a Git LFS pointer, not a mesh; run `git lfs pull`",
            ));
        } else {
            return Err(Fault::new(
                "the file is not an STL or OBJ mesh, or is cut short; export it as one of these",
            ));
        };
        mesh.check()?;
        Ok(mesh)
    }
}
