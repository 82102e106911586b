//! Signed distances to solid bodies: plain shapes, level sets and STL or OBJ meshes.
//!
//! A [`Solid`] is geometry alone. It knows no motion, no flow and no files. Work runs in the
//! caller's rayon pool, and no result depends on the number of threads.

mod contour;
mod extent;
mod far;
mod fault;
mod grid;
mod holes;
mod implicit;
mod level;
mod mesh;
mod meshed;
mod obj;
mod parse;
mod plain;
mod repair;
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
pub use level::Level;
pub use mesh::{MOST_TRIANGLES, Mesh};
pub use solid::{Measure, Solid};
pub use thin::LEAST_THICKNESS;
