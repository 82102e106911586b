//! Sums whose sources and targets are the nodes of a lattice.

mod as_points;
mod axis;
pub(crate) mod checks;
mod estimate;
mod grid;
mod interpolation;
mod levels;
mod moments;
mod multilevel;
mod octant;
mod split;
mod stencil;
mod taps;
#[cfg(test)]
mod tests;
mod tiles;
mod top;
mod transfer;

use std::array::from_fn;
use std::sync::Arc;

use glam::DVec3;
use rles_lattice::{Block, Face, Faces, Field, Layout, Region, Value};

use crate::error::check_length;
use crate::ranks::agree;
use crate::simd::Real;
use crate::{Error, Method, OneRank, Options, Ranks};
use as_points::AsPoints;
use checks::{FARTHEST_NODE, check_faces, check_lattice};
use moments::Moments;
use multilevel::Multilevel;

/// A core of more cells makes the stencil dearer than the sum over points.
const WIDEST_CORE: f64 = 48.0;

/// What the charges and results of a [`LatticeSum`] can be: `f32` or `f64`.
#[expect(private_bounds, reason = "no other type can have it")]
pub trait Float: Compiled {}

/// Keeps the kernels from being compiled again in each crate that calls them.
trait Compiled: Value + Real {
    const FILL: Fill<Self>;
}

type Fill<T> = fn(&mut LatticeSum, &dyn Ranks, &Field<T>, &mut [Field<T>]) -> Result<(), Error>;

macro_rules! float {
    ($real:ty) => {
        impl Float for $real {}

        impl Compiled for $real {
            const FILL: Fill<Self> = {
                #[inline(never)]
                fn fill(
                    sum: &mut LatticeSum,
                    ranks: &dyn Ranks,
                    charges: &Field<$real>,
                    sums: &mut [Field<$real>],
                ) -> Result<(), Error> {
                    sum.fill(ranks, charges, sums)
                }
                fill
            };
        }
    };
}

float!(f32);
float!(f64);

/// The nodes of a lattice, prepared for summing any number of sets of charges on them.
///
/// The sum is that of a [`Tree`](crate::Tree) whose points are the nodes, with the same kernel,
/// core and periodic conventions. An octree that knows the lattice needs no expansions, and is many
/// times faster: each level sums an octave of the kernel over near nodes, and hands the rest to a
/// lattice of twice the spacing.
///
/// ```
/// use rles_tree::{DVec3, LatticeSum, Options};
///
/// let options = Options::new().tolerance(1e-4);
/// let mut sum = LatticeSum::dense(&options, [50, 31, 20], DVec3::splat(0.1), [false; 3])?;
/// let mut charges = vec![0.0_f32; 50 * 31 * 20]; // x is fastest
/// charges[0] = 4.0 * std::f32::consts::PI;
/// let potentials = sum.potentials(&charges)?;
/// let [along_x, _, _] = sum.field(&charges)?;
/// assert!((potentials[40] - 1.0 / 4.0).abs() < 1e-4);
/// assert!((along_x[40] + 1.0 / 16.0).abs() < 1e-4);
/// # Ok::<(), rles_tree::Error>(())
/// ```
///
/// A [`Layout`] may lack blocks, repeat along some axes, and be shared among ranks. The cost follows
/// the blocks. Work runs in the caller's rayon pool, and the bits do not depend on the number of
/// threads. [`Method::BarnesHut`] and [`Method::Direct`] treat the nodes as scattered points.
pub struct LatticeSum {
    layout: Arc<Layout>,
    engine: Engine,
    sums_again: bool,
    missed_tolerance: Option<f64>,
}

enum Engine {
    Multilevel(Box<Multilevel>),
    Points(Box<AsPoints>),
}

impl std::fmt::Debug for LatticeSum {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LatticeSum")
            .field("extent", &self.layout.extent())
            .field("nodes", &self.layout.nodes())
            .finish_non_exhaustive()
    }
}

impl LatticeSum {
    /// Prepares a sum over the nodes of a layout, which says what axes are periodic.
    ///
    /// The ranks need not wait for each other here.
    pub fn new(options: &Options, layout: &Arc<Layout>, spacing: DVec3) -> Result<Self, Error> {
        Self::with_faces(options, layout, spacing, Face::Zero.all())
    }

    /// Prepares a sum over a whole box in one process, whose values lie in slices with x fastest.
    pub fn dense(
        options: &Options,
        counts: [usize; 3],
        spacing: DVec3,
        periodic: [bool; 3],
    ) -> Result<Self, Error> {
        if counts.iter().map(|&count| count as f64).product::<f64>() > FARTHEST_NODE as f64 {
            return Err(Error::Lattice("a box of at most 2⁵⁰ nodes"));
        }
        let region = Region::of_counts(counts);
        let layout = Layout::new(region, periodic, vec![Block { region, owner: 0 }], 0, 1);
        Self::new(options, &layout, spacing)
    }

