//! The tree's sums.

use crate::arrays::{Input, Output, flattened, items, optional_items};
use crate::errors::{from_tree, guarded};
use crate::fork::Shared;
use crate::threads::on_workers;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rles_tree::{Method, Options, Strengths, Wanted};

/// A result, and the estimate of its error if that is above the tolerance.
type Judged<R> = (R, Option<f64>);

#[pyclass(frozen, module = "rles._native")]
pub struct Tree(Shared<rles_tree::Tree>);

fn method_named(name: &str) -> PyResult<Method> {
    match name.to_lowercase().replace('_', "-").as_str() {
        "fmm" => Ok(Method::Fmm),
        "barnes-hut" => Ok(Method::BarnesHut),
        "direct" => Ok(Method::Direct),
        _ => Err(PyValueError::new_err(format!(
            "method must be 'fmm', 'barnes-hut' or 'direct', not '{name}'"
        ))),
    }
}

impl Tree {
    fn with<R: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut rles_tree::Tree) -> Result<R, rles_tree::Error> + Send,
    ) -> PyResult<Judged<R>> {
        self.0.with(py, |tree| {
            let result = on_workers(|| work(tree).map_err(from_tree))?;
            Ok((result, tree.missed_tolerance()))
        })
    }
}

#[pymethods]
impl Tree {
    #[new]
    fn new(
        py: Python<'_>,
        points: Input<'_>,
        targets: Option<Input<'_>>,
        tolerance: f64,
        method: &str,
        core: f64,
        sides: [Option<f64>; 3],
    ) -> PyResult<Self> {
        let options = Options::new()
            .method(method_named(method)?)
            .tolerance(tolerance)
            .core(core)
            .periodic_along(sides);
        let (points, targets) = (items(&points)?, optional_items(&targets)?);
        let build = || match targets {
            None => rles_tree::Tree::new(&options, points),
            Some(targets) => rles_tree::Tree::with_targets(&options, points, targets),
        };
        let tree = py.detach(|| on_workers(|| guarded(|| build().map_err(from_tree))))?;
        Ok(Self(Shared::new(tree)))
    }

    fn rebuild(
        &self,
        py: Python<'_>,
        points: Input<'_>,
        targets: Option<Input<'_>>,
    ) -> PyResult<()> {
        let (points, targets) = (items(&points)?, optional_items(&targets)?);
        self.with(py, |tree| tree.rebuild(points, targets))
            .map(drop)
    }

    /// The potentials, the field and the Hessians; empty where not wanted.
    fn sum<'py>(
        &self,
        py: Python<'py>,
        charges: Option<Input<'_>>,
        dipoles: Option<Input<'_>>,
        sets: usize,
        wanted: [bool; 3],
    ) -> PyResult<Judged<[Output<'py>; 3]>> {
        let strengths = match (optional_items(&charges)?, optional_items(&dipoles)?) {
            (Some(charges), Some(dipoles)) => Strengths::charges(charges).with_dipoles(dipoles),
            (None, Some(dipoles)) => Strengths::dipoles(dipoles),
            (charges, None) => Strengths::charges(charges.unwrap_or_default()),
        };
        let [potentials, field, hessian] = wanted;
        let wanted = Wanted {
            potentials,
            field,
            hessian,
        };
        let (sums, missed) = self.with(py, |tree| tree.sum(strengths.sets(sets), wanted))?;
        let arrays = [
            flattened(py, sums.potentials),
            flattened(py, sums.field),
            flattened(py, sums.hessian),
        ];
        Ok((arrays, missed))
    }

    fn velocity<'py>(&self, py: Python<'py>, vortices: Input<'_>) -> PyResult<Judged<Output<'py>>> {
        let vortices = items(&vortices)?;
        let (velocity, missed) = self.with(py, |tree| tree.velocity(vortices))?;
        Ok((flattened(py, velocity), missed))
    }

    fn velocity_gradient<'py>(
        &self,
        py: Python<'py>,
        vortices: Input<'_>,
    ) -> PyResult<Judged<Output<'py>>> {
        let vortices = items(&vortices)?;
        let (gradient, missed) = self.with(py, |tree| tree.velocity_gradient(vortices))?;
        Ok((flattened(py, gradient), missed))
    }
}
