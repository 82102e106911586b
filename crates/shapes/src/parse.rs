//! Tells a file's format by its content.

use crate::text::{lines, starts_with, words};
use crate::{Fault, Mesh, obj, ply, stl};
use encoding_rs::{Encoding, UTF_8};

impl Mesh {
    /// Reads STL, OBJ or PLY. The content decides, and the file's name is a hint.
    pub fn parse(bytes: &[u8], name: &str) -> Result<Self, Fault> {
        let mesh = match Encoding::for_bom(bytes) {
            _ if stl::is_whole_binary(bytes) => stl::binary(bytes),
            Some((encoding, mark)) if encoding == UTF_8 => unmarked(&bytes[mark..], name),
            Some((encoding, _)) => unmarked(encoding.decode(bytes).0.as_bytes(), name),
            None => unmarked(bytes, name),
        }?;
        mesh.check()?;
        Ok(mesh)
    }
}

/// A file with no byte order mark.
fn unmarked(bytes: &[u8], name: &str) -> Result<Mesh, Fault> {
    let text = bytes.trim_ascii_start();
    if text.is_empty() {
        return Err(Fault::new("the file is empty; export the mesh again"));
    }
    let begins_a_line = |word: &str| {
        let mut firsts = lines(text).filter_map(|line| words(line).next());
        firsts.any(|first| first.eq_ignore_ascii_case(word.as_bytes()))
    };
    // The count of a binary STL within the limit has a byte of 0 or 1, as has a padded name.
    let binary = bytes.iter().skip(80).take(54).any(|&byte| byte < 2);
    let says_solid = starts_with(text, "solid");
    let name = name.to_ascii_lowercase();
    let named_stl = name.trim_end_matches(".gz").ends_with(".stl");
    if lines(text).next().map(<[u8]>::trim_ascii) == Some(b"ply") {
        ply::read(text)
    } else if text.starts_with(b"PK\x03\x04") {
        Err(Fault::new(
            "the file is a zip archive; take the mesh out of it, or export it as STL, OBJ or PLY",
        ))
    } else if (says_solid && !binary) || (begins_a_line("facet") && begins_a_line("vertex")) {
        stl::text(text)
    } else if binary && (named_stl || says_solid || stl::may_be_binary(bytes)) {
        stl::binary(bytes)
    } else if begins_a_line("v") {
        obj::read(text)
    } else if text.starts_with(b"version https://git-lfs") {
        Err(Fault::new(
            "the file is a Git LFS pointer, not a mesh; run `git lfs pull`",
        ))
    } else {
        Err(Fault::new(
            "the file is not an STL, OBJ or PLY mesh, or is cut short; export it as one of these",
        ))
    }
}
