//! The tree sum over the nodes: the potential of a source, and its derivatives.

use super::check;
use super::grid::{Grid, REACH, Vectors, add_along_each, clear_outside, on_block, planes};
use crate::error::tree_failure;
use crate::timings::{Part, Timings};
use crate::{Pressure, Result};
use rles_lattice::{Field, Ranks, Real, Region, Stencil, Tile};
use rles_lattice::{each_block, rows, with_scratch};
use rles_tree::{Float, LatticeSum};

/// What the sum over nodes lacks of the integral, as shares of `q` and of `∇²q`: `−Z(1)/4π` and
/// `−Z(−1)/24π`, with `Z` Epstein's zeta function of the cubic lattice. They raise the quadrature's
/// order from two to six.
const CORRECTIONS: [f64; 2] = [0.225_784_96, 0.003_535_84];

/// Below this tolerance the sum runs in double precision.
const SINGLE_PRECISION: f64 = 1e-5;

/// Solves `−∇²φ = q`.
pub(crate) struct Poisson {
    settings: Pressure,
    /// The box, with room beyond each open face for differences.
    padded: Grid,
    sum: LatticeSum,
    /// `q`, for the caller to fill.
    pub source: Field<f32>,
    /// The source on the padded box, and the kinetic energy on the plain one; open boxes only.
    open: Option<[Field<f32>; 2]>,
    potential: Field<f32>,
}

/// The irrotational flow in and beyond an open edge, whose source is `share · ∇²½|v|²`.
pub(crate) struct Outside<'a> {
    pub velocity: &'a Vectors,
    pub share: f64,
}

impl Poisson {
    pub fn new(grid: &Grid, settings: Pressure) -> Result<Self> {
        let padded = Grid::on(grid.home, grid.layout.padded(REACH));
        let sum = LatticeSum::new(&settings.options(), &padded.layout, grid.cell());
        Ok(Self {
            settings,
            sum: sum.map_err(tree_failure)?.single_pass(),
            source: grid.scalars(),
            open: grid.is_open().then(|| [padded.scalars(), grid.scalars()]),
            potential: padded.scalars(),
            padded,
        })
    }

    pub fn potential(&self) -> &Field<f32> {
        &self.potential
    }

    /// Hands over the last potential for another field on the same nodes.
    pub fn swap_potential(&mut self, other: &mut Field<f32>) {
        std::mem::swap(&mut self.potential, other);
    }

    /// Sums the source, leaving out an open edge. With a `check`, which picks the nodes, it
    /// returns the error of the gradient against the oracle.
    ///
    /// The source of the flow `outside` reaches everywhere, but is a Laplacian. So that is taken
    /// from the source inside, and its potential is added in closed form.
    pub fn solve(
        &mut self,
        ranks: &dyn Ranks,
        grid: &Grid,
        outside: Option<Outside>,
        check: Option<u64>,
        timings: &mut Timings,
    ) -> Result<Option<f64>> {
        let outside = outside.filter(|_| grid.is_open());
        if let Some([charges, energy]) = &mut self.open {
            if let Some(outside) = &outside {
                take_out_energy(ranks, grid, outside, energy, &mut self.source);
            }
            each_block([charges], |number, block, [charges]| {
                self.source.tile(number).copy_to(block, charges);
                clear_outside(&grid.inner(), block, charges);
            });
        }
        let charges = self.open.as_ref().map_or(&self.source, |open| &open[0]);
        let mut sum = Sum {
            sum: &mut self.sum,
            ranks,
            grid: &self.padded,
            settings: self.settings,
            check,
            timings,
        };
        let error = if self.settings.tolerance < SINGLE_PRECISION {
            let mut potential = Field::<f64>::zeros(charges.layout());
            let error = sum.of(&converted(charges), &mut potential)?;
            self.potential = converted(&potential);
            error
        } else {
            sum.of(charges, &mut self.potential)?
        };
        correct_quadrature(ranks, &self.padded, charges, &mut self.potential);
        if let (Some([_, energy]), Some(_)) = (&self.open, outside) {
            let halo = grid.around(0);
            let [energy] = halo.gather(ranks, [energy]);
            each_block([&mut self.potential], |_, block, [potential]| {
                energy.with_tile(*block, |energy| rows::add(potential, -1.0, energy.values));
            });
        }
        Ok(error)
    }

