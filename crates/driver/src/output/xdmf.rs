//! The bodies' surfaces as XDMF, in which the output times share one shape. VTK's own files cannot.

use super::Entry;
use super::arrays::{Array, Scalar};
use super::drawn::Drawn;
use super::folder::{self, BODIES};
use super::write_atomically;
use crate::Result;
use std::path::Path;

/// Ends the name of the file that describes one output time.
pub(super) const GRID: &str = ".xml";

/// Arrays one after another, with no header.
#[derive(Default)]
struct Raw(Vec<u8>);

impl Raw {
    /// Adds this many items. Returns the element that finds them, up to the file's name.
    fn add(&mut self, array: &Array, items: usize) -> String {
        let (seek, width, size) = (self.0.len(), array.width, array.scalar.size());
        let kind = match array.scalar {
            Scalar::Float64 | Scalar::Float32 => "Float",
            _ => "Int",
        };
        self.0
            .extend(array.scalar.encode(array.values_of(0..items)));
        format!(
            "<DataItem Format=\"Binary\" Endian=\"Little\" NumberType=\"{kind}\" \
             Precision=\"{size}\" Dimensions=\"{items} {width}\" Seek=\"{seek}\">"
        )
    }
}

/// Writes the values of one output time, and the shape unless that is there. Returns their description.
pub(super) fn write(drawn: &Drawn, time: f64, folder: &Path, stem: &str) -> Result<String> {
    let (mut shape, mut own) = (Raw::default(), Raw::default());
    let [corners, numbers] =
        [drawn.corners, drawn.numbers].map(|of| shape.add(&of, drawn.triangles));
    let places = if drawn.moves { &mut own } else { &mut shape }.add(&drawn.places, drawn.points);
    // Named by its content, since a later release may cut a resumed run's surfaces in another way.
    let names = [
        folder::shape(crc32fast::hash(&shape.0)),
        format!("{stem}.bin"),
    ];
    let [in_shape, in_own] = (names.each_ref()).map(|name| format!("{BODIES}/{name}</DataItem>"));
    let attribute = |array: &Array| {
        format!(
            "<Attribute Name=\"{}\" AttributeType=\"{}\" Center=\"Node\">{}{in_own}</Attribute>\n",
            array.name,
            if array.width == 3 { "Vector" } else { "Scalar" },
            own.add(array, drawn.points)
        )
    };
    let grid = format!(
        "<Grid Name=\"{BODIES}\">\n<Time Value=\"{time}\"/>\n\
         <Topology TopologyType=\"Triangle\" NumberOfElements=\"{}\">{corners}{in_shape}</Topology>\n\
         <Geometry GeometryType=\"XYZ\">{places}{}</Geometry>\n\
         <Attribute Name=\"body\" Center=\"Cell\">{numbers}{in_shape}</Attribute>\n{}</Grid>\n",
        drawn.triangles,
        if drawn.moves { &in_own } else { &in_shape },
        String::from_iter(drawn.stresses.iter().map(attribute)),
    );
    if !folder.join(&names[0]).exists() {
        write_atomically(folder.join(&names[0]), shape.0)?;
    }
    write_atomically(folder.join(&names[1]), own.0).map(|()| grid)
}

/// The file that joins the output times.
pub(super) fn collection(entries: &[&Entry]) -> String {
    // Two of ParaView's three readers find nothing without the pointer.
    let include = |entry: &&Entry| {
        format!(
            "<xi:include href=\"{}\" xpointer=\"element(/1)\"/>\n",
            entry.file
        )
    };
    format!(
        "<?xml version=\"1.0\"?>\n<Xdmf Version=\"3.0\" xmlns:xi=\"http://www.w3.org/2001/XInclude\">\n\
         <Domain>\n<Grid Name=\"{BODIES}\" GridType=\"Collection\" CollectionType=\"Temporal\">\n{}\
         </Grid>\n</Domain>\n</Xdmf>\n",
        String::from_iter(entries.iter().map(include))
    )
}
