//! The fields of a flow, on its nodes and at any place.

use super::Simulation;
use crate::grid::listing::Listing;
use crate::level::views::View;
use crate::levels::Levels;
use crate::particles::Particles;
use crate::scattered::domain::Domain;
use crate::space::is_inside;
use crate::{Column, Error, LevelCells, ParticleView, Probe, Result, ShownTracers, Snapshot};
use glam::DVec3;

impl Simulation {
    /// What some work makes of the finest level, or other work of scattered particles.
    fn look<R>(
        &mut self,
        on_nodes: impl FnOnce(View, &Listing) -> R,
        scattered: impl FnOnce(crate::scattered::views::View) -> Result<R>,
    ) -> Result<R> {
        let (setup, globals, ranks) = (&self.setup, &self.globals, &*self.ranks);
        match self.particles.as_mut().map_err(|error| error.clone())? {
            Particles::OnNodes(levels) => {
                let view = levels.view(0, &levels.viewpoints(setup, globals, ranks));
                Ok(on_nodes(view, &levels.listing(setup, globals, ranks)))
            }
            Particles::Scattered(all) => {
                scattered(all.view(Domain::new(ranks, globals.frame.lattice(setup))))
            }
        }
    }

    /// The same for the cells of any level.
    fn look_at<R>(&self, shown: &LevelCells, work: impl FnOnce(View, &Listing) -> R) -> Result<R> {
        let levels = self.nested().filter(|levels| shown.number < levels.count());
        let levels = levels.ok_or_else(|| Error::Input("the flow has no such level".to_owned()))?;
        let from = levels.viewpoints(&self.setup, &self.globals, &*self.ranks);
        Ok(work(
            levels.view(shown.number, &from),
            &levels.listing_of(shown),
        ))
    }

    /// The filtered velocity on this rank's [nodes](Simulation::nodes).
    pub fn velocity(&mut self) -> Result<Vec<DVec3>> {
        Ok(Column::vectors(&self.velocity_columns()?))
    }

    /// The same by component, in less memory.
    pub fn velocity_columns(&mut self) -> Result<[Column; 3]> {
        self.look(|view, on| view.velocity(on), |mut view| view.velocity())
    }

    /// The same on this rank's nodes of one of the [levels](Simulation::levels), or of some of its cells.
    pub fn velocity_on(&self, level: &LevelCells) -> Result<[Column; 3]> {
        self.look_at(level, |view, on| view.velocity(on))
    }

    /// The velocity that the particles carry there. Between re-seedings no particle is on a node,
    /// so it is the filtered velocity too.
    pub fn carried_columns(&mut self) -> Result<[Column; 3]> {
        let is_seeded = self.setup.scheme.is_seeded_at(self.steps());
        self.look(
            |view, on| view.carried(on),
            |mut view| {
                if is_seeded {
                    Ok(view.carried())
                } else {
                    view.velocity()
                }
            },
        )
    }

    /// The pressure over the density on the same nodes.
    pub fn pressure(&mut self) -> Result<Vec<f64>> {
        Ok(self
            .look(|view, on| view.pressure(on), |view| view.pressure())?
            .to_vec())
    }

    /// All fields on the same nodes.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        self.make_room();
        self.look(|view, on| view.snapshot(on), |mut view| view.snapshot())
    }

    /// The same on one of the [levels](Simulation::levels).
    pub fn snapshot_on(&mut self, level: &LevelCells) -> Result<Snapshot> {
        self.make_room();
        self.look_at(level, |view, on| view.snapshot(on))
    }

    fn make_room(&mut self) {
        if let Ok(Particles::OnNodes(levels)) = &mut self.particles {
            levels.make_room();
        }
    }

    /// This rank's particles.
    pub fn particles(&mut self) -> Result<ParticleView> {
        let (scheme, given) = (self.setup.scheme, self.setup.lattice);
        let unwritten = match scheme.is_seeded_at(self.steps()) {
            true => scheme.copies,
            false => 1,
        };
        let view = self.look(|view, on| view.particles(on), |view| Ok(view.particles()))?;
        Ok(view.with_copies(unwritten, |copy, id| {
            crate::noise::of_copy(&given, copy, id)
        }))
    }

    /// The flow at these places, on every rank.
    pub fn probe(&mut self, places: &[DVec3]) -> Result<Vec<Probe>> {
        if !places.iter().all(|place| place.is_finite()) {
            return Err(Error::Input("a probe's place is not finite".to_owned()));
        }
        let (lattice, sides) = (self.lattice(), self.setup.sides());
        let is_inside = |place: &DVec3| is_inside(&lattice, sides, *place);
        let inside = Vec::from_iter(places.iter().copied().filter(is_inside));
        let (mut values, stream) = match self.nested() {
            Some(levels) => {
                let from = levels.viewpoints(&self.setup, &self.globals, &*self.ranks);
                (levels.probe(&from, &inside), from[0].stream)
            }
            None => (
                self.look(|_, _| Vec::new(), |mut view| view.probe(&inside))?,
                DVec3::ZERO,
            ),
        };
        rles_lattice::add_up(&*self.ranks, values.as_flattened_mut());
        let mut values = values.into_iter();
        let probe = |place| {
            let found = is_inside(place).then(|| values.next()).flatten();
            let [velocity @ .., pressure] = found.unwrap_or([f64::NAN; 4]);
            let velocity = stream + DVec3::from(velocity);
            Probe { velocity, pressure }
        };
        Ok(places.iter().map(probe).collect())
    }

    /// Each scalar at these places, on every rank; NaN beyond an open face or a wall.
    pub fn probe_scalars(&self, places: &[DVec3]) -> Vec<Vec<f64>> {
        let (setup, levels) = (&self.setup, self.nested());
        let of_scalar = |number| {
            let mut found = levels?.scalar_at(&*self.ranks, (setup, self.time()), number, places);
            let outside = found
                .iter_mut()
                .zip(places)
                .filter(|of| !is_inside(&setup.lattice, setup.sides(), *of.1));
            outside.for_each(|(value, _)| *value = f64::NAN);
            Some(found)
        };
        (0..setup.scalars.len()).filter_map(of_scalar).collect()
    }

    /// Each scalar on this rank's [nodes](Simulation::nodes), or on one of the [levels](Simulation::levels).
    pub fn scalars(&self, level: Option<&LevelCells>) -> Vec<Column> {
        let (setup, globals, ranks) = (&self.setup, &self.globals, &*self.ranks);
        self.nested().map_or_else(Vec::new, |levels| {
            let on = level.map_or_else(
                || levels.listing(setup, globals, ranks),
                |of| levels.listing_of(of),
            );
            let from = levels.viewpoints(setup, globals, ranks)[0];
            levels
                .level(level.map_or(0, |of| of.number))
                .scalar_columns(from, &on)
        })
    }

    /// For each scalar, the mean rate over the last step at which it entered the fluid through the
    /// low and the high face of each axis, and then from each body.
    pub fn fluxes(&self) -> Vec<Vec<f64>> {
        let all = self.nested().map_or_else(Vec::new, Levels::fluxes);
        all.chunks(6 + self.setup.bodies.len())
            .map(Vec::from)
            .collect()
    }

    /// Those still in the flow, by their ids, on every rank.
    pub fn tracers(&self) -> ShownTracers<'_> {
        self.tracers.shown(&self.setup, self.time())
    }
}
