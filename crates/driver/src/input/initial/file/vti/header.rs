//! What the XML of an image file says, and where in the file each array's values start.

use crate::input::initial::file::grid::Outcome;
use crate::input::initial::file::unreadable;
use glam::{DMat3, DVec3};
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek};
use std::path::Path;
use std::str::FromStr;

/// The first and last index along each axis.
pub type Extent = [[i64; 2]; 3];

#[derive(Default)]
pub struct Header {
    pub big_endian: bool,
    /// The type of the sizes that precede binary data.
    pub size_type: String,
    pub compressor: String,
    pub extent: Extent,
    pub origin: DVec3,
    pub spacing: DVec3,
    /// The arrays that a `.pvti` says its pieces have.
    pub declared: Vec<Array>,
    pub pieces: Vec<Piece>,
    /// The name of the array that is marked as the active vectors.
    pub vectors: Option<String>,
    /// Where the appended data start, and whether they are base64.
    pub appended: Option<(u64, bool)>,
}

pub struct Piece {
    pub extent: Extent,
    pub file: Option<String>,
    pub arrays: Vec<Array>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Ascii,
    Binary,
    Appended,
}

#[derive(Clone)]
pub struct Array {
    pub name: String,
    pub of_cells: bool,
    pub components: usize,
    pub number_type: String,
    pub format: Format,
    /// From the start of the appended data, or else of the file.
    pub offset: Option<u64>,
}

impl Header {
    pub fn read(path: &Path) -> Outcome<Self> {
        let file = File::open(path).map_err(unreadable)?;
        let mut xml = Reader::from_reader(BufReader::with_capacity(1 << 16, file));
        let mut header = Self::default();
        let mut parents: Vec<Vec<u8>> = Vec::new();
        let mut buffer = Vec::new();
        while header.appended.is_none() {
            buffer.clear();
            let event = xml.read_event_into(&mut buffer);
            match event
                .map_err(|error| format!("its XML is damaged: {:.200}", error.to_string()))?
            {
                Event::Start(tag) if tag.name().as_ref() == b"AppendedData" => {
                    xml.get_mut().skip_until(b'_').map_err(unreadable)?;
                    let start = xml.get_mut().stream_position().map_err(unreadable)?;
                    header.appended = Some((start, attribute(&tag, "encoding") != "raw"));
                }
                Event::Start(tag) => {
                    header.note(&tag, &parents)?;
                    parents.push(tag.name().as_ref().to_vec());
                }
                Event::Empty(tag) => header.note(&tag, &parents)?,
                Event::End(_) => drop(parents.pop()),
                Event::Eof => break,
                _ => {}
            }
            // Inline values are passed over here: the XML reader would hold them all.
            let text = pass_text(xml.get_mut()).map_err(unreadable)?;
            if let [.., data, array] = &parents[..]
                && array == b"DataArray"
                && holds_cells(data).is_some()
                && let Some(array) = header.pieces.last_mut().and_then(|p| p.arrays.last_mut())
            {
                array.offset = array.offset.or(text);
            }
        }
        if header.pieces.is_empty() {
            return Err("it holds no image data".into());
        }
        Ok(header)
    }

    fn note(&mut self, tag: &BytesStart, parents: &[Vec<u8>]) -> Outcome {
        match tag.name().as_ref() {
            b"VTKFile" => self.note_file(tag)?,
            b"ImageData" | b"PImageData" => self.note_geometry(tag)?,
            b"Piece" => self.pieces.push(Piece {
                extent: extent(tag, "Extent")?,
                file: Some(attribute(tag, "Source")).filter(|name| !name.is_empty()),
                arrays: Vec::new(),
            }),
            name @ (b"DataArray" | b"PDataArray") => {
                let Some(of_cells) = parents.last().and_then(|data| holds_cells(data)) else {
                    return Ok(());
                };
                let arrays = match self.pieces.last_mut() {
                    Some(piece) if name == b"DataArray" => &mut piece.arrays,
                    _ => &mut self.declared,
                };
                let offset = attribute(tag, "offset").parse().ok();
                // To VTK, whatever is neither binary nor placed by an offset is text.
                let format = match &*attribute(tag, "format").to_lowercase() {
                    "binary" => Format::Binary,
                    "appended" => Format::Appended,
                    other if other != "ascii" && offset.is_some() => Format::Appended,
                    _ => Format::Ascii,
                };
                arrays.push(Array {
                    name: attribute(tag, "Name"),
                    of_cells,
                    components: numbers(tag, "NumberOfComponents", Some([1]))?[0],
                    number_type: attribute(tag, "type"),
                    offset: offset.filter(|_| format == Format::Appended),
                    format,
                });
            }
            name if holds_cells(name).is_some() && self.vectors.is_none() => {
                self.vectors = Some(attribute(tag, "Vectors")).filter(|name| !name.is_empty());
            }
            _ => {}
        }
        Ok(())
    }

