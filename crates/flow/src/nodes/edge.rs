//! The edge of an open box, where the flow is the stream plus what the vorticity inside induces.

use super::grid::{Grid, Vectors, as_vector, clear_outside, on_block};
use super::poisson::Poisson;
use super::survey::curl;
use super::vectors::{dot, sum_over_blocks, total};
use crate::measures::EDGE_LAYERS;
use crate::{Lattice, Result};
use glam::DVec3;
use rles_filter::SPREAD_RADIUS;
use rles_lattice::{Face, Halo, Ranks, Region, Tile, each_block, parallel, rows, with_scratch};

/// Within this many layers of a face, the edge's own error shows as faint vorticity.
const FRINGE: usize = 8;

/// What counts as faint there, as a share of the flow's largest gradient.
const FAINT: f64 = 1e-3;

/// The share of a vorticity of this square that is kept near a face.
fn unless_faint(spin: f32, faint: f32) -> f32 {
    spin / (spin + faint).max(f32::MIN_POSITIVE)
}

fn faint_spin(top_gradient: f64) -> f32 {
    (FAINT * top_gradient).powi(2) as f32
}

/// Sets the edge of `w` to the velocity that the vorticity inside induces.
pub(super) fn reset(
    ranks: &dyn Ranks,
    grid: &Grid,
    poisson: &mut Poisson,
    top_gradient: f64,
    w: &mut Vectors,
    vorticity: &mut Vectors,
) -> Result<()> {
    let (halo, faint) = (grid.for_slopes(None), faint_spin(top_gradient));
    let views = halo.gather(ranks, w.each_ref());
    each_block(vorticity.each_mut(), |_, block, mut omega| {
        grid.each_gradient(&views, block, |plane, a, _| {
            for (axis, omega) in omega.iter_mut().enumerate() {
                curl(a, axis, plane.of_mut(omega));
            }
        });
        for part in block.without(&grid.deeper_than(FRINGE)) {
            for start in part.rows().map(|first| block.offset(first)) {
                let [x, y, z] = omega
                    .each_mut()
                    .map(|all| &mut all[start..][..part.counts()[0]]);
                for ((x, y), z) in x.iter_mut().zip(y).zip(z) {
                    let share = unless_faint(*x * *x + *y * *y + *z * *z, faint);
                    (*x, *y, *z) = (share * *x, share * *y, share * *z);
                }
            }
        }
        // The layer next to the edge is left out too: any mismatch with the edge shows there as
        // vorticity, and would go on to induce itself.
        for omega in omega {
            clear_outside(&grid.deeper_than(EDGE_LAYERS + 1), block, omega);
        }
    });
    drop(views);
    each_block(w.each_mut(), |_, block, w| {
        (w.into_iter()).for_each(|w| clear_outside(&grid.inner(), block, w));
    });
    poisson.induce(ranks, grid, vorticity, &grid.inner(), w)
}

/// Mends the part of the edge that re-seeding left short of particles, since none come from beyond
/// the faces. It takes what was `before` at the nearest node upstream: the projection would turn a
/// hole there into vorticity inside.
pub(super) fn refill(
    ranks: &dyn Ranks,
    grid: &Grid,
    drift: DVec3,
    before: &Vectors,
    w: &mut Vectors,
) {
    let cells = grid.wrapped(drift).round().as_i64vec3();
    let covered = grid
        .deeper_than(SPREAD_RADIUS - 1)
        .shifted(cells.to_array());
    let holes = |block: Region| {
        let edge = block.without(&grid.inner()).into_iter();
        edge.flat_map(|part| part.without(&covered))
    };
    let upstream = |hole: Region| hole.shifted((-cells).to_array());
    let wanted = |rank| (grid.layout.owned_by(rank).flat_map(holes).map(upstream)).collect();
    let halo = Halo::new(&grid.layout, Face::Nearest.all(), wanted);
    let views = halo.gather(ranks, before.each_ref());
    each_block(w.each_mut(), |_, block, w| {
        let [row, rows, _] = block.counts();
        for (view, w) in views.iter().zip(w) {
            for hole in holes(*block) {
                let out = &mut w[block.offset(hole.low)..];
                view.read_strided(&upstream(hole), out, [row, row * rows]);
            }
        }
    });
}

/// The mean over the edge of one field less another, and the rms of what is left beyond that.
pub(super) fn mismatch(ranks: &dyn Ranks, grid: &Grid, a: &Vectors, b: &Vectors) -> (DVec3, f64) {
    let [count, squares, sum @ ..] = sum_over_blocks(ranks, grid, |number| {
        let (block, mut sums) = (grid.layout.blocks()[number].region, [0.0; 5]);
        for node in block.without(&grid.inner()).iter().flat_map(Region::iter) {
            let at = |v: &Vectors| vector_at(on_block(v, number), block.offset(node));
            let apart = at(a) - at(b);
            let terms = [1.0, apart.length_squared(), apart.x, apart.y, apart.z];
            std::iter::zip(&mut sums, terms).for_each(|(sum, term)| *sum += term);
        }
        sums
    });
    let mean = DVec3::from(sum) / count;
    (
        mean,
        (squares / count - mean.length_squared()).max(0.0).sqrt(),
    )
}

