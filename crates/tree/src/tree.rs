//! The public face of a sum: points go in once, charges as often as wanted.

use std::time::Duration;

use bytemuck::{cast_slice_mut, zeroed_vec};
use glam::DVec3;

use crate::all_pairs::AllPairs;
use crate::barnes_hut::BarnesHut;
use crate::cloud::Cloud;
use crate::error::check_length;
use crate::fmm::Fmm;
use crate::quantity::{Output, Quantity};
use crate::ranks::{agree, from_all};
use crate::simd::{Level, take};
use crate::timings::Timings;
use crate::{Error, Matrix, Method, OneRank, Options, Ranks, Strengths, Sums, Wanted};

/// Points prepared for summing any number of sets of charges.
///
/// All work runs in the caller's rayon pool, and gives the same bits on any number of threads.
pub struct Tree {
    engine: Engine,
    timings: Timings,
    options: Options,
    /// That of the last sum.
    estimated_error: f64,
    /// `None` after a rebuild that failed.
    built: Option<Built>,
}

enum Engine {
    Fmm(Box<Fmm>),
    BarnesHut(Box<BarnesHut>),
    Direct(Box<AllPairs>),
}

#[derive(Clone, Copy)]
struct Built {
    sources: usize,
    targets: usize,
    /// This rank, and the number of ranks.
    place: [usize; 2],
}

impl std::fmt::Debug for Tree {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (sources, targets) = self
            .built
            .map(|built| (built.sources, built.targets))
            .unwrap_or_default();
        f.debug_struct("Tree")
            .field("sources", &sources)
            .field("targets", &targets)
            .finish_non_exhaustive()
    }
}

impl Tree {
    /// Prepares a sum whose targets are its sources.
    pub fn new(options: &Options, sources: &[DVec3]) -> Result<Self, Error> {
        Self::built(options, sources, None)
    }

    /// Prepares a sum at targets apart from its sources.
    pub fn with_targets(
        options: &Options,
        sources: &[DVec3],
        targets: &[DVec3],
    ) -> Result<Self, Error> {
        Self::built(options, sources, Some(targets))
    }

    fn built(
        options: &Options,
        sources: &[DVec3],
        targets: Option<&[DVec3]>,
    ) -> Result<Self, Error> {
        options.check()?;
        let engine = match options.method {
            Method::Fmm => Engine::Fmm(Box::new(Fmm::new(options, Level::chosen()))),
            Method::BarnesHut => {
                Engine::BarnesHut(Box::new(BarnesHut::new(options, Level::chosen())))
            }
            Method::Direct => Engine::Direct(Box::new(AllPairs::new(options))),
        };
        let mut tree = Self {
            engine,
            timings: Timings::default(),
            options: *options,
            estimated_error: 0.0,
            built: None,
        };
        tree.rebuild(sources, targets)?;
        Ok(tree)
    }

    /// Takes new points, and keeps the operators and buffers. With `None` the targets are the sources.
    pub fn rebuild(&mut self, sources: &[DVec3], targets: Option<&[DVec3]>) -> Result<(), Error> {
        self.rebuild_across(&OneRank, sources, targets)
    }

    /// Like [`Tree::rebuild`], where each rank passes its own share of the points.
    ///
    /// Start from a tree of no points, with the same options on every rank. If one rank's input is
    /// refused, here or in a sum, the others return [`Error::OtherRank`].
    pub fn rebuild_across(
        &mut self,
        ranks: &dyn Ranks,
        sources: &[DVec3],
        targets: Option<&[DVec3]>,
    ) -> Result<(), Error> {
        self.built = None;
        let clouds = agree(ranks, Cloud::of(sources, targets))?;
        self.options.check_span(Cloud::of_all(&clouds).0.span())?;
        match &mut self.engine {
            Engine::Fmm(fmm) => fmm.rebuild(
                ranks,
                Cloud::of_all(&clouds),
                sources,
                targets,
                &mut self.timings,
            ),
            Engine::BarnesHut(_) if ranks.count() > 1 => return Err(Error::OneProcessOnly),
            Engine::BarnesHut(tree) => tree.rebuild(&Cloud::of_all(&clouds).0, sources, targets),
            Engine::Direct(direct) => direct.rebuild(sources, targets),
        }
        let (sources, targets) = (sources.len(), targets.unwrap_or(sources).len());
        self.built = Some(Built {
            sources,
            targets,
            place: [ranks.rank(), ranks.count()],
        });
        Ok(())
    }

