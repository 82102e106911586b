//! The files that a run writes.

mod atomic;

pub(crate) use atomic::write_atomically;