fn vector_at(v: [&[f32]; 3], place: usize) -> DVec3 {
    DVec3::from(v.map(|v| f64::from(v[place])))
}

/// Particles that are about to drift, in the grid's units.
pub(super) struct Outflow<'a> {
    pub velocity: &'a Vectors,
    pub top_gradient: f64,
    pub tau: f64,
    /// The cells that all of them drift.
    pub common_drift: DVec3,
    /// Where the box stands after the drift.
    pub lattice: Lattice,
}

impl Outflow<'_> {
    /// `Σ x × ω` of the particles that drift from the inner nodes to the edge, or that a following
    /// box leaves there, as it does a ring's wake.
    pub fn impulse(&self, ranks: &dyn Ranks, grid: &Grid) -> DVec3 {
        let (halo, inner) = (grid.for_slopes(None), grid.inner());
        let views = halo.gather(ranks, self.velocity.each_ref());
        let numbers = Vec::from_iter(grid.layout.own_numbers());
        let parts = parallel::map(numbers.into_iter(), |number| {
            let (block, u) = (
                grid.layout.blocks()[number].region,
                on_block(self.velocity, number),
            );
            let range = |axis: usize| rows::range(u[axis]).map(|u| self.drift(axis, u));
            let safe = staying_in(inner, [0, 1, 2].map(range));
            let mut sum = DVec3::ZERO;
            for part in block.meet(&inner).without(&safe) {
                grid.each_gradient(&views, &part, |plane, a, _| {
                    with_scratch([plane.nodes.nodes(); 6], |[x, y, z, p, q, r]| {
                        let (omega, speed) = ([x, y, z], [p, q, r]);
                        for axis in 0..3 {
                            curl(a, axis, omega[axis]);
                            Tile::new(block, u[axis]).copy_to(&plane.nodes, speed[axis]);
                        }
                        let [omega, speed] = [omega, speed].map(|v| v.map(|of| &*of));
                        for (i, node) in plane.nodes.iter().enumerate() {
                            let drift = [0, 1, 2].map(|axis| self.drift(axis, speed[axis][i]));
                            let cells = as_vector(node) + DVec3::from(drift);
                            sum += self.leaving(&inner, cells, vector_at(omega, i));
                        }
                    });
                });
            }
            sum.to_array()
        });
        total(ranks, parts).into()
    }

    fn drift(&self, axis: usize, speed: f32) -> f64 {
        self.common_drift[axis] + self.tau * f64::from(speed)
    }

    fn leaving(&self, inner: &Region, cells: DVec3, omega: DVec3) -> DVec3 {
        let share = 1.0 - share_within(inner, cells);
        let kept = unless_faint(omega.length_squared() as f32, faint_spin(self.top_gradient));
        let place = self.lattice.origin + cells * self.lattice.spacing;
        share * f64::from(kept) * place.cross(omega)
    }
}

/// How much of a particle at this place counts as on these nodes.
fn share_within(nodes: &Region, cells: DVec3) -> f64 {
    let depths = (cells - as_vector(nodes.low) + 1.0).min(as_vector(nodes.high) - cells);
    depths.clamp(DVec3::ZERO, DVec3::ONE).element_product()
}

/// `Σ |w|²` of the particles that are on the inner nodes after a drift, their own and a common one.
pub(super) fn squares_inside(
    ranks: &dyn Ranks,
    grid: &Grid,
    w: &Vectors,
    drift: Option<(&Vectors, DVec3)>,
) -> f64 {
    let [squares] = sum_over_blocks(ranks, grid, |number| {
        let (block, w) = (grid.layout.blocks()[number].region, on_block(w, number));
        let mut squares = dot(w, w);
        if !grid.is_open() {
            return [squares];
        }
        let drift = drift.map(|(own, common)| (on_block(own, number), common));
        let range = |axis: usize| {
            let (own, common) = drift?;
            Some(rows::range(own[axis]).map(|own| f64::from(own) + common[axis]))
        };
        let safe = staying_in(
            grid.inner(),
            [0, 1, 2].map(|a| range(a).unwrap_or_default()),
        );
        for node in block.without(&safe).iter().flat_map(Region::iter) {
            let place = block.offset(node);
            let moved = drift.map_or(DVec3::ZERO, |(own, common)| vector_at(own, place) + common);
            let share = share_within(&grid.inner(), as_vector(node) + moved);
            squares -= (1.0 - share) * vector_at(w, place).length_squared();
        }
        [squares]
    });
    squares
}

/// The nodes of a region whose particles stay in it after drifts within these ranges.
fn staying_in(mut region: Region, ranges: [[f64; 2]; 3]) -> Region {
    for (axis, [low, high]) in ranges.into_iter().enumerate() {
        region.low[axis] += (-low).ceil().clamp(0.0, 1e9) as i64;
        region.high[axis] -= high.ceil().clamp(0.0, 1e9) as i64;
    }
    region
}
