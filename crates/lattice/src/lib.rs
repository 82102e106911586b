//! Blocks of lattice nodes shared among processes, with their halos and stencils.
//!
//! A [`Layout`] says which blocks exist and which rank owns each. A [`Field`] holds one number for
//! each node of this rank's blocks. A [`Halo`] lets a task read any region around them.
//!
//! ```
//! use rles_lattice::{Face, Field, Halo, Layout, OneRank, Region};
//!
//! let layout = Layout::dense(Region::of_counts([8, 8, 8]), [true; 3], &OneRank);
//! let field = Field::from_fn(&layout, |[x, _, _]| x as f32);
//! let halo = Halo::around(&layout, [1; 3], Face::Zero.all());
//! let [view] = halo.gather(&OneRank, [&field]);
//! let mut row = [0.0; 3];
//! view.read(&Region::new([-1, 0, 0], [2, 1, 1]), &mut row);
//! assert_eq!(row, [7.0, 0.0, 1.0]);
//! ```
//!
//! A dense box is the case where every block exists, and one process the case of one rank. Work
//! runs in the caller's rayon pool, and the blocks do not depend on the number of threads.

mod cubes;
mod faces;
mod field;
mod fold;
mod halo;
pub mod lanes;
mod lattice;
mod layout;
mod lines;
mod memory;
pub mod parallel;
mod partition;
mod ranks;
mod region;
pub mod rows;
mod scratch;
mod stencil;
mod sweep;
mod taps;
mod threads_as_ranks;
mod tile;
mod transfer;
mod value;

pub use cubes::Cubes;
pub use faces::{Face, Faces};
pub use field::{Field, each_block, each_block_by_cost};
pub use fold::{Channels, fold};
pub use halo::{Halo, View};
pub use lattice::{Lattice, Slab};
pub use layout::Layout;
pub use lines::smooth_lines;
pub use memory::release_freed_memory;
pub use partition::{Block, planes_of};
pub use ranks::{OneRank, Ranks, add_up, exchange, largest, share};
pub use region::{Region, all_without, hull_of, joined};
pub use rows::vectorised;
pub use scratch::with_scratch;
pub use stencil::{SLAB, Stencil};
pub use sweep::Real;
pub use threads_as_ranks::on_ranks;
pub use tile::Tile;
pub use transfer::{Scale, Transfer};
pub use value::Value;