    /// Like [`LatticeSum::new`], with the images of the charges in some faces of the layout's box.
    ///
    /// A mirror lies in the outermost layer of nodes, whose charges count once. At a
    /// [`Face::Mirror`] the field has no normal part. At a [`Face::NegatedMirror`] the potential is
    /// zero, and charges in the face cancel themselves. [`Face::Zero`] is open. Two facing mirrors
    /// make the axis periodic, and the faces of an axis that is periodic already are ignored.
    pub fn with_faces(
        options: &Options,
        layout: &Arc<Layout>,
        spacing: DVec3,
        faces: Faces,
    ) -> Result<Self, Error> {
        let faces = from_fn(|n| {
            if layout.periodic()[n] {
                [Face::Zero; 2]
            } else {
                faces[n]
            }
        });
        check_lattice(layout, spacing)?;
        check_faces(layout, faces)?;
        let open = options.periodic_along([None; 3]);
        open.check()?;
        let counts = layout.extent().counts();
        let side = |n: usize| layout.periodic()[n].then(|| counts[n] as f64 * spacing[n]);
        let closed = options.periodic_along(from_fn(side));
        let is_same = |given: DVec3| {
            let sides = closed.period.unwrap_or_default();
            (given - sides).abs().cmple(1e-12 * sides).all()
        };
        if !options.period.is_none_or(is_same) {
            return Err(Error::Lattice("options with its own periods, or with none"));
        }
        let is_narrow = open.core.unwrap_or(0.0) <= WIDEST_CORE * spacing.min_element();
        let engine = if layout.blocks().is_empty() {
            Engine::Points(Box::new(AsPoints::new(&open, layout, spacing)?))
        } else if options.method == Method::Fmm && is_narrow {
            Engine::Multilevel(Box::new(Multilevel::new(&open, layout, spacing, faces)))
        } else if faces == Face::Zero.all() {
            Engine::Points(Box::new(AsPoints::new(&closed, layout, spacing)?))
        } else {
            let what = "the fmm method and a core of at most 48 cells to sum with mirrors";
            return Err(Error::Lattice(what));
        };
        Ok(Self {
            layout: Arc::clone(layout),
            engine,
            sums_again: true,
            missed_tolerance: None,
        })
    }

    /// Never sums again at a higher order where the terms have cancelled, so all sums cost the same.
    ///
    /// The error in the field of each wave is then within the tolerance of the field that the wave
    /// has in the continuum, and so is the error in the gradient of its potential.
    pub fn single_pass(self) -> Self {
        Self {
            sums_again: false,
            ..self
        }
    }

    /// The potential `Σ q / 4π|x − t|` at each node, from a charge on each, in one process.
    ///
    /// Both have the order of a [`Field`]'s values.
    pub fn potentials<T: Float>(&mut self, charges: &[T]) -> Result<Vec<T>, Error> {
        self.of_slice(charges).map(|[potentials]| potentials)
    }

    /// Like [`LatticeSum::potentials`], for the three components of their gradient.
    pub fn field<T: Float>(&mut self, charges: &[T]) -> Result<[Vec<T>; 3], Error> {
        self.of_slice(charges)
    }

    /// The potential at this rank's nodes, from the charges of all ranks. Every rank makes the call.
    ///
    /// If one rank's input is refused, the others return [`Error::OtherRank`].
    pub fn potentials_across<T: Float>(
        &mut self,
        ranks: &dyn Ranks,
        charges: &Field<T>,
        potentials: &mut Field<T>,
    ) -> Result<(), Error> {
        T::FILL(self, ranks, charges, std::slice::from_mut(potentials))
    }

    /// Like [`LatticeSum::potentials_across`], for the three components of the gradient.
    pub fn field_across<T: Float>(
        &mut self,
        ranks: &dyn Ranks,
        charges: &Field<T>,
        field: &mut [Field<T>; 3],
    ) -> Result<(), Error> {
        T::FILL(self, ranks, charges, field)
    }

    /// As [`Tree::missed_tolerance`](crate::Tree::missed_tolerance). A single pass makes no estimate.
    pub fn missed_tolerance(&self) -> Option<f64> {
        self.missed_tolerance
    }

    fn of_slice<T: Float, const N: usize>(&mut self, charges: &[T]) -> Result<[Vec<T>; N], Error> {
        check_length("charges", charges.len(), self.layout.own_nodes())?;
        let mut given = Field::zeros(&self.layout);
        given.values_mut().copy_from_slice(charges);
        let mut sums = from_fn(|_| Field::zeros(&self.layout));
        T::FILL(self, &OneRank, &given, &mut sums)?;
        Ok(sums.map(Field::into_values))
    }

    /// The potential into one field, or its gradient into three.
    fn fill<T: Float>(
        &mut self,
        ranks: &dyn Ranks,
        charges: &Field<T>,
        sums: &mut [Field<T>],
    ) -> Result<(), Error> {
        let kind = (sums.len() * size_of::<T>() + usize::from(self.sums_again)) as f64;
        let own = self.check_fields(ranks, charges, sums);
        let own = own.and_then(|()| Moments::of_charges(charges.values()));
        let all = agree(ranks, own.map(|own| [own.sum, own.squares, kind]))?;
        if let Some(rank) = all.iter().position(|other| other[2] != kind) {
            return Err(Error::OtherSum(rank));
        }
        let moments = all
            .iter()
            .map(|&[sum, squares, _]| Moments { sum, squares })
            .sum();
        self.missed_tolerance = match &mut self.engine {
            Engine::Points(points) => points.sum(ranks, charges, sums)?,
            Engine::Multilevel(levels) => {
                levels.sum(ranks, charges, moments, self.sums_again, sums)
            }
        };
        Ok(())
    }

    fn check_fields<T: Float>(
        &self,
        ranks: &dyn Ranks,
        charges: &Field<T>,
        sums: &[Field<T>],
    ) -> Result<(), Error> {
        if [ranks.rank(), ranks.count()] != [self.layout.rank(), self.layout.ranks()] {
            return Err(Error::Lattice("the ranks that its layout was made for"));
        }
        match sums
            .iter()
            .chain([charges])
            .all(|field| *field.layout() == self.layout)
        {
            true => Ok(()),
            false => Err(Error::Lattice("charges and results on its own layout")),
        }
    }
}