    fn note_file(&mut self, tag: &BytesStart) -> Outcome {
        self.big_endian = attribute(tag, "byte_order") == "BigEndian";
        self.size_type = attribute(tag, "header_type");
        self.compressor = attribute(tag, "compressor");
        match &*attribute(tag, "type") {
            "ImageData" | "PImageData" => Ok(()),
            "Collection" => Err("it lists a series; name one of the files in it".into()),
            other => Err(format!(
                "it holds {other:.40}, not ImageData; apply Resample To Image in ParaView and \
                 save that as .vti"
            )),
        }
    }

    fn note_geometry(&mut self, tag: &BytesStart) -> Outcome {
        self.extent = extent(tag, "WholeExtent")?;
        self.origin = numbers(tag, "Origin", Some([0.0; 3]))?.into();
        self.spacing = numbers(tag, "Spacing", Some([1.0; 3]))?.into();
        let upright = DMat3::IDENTITY.to_cols_array();
        let direction = DMat3::from_cols_array(&numbers(tag, "Direction", Some(upright))?);
        if !direction.abs_diff_eq(DMat3::IDENTITY, 1e-6) {
            return Err("its Direction turns the axes; apply Resample To Image in ParaView".into());
        }
        let is_sound = |axis: usize| {
            let is_flat = self.extent[axis][0] == self.extent[axis][1];
            self.spacing[axis] > 0.0 || is_flat
        };
        if !(self.origin.is_finite() && self.spacing.is_finite() && (0..3).all(is_sound)) {
            return Err("its Origin must be finite and its Spacing positive".into());
        }
        Ok(())
    }
}

/// Whether the arrays under this element are of cells; `None` if of neither cells nor points.
fn holds_cells(element: &[u8]) -> Option<bool> {
    match element {
        b"PointData" | b"PPointData" => Some(false),
        b"CellData" | b"PCellData" => Some(true),
        _ => None,
    }
}

/// Moves on to the next `<`; gives the place of the first byte before it that is not blank.
fn pass_text(file: &mut BufReader<File>) -> io::Result<Option<u64>> {
    let mut start = None;
    loop {
        let bytes = file.fill_buf()?;
        let text = bytes.split(|byte| *byte == b'<').next().unwrap_or_default();
        let length = text.len();
        if start.is_none()
            && let Some(blanks) = text.iter().position(|byte| !byte.is_ascii_whitespace())
        {
            start = Some(file.stream_position()? + blanks as u64);
        }
        if length == 0 {
            return Ok(start);
        }
        file.consume(length);
    }
}

/// Empty if it is absent.
fn attribute(tag: &BytesStart, name: &str) -> String {
    let Ok(Some(found)) = tag.try_get_attribute(name) else {
        return String::new();
    };
    let raw = String::from_utf8_lossy(&found.value);
    let text = quick_xml::escape::unescape(&raw).unwrap_or_else(|_| raw.clone());
    text.trim().into()
}

fn numbers<T: FromStr, const N: usize>(
    tag: &BytesStart,
    name: &str,
    default: Option<[T; N]>,
) -> Outcome<[T; N]> {
    let text = attribute(tag, name);
    let parsed: Option<Vec<T>> = text.split_whitespace().map(|w| w.parse().ok()).collect();
    let numbers = parsed.and_then(|numbers| numbers.try_into().ok());
    numbers
        .or(default.filter(|_| text.is_empty()))
        .ok_or_else(|| format!("its {name} should be {N} numbers, not `{text:.60}`"))
}

fn extent(tag: &BytesStart, name: &str) -> Outcome<Extent> {
    let bounds = numbers::<i32, 6>(tag, name, None)?.map(i64::from);
    Ok([0, 2, 4].map(|at| [bounds[at], bounds[at + 1]]))
}
