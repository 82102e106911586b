//! `rles._native`: the calls into Rust behind the Python package in `../rles`.
//!
//! The Python side checks and converts arguments, and shapes the results. This side takes plain
//! `f64` arrays, releases the GIL and owns the threads.

mod arrays;
mod converge;
mod errors;
mod fork;
mod resident;
mod run;
mod settings;
mod simulation;
mod threads;
mod tree;

#[pyo3::pymodule]
mod _native {
    use pyo3::prelude::*;
    use std::ffi::OsString;

    #[pymodule_export]
    use crate::{
        converge::converge,
        run::run,
        settings::Settings,
        simulation::Simulation,
        threads::{get_threads, set_threads},
        tree::Tree,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const SAME_TIME: f64 = rles_driver::SAME_TIME;

    /// Becomes the `rles` program, and returns its exit status.
    #[pyfunction]
    fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| rles::main(arguments))
    }
}
