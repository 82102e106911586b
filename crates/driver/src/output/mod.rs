//! The files that a run writes.

pub(crate) mod atomic;
mod averages;
pub(crate) mod folder;
mod image;
mod lock;
mod particles;
pub(crate) mod plot;
mod recorder;
pub(crate) mod report;
mod sections;
pub(crate) mod spectrum;
mod table;
mod vtk;

pub(crate) use atomic::write_atomically;
pub(crate) use averages::Averages;
pub(crate) use recorder::{Entry, Ledger, Recorder};

#[cfg(test)]
mod tests {
    use crate::snapshot::Snapshot;
    use glam::{DMat3, DVec3};
    use rles_filter::Lattice;

    /// A velocity field given by a function, for the writers' tests.
    pub struct Sampled(Lattice, Vec<DVec3>, Vec<DMat3>);

    impl Sampled {
        pub fn new(lattice: Lattice, field: impl Fn(DVec3) -> DVec3) -> Self {
            let positions = (0..lattice.nodes()).map(|node| lattice.position(node));
            let gradient = vec![DMat3::ZERO; lattice.nodes()];
            Self(lattice, positions.map(field).collect(), gradient)
        }

        pub fn snapshot(&self) -> Snapshot<'_> {
            Snapshot {
                lattice: self.0,
                planes: 0..self.0.counts[2],
                carried: &self.1,
                velocity: &self.1,
                gradient: &self.2,
            }
        }
    }
}
