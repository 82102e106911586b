//! The public face of a sum: points go in once, charges as often as wanted.

use std::time::Duration;

use bytemuck::{Pod, Zeroable};
use glam::DVec3;

use crate::all_pairs::AllPairs;
use crate::barnes_hut::BarnesHut;
use crate::error::{check_charges, check_length, check_points};
use crate::fmm::Fmm;
use crate::octree::Extent;
use crate::options::LARGEST_LENGTH;
use crate::parallel;
use crate::ranks::agree;
use crate::simd::Level;
use crate::timings::Timings;
use crate::{Error, Method, OneRank, Options, Ranks};

/// Slots are counted in `u32`, with room for those of neighbouring ranks.
const MOST_POINTS: usize = 1 << 30;

/// Points prepared for summing any number of sets of charges.
///
/// All work runs in the caller's rayon pool, and gives the same bits on any number of threads.
pub struct Tree {
    engine: Engine,
    timings: Timings,
    tolerance: f64,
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

/// One rank's sources and targets.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Cloud {
    sources: Extent,
    targets: Extent,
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
            tolerance: options.tolerance,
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
        let mut field = bytemuck::zeroed_vec(self.built.map_or(0, |built| built.targets));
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
        self.sum::<3>(ranks, charges, bytemuck::cast_slice_mut(field))
    }

    /// The potential `Σ q / 4π|x − t|` at each target `t`, whose gradient is the field.
    pub fn potentials(&mut self, charges: &[f64]) -> Result<Vec<f64>, Error> {
        let mut potentials = vec![0.0; self.built.map_or(0, |built| built.targets)];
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
        self.sum::<1>(ranks, charges, bytemuck::cast_slice_mut(potentials))
    }

    /// The estimated relative error of the last sum, if that is above the tolerance; 1 at most.
    ///
    /// It is `None` unless the result has cancelled to almost nothing; see
    /// [the tolerance](crate#the-tolerance). All ranks get the same answer. The direct method makes
    /// no estimate.
    pub fn missed_tolerance(&self) -> Option<f64> {
        (self.estimated_error > self.tolerance).then(|| self.estimated_error.min(1.0))
    }

    /// The wall time that each pass of the FMM has taken so far, over all rebuilds and sums.
    ///
    /// The names are for people, and may change between releases.
    pub fn timings(&self) -> &[(&'static str, Duration)] {
        self.timings.passes()
    }

    /// The potential (`K = 1`) or the field (`K = 3`).
    fn sum<const K: usize>(
        &mut self,
        ranks: &dyn Ranks,
        charges: &[f64],
        results: &mut [[f64; K]],
    ) -> Result<(), Error> {
        let largest = agree(ranks, self.largest_charge(ranks, charges, results.len()))?;
        let largest = largest.into_iter().fold(0.0, f64::max);
        self.estimated_error = match &mut self.engine {
            _ if largest == 0.0 => {
                results.fill([0.0; K]);
                0.0
            }
            Engine::Fmm(fmm) => fmm.sum(ranks, charges, largest, results, &mut self.timings),
            Engine::BarnesHut(tree) => tree.sum(charges, largest, results)?,
            Engine::Direct(direct) => direct.sum(ranks, charges, results).map(|()| 0.0)?,
        };
        Ok(())
    }

    fn largest_charge(
        &self,
        ranks: &dyn Ranks,
        charges: &[f64],
        results: usize,
    ) -> Result<f64, Error> {
        let built = self
            .built
            .filter(|built| built.place == [ranks.rank(), ranks.count()]);
        let built = built.ok_or(Error::NotBuilt)?;
        check_length("places for results", results, built.targets)?;
        check_charges(charges, built.sources)?;
        let largest = |part: &[f64]| {
            part.iter().fold(0.0, |most, charge| {
                if charge.abs() > most {
                    charge.abs()
                } else {
                    most
                }
            })
        };
        Ok(largest(&parallel::map(charges.chunks(1 << 15), largest)))
    }
}

impl Cloud {
    fn of(sources: &[DVec3], targets: Option<&[DVec3]>) -> Result<Self, Error> {
        let extent = |what: &'static str, points: &[DVec3]| {
            if points.len() > MOST_POINTS {
                let (given, limit) = (points.len() as f64, MOST_POINTS as f64);
                return Err(Error::Limit {
                    what: "the number of points in one process",
                    given,
                    limit,
                });
            }
            check_points(what, points)?;
            let extent = Extent::of(points);
            let given = extent.max.max(-extent.min).max_element();
            if given > LARGEST_LENGTH {
                return Err(Error::Limit {
                    what: "the largest coordinate",
                    given,
                    limit: LARGEST_LENGTH,
                });
            }
            Ok(extent)
        };
        let sources = extent("source", sources)?;
        Ok(Self {
            sources,
            targets: targets.map_or(Ok(sources), |targets| extent("target", targets))?,
        })
    }

    /// The box around all points, with the larger of their two numbers, and the number of targets.
    fn of_all(clouds: &[Self]) -> (Extent, u64) {
        let sources = clouds
            .iter()
            .map(|cloud| cloud.sources)
            .fold(Extent::EMPTY, Extent::with);
        let targets = clouds
            .iter()
            .map(|cloud| cloud.targets)
            .fold(Extent::EMPTY, Extent::with);
        (
            Extent {
                count: sources.count.max(targets.count),
                ..sources.with(targets)
            },
            targets.count,
        )
    }
}
