//! A config that has been read and found sound.

use crate::errors::{from_driver, guarded};
use crate::threads::on_workers;
use pyo3::prelude::*;
use rles_flow::Lattice;
use std::path::PathBuf;
use std::sync::Arc;

/// The origin, the spacings and the counts.
pub type Nodes = ([f64; 3], [f64; 3], [usize; 3]);

pub fn nodes_of(lattice: Lattice) -> Nodes {
    (
        lattice.origin.into(),
        lattice.spacing.into(),
        lattice.counts,
    )
}

#[pyclass(frozen, module = "rles._native")]
pub struct Settings {
    pub settings: Arc<rles_driver::Settings>,
    /// Lines for the user, each starting `note:` or `warning:`.
    #[pyo3(get)]
    remarks: Vec<String>,
}

impl Settings {
    fn read(
        py: Python<'_>,
        read: impl FnOnce() -> rles_driver::Result<(rles_driver::Settings, Vec<String>)> + Send,
    ) -> PyResult<Self> {
        let read = || guarded(|| read().map_err(from_driver));
        let (settings, remarks) = py.detach(|| on_workers(read))?;
        let settings = Arc::new(settings);
        Ok(Self { settings, remarks })
    }
}

#[pymethods]
impl Settings {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, overrides: Vec<String>) -> PyResult<Self> {
        Self::read(py, || rles_driver::Settings::load(path, &overrides))
    }

    #[staticmethod]
    fn parse(py: Python<'_>, text: &str, overrides: Vec<String>) -> PyResult<Self> {
        Self::read(py, || {
            rles_driver::Settings::parse(text, "config", &overrides)
        })
    }

    fn lattice(&self) -> Nodes {
        nodes_of(self.settings.lattice())
    }

    fn scalar_names(&self) -> Vec<&str> {
        self.settings.scalar_names().collect()
    }

    fn body_names(&self) -> Vec<&str> {
        self.settings.body_names().collect()
    }

    fn next_stop(&self, now: f64) -> Option<f64> {
        self.settings.next_stop(now)
    }
}