    /// The field `Σ q (x − t) k(|x − t|) / 4π` at each target `t`, in input order.
    pub fn field(&mut self, charges: &[f64]) -> Result<Vec<DVec3>, Error> {
        // Zeroed by the system, so that the threads share the page faults.
        let mut field = zeroed_vec(self.targets());
        self.field_into(charges, &mut field)?;
        Ok(field)
    }

    /// Like [`Tree::field`], into the caller's buffer.
    pub fn field_into(&mut self, charges: &[f64], field: &mut [DVec3]) -> Result<(), Error> {
        self.field_across(&OneRank, charges, field)
    }

    /// Like [`Tree::field_into`], from the charges of all ranks at this rank's targets.
    pub fn field_across(
        &mut self,
        ranks: &dyn Ranks,
        charges: &[f64],
        field: &mut [DVec3],
    ) -> Result<(), Error> {
        self.fill(
            ranks,
            Strengths::charges(charges),
            &mut [(Quantity::Field, cast_slice_mut(field))],
        )
    }

    /// The potential `Σ q / 4π|x − t|` at each target `t`, whose gradient is the field.
    pub fn potentials(&mut self, charges: &[f64]) -> Result<Vec<f64>, Error> {
        let mut potentials = vec![0.0; self.targets()];
        self.potentials_into(charges, &mut potentials)?;
        Ok(potentials)
    }

    /// Like [`Tree::potentials`], into the caller's buffer.
    pub fn potentials_into(
        &mut self,
        charges: &[f64],
        potentials: &mut [f64],
    ) -> Result<(), Error> {
        self.potentials_across(&OneRank, charges, potentials)
    }

    /// Like [`Tree::potentials_into`], from the charges of all ranks at this rank's targets.
    pub fn potentials_across(
        &mut self,
        ranks: &dyn Ranks,
        charges: &[f64],
        potentials: &mut [f64],
    ) -> Result<(), Error> {
        self.fill(
            ranks,
            Strengths::charges(charges),
            &mut [(Quantity::Potential, potentials)],
        )
    }

    /// The potential, the field and the second derivatives of charges and dipoles, as wanted.
    ///
    /// Each result of each set keeps the tolerance by itself.
    pub fn sum(&mut self, strengths: Strengths, wanted: Wanted) -> Result<Sums, Error> {
        self.sum_across(&OneRank, strengths, wanted)
    }

    /// Like [`Tree::sum`], from the sources of all ranks at this rank's targets.
    pub fn sum_across(
        &mut self,
        ranks: &dyn Ranks,
        strengths: Strengths,
        wanted: Wanted,
    ) -> Result<Sums, Error> {
        // A wrong number of sets is refused below, and must not ask for memory first.
        let fits = |built: &Built| strengths.check_lengths(built.sources).is_ok();
        let count = self
            .built
            .filter(fits)
            .map_or(0, |built| built.targets * strengths.sets);
        let mut sums = Sums::zeroed(wanted, count);
        self.fill(ranks, strengths, &mut sums.outputs(wanted))?;
        Ok(sums)
    }

    /// Like [`Tree::sum`], into the caller's buffer. That takes the numbers of what is wanted, as
    /// [`Sums`] has them: the potentials, then the field, then the second derivatives.
    pub fn sum_into(
        &mut self,
        strengths: Strengths,
        wanted: Wanted,
        mut results: &mut [f64],
    ) -> Result<(), Error> {
        let built = self.built.ok_or(Error::NotBuilt)?;
        strengths.check_lengths(built.sources)?;
        let count = built.targets.saturating_mul(strengths.sets);
        let width: usize = wanted.quantities().map(Quantity::width).sum();
        check_length(
            "places for results",
            results.len(),
            count.saturating_mul(width),
        )?;
        let output = |quantity: Quantity| (quantity, take(&mut results, count * quantity.width()));
        let mut outputs: Vec<_> = wanted.quantities().map(output).collect();
        self.fill(&OneRank, strengths, &mut outputs)
    }

    /// The velocity `Σ Γ × (t − x) k(|t − x|) / 4π` of vortices `Γ` at each target `t`.
    pub fn velocity(&mut self, vortices: &[DVec3]) -> Result<Vec<DVec3>, Error> {
        self.velocity_across(&OneRank, vortices)
    }

