//! What VTK's XML files have in common, and the files that join others.

use std::fmt::Write;

/// A whole file around `body`.
pub(super) fn document(kind: &str, compress: bool, body: &str) -> String {
    format!("{}{body}{FOOTER}", header(kind, compress))
}

pub(super) fn header(kind: &str, compress: bool) -> String {
    let compressor = match compress {
        true => " compressor=\"vtkZLibDataCompressor\"",
        false => "",
    };
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" \
         byte_order=\"LittleEndian\" header_type=\"UInt64\"{compressor}>\n"
    )
}

pub(super) const FOOTER: &str = "</VTKFile>\n";

/// Level 1 is several times quicker than the default, and packs floats almost as well.
pub(super) const ZLIB_LEVEL: u32 = 1;

/// The attributes that declare an array.
pub(super) fn declaration(scalar: &str, name: &str, width: usize) -> String {
    let name = quick_xml::escape::escape(name);
    format!("type=\"{scalar}\" Name=\"{name}\" NumberOfComponents=\"{width}\"")
}

/// A `.pvd` file, which gives each file its physical time.
pub(super) fn collection(entries: &[&Entry]) -> String {
    let mut body = String::from("<Collection>\n");
    for Entry { time, file } in entries {
        let _ = writeln!(body, "<DataSet timestep=\"{time}\" file=\"{file}\"/>");
    }
    document("Collection", false, &(body + "</Collection>\n"))
}

/// The name of a rank's piece of the file `stem`.
pub(super) fn piece_name(stem: &str, rank: usize, extension: &str) -> String {
    format!("{stem}_part{rank}.{extension}")
}

/// A line of a `.pvd` file.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    pub time: f64,
    /// From the output folder, so it starts with the name of its series.
    pub file: String,
}
