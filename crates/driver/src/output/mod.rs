//! The files that a run writes.

mod arrays;
pub(crate) mod atomic;
mod averages;
mod drawn;
mod fields;
mod film;
pub(crate) mod folder;
mod gaps;
mod image;
pub(crate) mod level_averages;
mod level_sections;
mod levels;
mod lock;
pub(crate) mod means;
mod mesh;
mod particles;
pub(crate) mod plot;
mod progressions;
mod recorder;
mod reference;
pub(crate) mod report;
mod rows;
mod sections;
pub(crate) mod spectrum;
pub(crate) mod surfaces;
pub(crate) mod table;
mod tracers;
mod unstructured;
mod visited;
mod voxels;
mod vtk;
mod xdmf;

pub(crate) use atomic::write_atomically;
pub(crate) use averages::{Averages, moved_moments};
pub(crate) use level_averages::LevelAverages;
pub(crate) use means::Means;
pub(crate) use recorder::{Ledger, Recorder, bytes_to_draw};
pub use rows::history_of;
pub(crate) use visited::Visited;
pub(crate) use vtk::Entry;

#[cfg(test)]
mod tests {
    use glam::DVec3;
    use rles_flow::{Column, Lattice};

    /// A velocity field given by a function, for the writers' tests.
    pub fn sampled(lattice: &Lattice, field: impl Fn(DVec3) -> DVec3) -> [Column; 3] {
        let positions = (0..lattice.nodes()).map(|node| lattice.position(node));
        Column::components(&Vec::from_iter(positions.map(field)))
    }
}