    /// Like [`Tree::velocity`], into the caller's buffer.
    pub fn velocity_into(
        &mut self,
        vortices: &[DVec3],
        velocity: &mut [DVec3],
    ) -> Result<(), Error> {
        let output = (Quantity::Velocity, cast_slice_mut(velocity));
        self.fill(&OneRank, Strengths::vortices(vortices), &mut [output])
    }

    /// Like [`Tree::velocity`], from the vortices of all ranks at this rank's targets.
    pub fn velocity_across(
        &mut self,
        ranks: &dyn Ranks,
        vortices: &[DVec3],
    ) -> Result<Vec<DVec3>, Error> {
        let mut velocity = zeroed_vec(self.targets());
        let output = (Quantity::Velocity, cast_slice_mut(&mut velocity));
        self.fill(ranks, Strengths::vortices(vortices), &mut [output])?;
        Ok(velocity)
    }

    /// The gradient of [`Tree::velocity`]: entry `[i][j]` is `∂uᵢ/∂tⱼ`.
    pub fn velocity_gradient(&mut self, vortices: &[DVec3]) -> Result<Vec<Matrix>, Error> {
        self.velocity_gradient_across(&OneRank, vortices)
    }

    /// Like [`Tree::velocity_gradient`], from the vortices of all ranks at this rank's targets.
    pub fn velocity_gradient_across(
        &mut self,
        ranks: &dyn Ranks,
        vortices: &[DVec3],
    ) -> Result<Vec<Matrix>, Error> {
        let mut gradient = zeroed_vec(self.targets());
        let output = (Quantity::VelocityGradient, cast_slice_mut(&mut gradient));
        self.fill(ranks, Strengths::vortices(vortices), &mut [output])?;
        Ok(gradient)
    }

    /// The estimated relative error of the last sum, if that is above the tolerance; 1 at most.
    ///
    /// It is `None` unless the result has cancelled to almost nothing; see
    /// [the tolerance](crate#the-tolerance). All ranks get the same answer. The direct method makes
    /// no estimate.
    pub fn missed_tolerance(&self) -> Option<f64> {
        (self.estimated_error > self.options.tolerance).then(|| self.estimated_error.min(1.0))
    }

    /// The wall time that each pass of the FMM has taken so far, over all rebuilds and sums.
    ///
    /// The names are for people, and may change between releases.
    pub fn timings(&self) -> &[(&'static str, Duration)] {
        self.timings.passes()
    }

    fn targets(&self) -> usize {
        self.built.map_or(0, |built| built.targets)
    }

    fn fill(
        &mut self,
        ranks: &dyn Ranks,
        strengths: Strengths,
        outputs: &mut [Output],
    ) -> Result<(), Error> {
        let kinds = agree(ranks, self.kind_of_sum(ranks, strengths, outputs))?;
        if let Some(rank) = kinds.iter().position(|&kind| kind != kinds[ranks.rank()]) {
            return Err(Error::OtherSum(rank));
        }
        let mut largest = strengths.largest();
        for (at, [charge, dipole]) in from_all(ranks, &largest).into_iter().enumerate() {
            let most = &mut largest[at % strengths.sets];
            *most = [most[0].max(charge), most[1].max(dipole)];
        }
        self.estimated_error = match &mut self.engine {
            Engine::Fmm(fmm) => fmm.sum(ranks, strengths, &largest, outputs, &mut self.timings)?,
            Engine::BarnesHut(tree) => tree.sum(strengths, &largest, outputs)?,
            Engine::Direct(direct) => direct.sum(ranks, strengths, outputs).map(|()| 0.0)?,
        };
        Ok(())
    }

    /// Checks this rank's input, and returns what must be the same on all.
    fn kind_of_sum(
        &self,
        ranks: &dyn Ranks,
        strengths: Strengths,
        outputs: &[Output],
    ) -> Result<[usize; 4], Error> {
        let built = self
            .built
            .filter(|built| built.place == [ranks.rank(), ranks.count()]);
        let built = built.ok_or(Error::NotBuilt)?;
        strengths.check(built.sources)?;
        for (quantity, places) in outputs {
            let expected = built.targets * strengths.results();
            check_length(
                "places for results",
                places.len() / quantity.width(),
                expected,
            )?;
        }
        Ok([
            strengths.sets,
            strengths.charges.is_some().into(),
            strengths.dipoles.is_some().into(),
            outputs
                .iter()
                .map(|&(quantity, _)| 1 << quantity as usize)
                .sum(),
        ])
    }
}
