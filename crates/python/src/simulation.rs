//! A flow that is stepped in memory.

use crate::arrays::{Input, Output, flattened, items, optional_items};
use crate::errors::from_driver;
use crate::resident::Resident;
use crate::settings::{Nodes, Settings, nodes_of};
use pyo3::prelude::*;
use rles_driver::{ResolutionWatch, Team};
use rles_flow::Column;

#[pyclass(frozen, module = "rles._native")]
pub struct Simulation(
    Resident<(
        rles_flow::Simulation,
        ResolutionWatch,
        rles_driver::Settings,
    )>,
);

impl Simulation {
    fn with<R: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut rles_flow::Simulation) -> rles_flow::Result<R> + Send + 'static,
    ) -> PyResult<R> {
        (self.0).with(py, |(flow, ..)| work(flow).map_err(from_driver))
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
            Ok((flow, watch, (*settings).clone()))
        };
        Resident::new(py, || start().map_err(from_driver)).map(Self)
    }

    fn step_towards(&self, py: Python<'_>, stop: f64) -> PyResult<()> {
        self.0.with(py, move |(flow, watch, _)| {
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

    fn vorticity<'py>(&self, py: Python<'py>) -> PyResult<Output<'py>> {
        let columns = self.with(py, |flow| Ok(flow.snapshot()?.vorticity))?;
        Ok(flattened(py, Column::vectors(&columns)))
    }

    fn solid<'py>(&self, py: Python<'py>) -> PyResult<Output<'py>> {
        let solid = |flow: &mut rles_flow::Simulation| {
            let none = vec![0.0; flow.nodes().own_nodes()];
            Ok(flow.snapshot()?.solid.map_or(none, |of| of.to_vec()))
        };
        Ok(flattened(py, self.with(py, solid)?))
    }

    fn scalar<'py>(&self, py: Python<'py>, number: usize) -> PyResult<Output<'py>> {
        let values = self.with(py, move |flow| {
            Ok(flow.scalars(None).get(number).map(Column::to_vec))
        })?;
        Ok(flattened(py, values.unwrap_or_default()))
    }

    /// Each scalar in turn at all points.
    fn probe_scalars<'py>(&self, py: Python<'py>, points: Input<'_>) -> PyResult<Output<'py>> {
        let points = items(&points)?.to_vec();
        Ok(flattened(
            py,
            self.with(py, move |flow| Ok(flow.probe_scalars(&points).concat()))?,
        ))
    }

    /// A row for each: its id, kind, age, position and velocity.
    fn tracers<'py>(&self, py: Python<'py>) -> PyResult<Output<'py>> {
        let all = self
            .with(py, |flow| Ok(Vec::from_iter(flow.tracers().iter())))?
            .into_iter();
        let rows = all.map(|of| {
            [
                [of.id as f64, of.kind as f64, of.age],
                of.position.into(),
                of.velocity.into(),
            ]
        });
        Ok(flattened(py, rows.collect()))
    }

    /// The position, the velocity and the spin of each body's centre.
    fn motions(&self, py: Python<'_>) -> PyResult<Vec<[[f64; 3]; 3]>> {
        self.0.with(py, |(flow, _, settings)| {
            Ok(settings
                .motions(flow)
                .map(|of| of.map(Into::into))
                .collect())
        })
    }

    fn steer(
        &self,
        py: Python<'_>,
        body: usize,
        velocity: Option<[f64; 3]>,
        spin: Option<[f64; 3]>,
        within: f64,
    ) -> PyResult<()> {
        self.with(py, move |flow| {
            flow.steer(body, [velocity, spin].map(|of| of.map(Into::into)), within)
        })
    }

    fn parameters(&self, py: Python<'_>) -> PyResult<Vec<(String, f64)>> {
        self.0.with(py, |(.., settings)| Ok(settings.parameters()))
    }

    fn set_parameter(&self, py: Python<'_>, name: String, value: f64) -> PyResult<()> {
        self.0.with(py, move |(flow, _, settings)| {
            settings
                .set_parameter(flow, &name, value)
                .map_err(from_driver)
        })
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
