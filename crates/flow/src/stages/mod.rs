//! The stages of a step, each a function of the fields that it reads and writes.

pub(crate) mod closure;
mod coarse;
pub(crate) mod damping;
pub(crate) mod drive;
pub(crate) mod energy;
pub(crate) mod feedback;
pub(crate) mod filter;
pub(crate) mod force;
pub(crate) mod gradients;
pub(crate) mod jumps;
pub(crate) mod projection;
pub(crate) mod reseed;
pub(crate) mod spread;
pub(crate) mod weights;