    /// Shows `finish` each block of `v` once `∇φ` has been taken from what `start` put there.
    /// Another potential may stand in for the last.
    pub fn take_gradient<R: Send>(
        &self,
        ranks: &dyn Ranks,
        potential: Option<&Field<f32>>,
        v: &mut Vectors,
        start: impl Fn(usize, &mut [&mut [f32]; 3]) + Sync,
        finish: impl Fn([&[f32]; 3]) -> R + Sync,
    ) -> Vec<R> {
        let halo = self.padded.for_slopes(None);
        let [potential] = halo.gather(ranks, [potential.unwrap_or(&self.potential)]);
        let slopes = self.padded.slopes.each_ref().map(|of| of.scaled(-1.0));
        each_block(v.each_mut(), |number, block, mut v| {
            start(number, &mut v);
            potential.with_tile(block.grown([REACH; 3]), |tile| {
                for plane in planes(block) {
                    for (axis, v) in v.iter_mut().enumerate() {
                        slopes[axis].add_along(axis, tile, &plane.nodes, plane.of_mut(v));
                    }
                }
            });
            finish(v.map(|v| &*v))
        })
    }

    /// Adds the velocity that a vorticity induces, the curl of its potential, on the nodes of `v`
    /// that are not `spared`.
    pub fn induce(
        &mut self,
        ranks: &dyn Ranks,
        grid: &Grid,
        vorticity: &mut Vectors,
        spared: &Region,
        v: &mut Vectors,
    ) -> Result<()> {
        for (axis, vorticity) in vorticity.iter_mut().enumerate() {
            std::mem::swap(&mut self.source, vorticity);
            self.solve(ranks, grid, None, None, &mut Timings::default())?;
            let halo = self.padded.for_slopes(None);
            let [potential] = halo.gather(ranks, [&self.potential]);
            each_block(v.each_mut(), |_, block, v| {
                for part in block.without(spared) {
                    potential.with_tile(part.grown([REACH; 3]), |tile| {
                        let [next, last] = [1, 2].map(|turn| (axis + turn) % 3);
                        for (to, along, sign) in [(next, last, 1.0), (last, next, -1.0)] {
                            let slope = grid.slopes[along].scaled(sign);
                            add_on_part(&slope, along, tile, &part, block, v[to]);
                        }
                    });
                }
            });
        }
        Ok(())
    }
}

fn correct_quadrature(ranks: &dyn Ranks, grid: &Grid, q: &Field<f32>, potential: &mut Field<f32>) {
    let [own, curved] = CORRECTIONS;
    let stencil = Stencil::differences(&[3.0 * curved / own]).scaled(own / 3.0);
    let halo = grid.around(1);
    let [q] = halo.gather(ranks, [q]);
    each_block([potential], |_, block, [potential]| {
        q.with_tile(block.grown([1; 3]), |tile| {
            add_along_each([&stencil; 3], tile, block, potential)
        });
    });
}

fn add_on_part(
    stencil: &Stencil,
    axis: usize,
    tile: Tile<f32>,
    part: &Region,
    block: &Region,
    out: &mut [f32],
) {
    with_scratch([part.nodes()], |[values]| {
        Tile::new(*block, out).copy_to(part, values);
        stencil.add_along(axis, tile, part, values);
        Tile::new(*part, values).copy_to(block, out);
    });
}

/// Fills `energy` with `share · ½|v|²`, and takes its Laplacian from the source.
fn take_out_energy(
    ranks: &dyn Ranks,
    grid: &Grid,
    outside: &Outside,
    energy: &mut Field<f32>,
    source: &mut Field<f32>,
) {
    let half = (0.5 * outside.share) as f32;
    each_block([&mut *energy], |number, _, [energy]| {
        let v = on_block(outside.velocity, number);
        rows::update(energy, v, |_, [x, y, z]| half * (x * x + y * y + z * z));
    });
    let halo = grid.for_slopes(None);
    let [energy] = halo.gather(ranks, [&*energy]);
    let curvature = |side: f64| Stencil::curvature().scaled(-side.powi(-2));
    let curvatures = grid.cell().to_array().map(curvature);
    each_block([source], |_, block, [source]| {
        energy.with_tile(block.grown([REACH; 3]), |tile| {
            add_along_each(curvatures.each_ref(), tile, block, source);
        });
    });
}

fn converted<A: Real, B: Real>(field: &Field<A>) -> Field<B> {
    let mut converted = Field::zeros(field.layout());
    each_block([&mut converted], |number, _, [out]| {
        for (out, value) in out.iter_mut().zip(field.block(number)) {
            *out = B::nearest(value.widened());
        }
    });
    converted
}

/// One sum, in either precision.
struct Sum<'a> {
    sum: &'a mut LatticeSum,
    ranks: &'a dyn Ranks,
    grid: &'a Grid,
    settings: Pressure,
    check: Option<u64>,
    timings: &'a mut Timings,
}

impl Sum<'_> {
    fn of<T: Real + Float>(&mut self, q: &Field<T>, out: &mut Field<T>) -> Result<Option<f64>> {
        (self.sum.potentials_across(self.ranks, q, out)).map_err(tree_failure)?;
        let error = |step| check::error(self.ranks, self.grid, self.settings, q, out, step);
        self.timings.lap(Part::Pressure);
        let error = self.check.map(error).transpose();
        self.timings.lap(Part::Check);
        error
    }
}
