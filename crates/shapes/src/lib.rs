//! Signed distances to solid bodies: plain shapes, level sets and STL, OBJ or PLY meshes.
//!
//! A [`Solid`] is geometry alone. It knows no motion, no flow and no files. Work runs in the
//! caller's rayon pool, and no result depends on the number of threads.

mod contour;
mod divide;
mod extent;
mod far;
mod fault;
mod grid;
mod groups;
mod gzip;
mod holes;
mod implicit;
mod level;
mod memo;
mod mesh;
mod meshed;
mod obj;
mod open_edges;
mod openings;
mod parse;
mod plain;
mod ply;
mod polygon;
mod repair;
mod section;
mod sides;
mod solid;
mod stl;
mod survey;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod thickness;
mod thin;
mod tree;

pub use fault::Fault;
pub use grid::MOST_NODES;
pub use gzip::unpacked;
pub use level::Level;
pub use mesh::{MOST_TRIANGLES, Mesh};
pub use solid::{Measure, Solid};
pub use thin::{LEAST_THICKNESS, Plate};
