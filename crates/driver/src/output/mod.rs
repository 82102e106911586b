//! The files that a run writes.

pub(crate) mod atomic;

pub(crate) use atomic::write_atomically;
