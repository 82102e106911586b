//! A flow that is stepped in memory.

use crate::arrays::{Input, Output, flattened, items, optional_items};
use crate::errors::from_driver;
use crate::resident::Resident;
use crate::settings::{Nodes, Settings, nodes_of};
use pyo3::prelude::*;
use rles_driver::{ResolutionWatch, Team};

#[pyclass(frozen, module = "rles._native")]
pub struct Simulation(Resident<(rles_flow::Simulation, ResolutionWatch)>);

impl Simulation {
    fn with<R: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut rles_flow::Simulation) -> rles_flow::Result<R> + Send + 'static,
    ) -> PyResult<R> {
        (self.0).with(py, |(flow, _)| work(flow).map_err(from_driver))
    }
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(py: Python<'_>, settings: &Settings, velocity: Option<Input<'_>>) -> PyResult<Self> {
        let settings = settings.settings.clone();
        let velocity = optional_items(&velocity)?.map(<[_]>::to_vec);
        let start = move || {
            let team = Team::solo();
            settings.check_memory(&team)?;
            let mut flow = match velocity {
                Some(velocity) => settings.simulation_from(&team, velocity),
                None => settings.simulation(&team),
            }?;
            let watch = ResolutionWatch::begin(&settings, &mut flow);
            Ok((flow, watch))
        };
        Resident::new(py, || start().map_err(from_driver)).map(Self)
    }

    fn step_towards(&self, py: Python<'_>, stop: f64) -> PyResult<()> {
        self.0.with(py, move |(flow, watch)| {
            flow.step_towards(stop).map_err(from_driver)?;
            watch.after_step(flow);
            Ok(())
        })
    }

    /// The steps taken and the time reached.
    fn clock(&self, py: Python<'_>) -> PyResult<(u64, f64)> {
        self.with(py, |flow| Ok((flow.steps(), flow.time())))
    }

    fn lattice(&self, py: Python<'_>) -> PyResult<Nodes> {
        self.with(py, |flow| Ok(nodes_of(flow.lattice())))
    }

    /// The first node of each block that `velocity` and `pressure` list, and one past its last.
    fn blocks(&self, py: Python<'_>) -> PyResult<Vec<[[i64; 3]; 2]>> {
        let corners = |block: &rles_flow::Region| [block.low, block.high];
        self.with(py, move |flow| {
            Ok(flow.nodes().own().iter().map(corners).collect())
        })
    }

    /// The force and the torque on each body.
    fn loads(&self, py: Python<'_>) -> PyResult<Vec<[[f64; 3]; 2]>> {
        let parts = |load: &rles_flow::Load| [load.force, load.torque].map(Into::into);
        self.with(py, move |flow| Ok(flow.loads().iter().map(parts).collect()))
    }

    fn velocity<'py>(&self, py: Python<'py>) -> PyResult<Output<'py>> {
        Ok(flattened(py, self.with(py, |flow| flow.velocity())?))
    }

    fn pressure<'py>(&self, py: Python<'py>) -> PyResult<Output<'py>> {
        Ok(flattened(py, self.with(py, |flow| flow.pressure())?))
    }

    /// The velocity and the pressure at each point.
    fn probe<'py>(&self, py: Python<'py>, points: Input<'_>) -> PyResult<Output<'py>> {
        let points = items(&points)?.to_vec();
        let found = self.with(py, move |flow| flow.probe(&points))?.into_iter();
        let rows = found.map(|at| at.velocity.extend(at.pressure).to_array());
        Ok(flattened(py, rows.collect()))
    }

    /// The flow's row of `history.csv`.
    fn diagnostics(&self, py: Python<'_>) -> PyResult<Vec<(&'static str, f64)>> {
        self.with(py, |flow| Ok(rles_driver::history_of(&flow.diagnostics())))
    }

    /// Each with whether it is a warning.
    fn take_remarks(&self, py: Python<'_>) -> PyResult<Vec<(String, bool)>> {
        let notes = self.with(py, |flow| Ok(flow.take_notes()))?.into_iter();
        Ok(notes.map(|note| (note.text, note.warning)).collect())
    }
}
