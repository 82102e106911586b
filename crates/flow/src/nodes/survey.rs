//! All that is made of the velocity gradient, worked out while it is in the cache.

use super::coarse::{CellSums, Coarse};
use super::grid::{Grid, Plane, Vectors, as_vector, clear_outside, on_block};
use super::vectors::dot;
use crate::Lattice;
use crate::measures::{EDGE_LAYERS, Tally};
use glam::DVec3;
use rles_lattice::{Field, Ranks, Region, Stencil, Tile, each_block, rows, with_scratch};

pub(super) type Gradient<'a> = [[&'a [f32]; 3]; 3];

/// `tr A² = Σ A_ab A_ba`
pub(super) fn trace_of_square(a: Gradient, out: &mut [f32]) {
    let [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]] = a;
    rows::squares(out, [xx, yy, zz]);
    rows::update(out, [xy, yx, xz, zx, yz, zy], |sum, [a, b, c, d, e, f]| {
        sum + 2.0 * (a * b + c * d + e * f)
    });
}

/// `tr A`
pub(super) fn trace(a: Gradient, out: &mut [f32]) {
    rows::update(out, [a[0][0], a[1][1], a[2][2]], |_, [x, y, z]| x + y + z);
}

/// One component of the curl.
pub(super) fn curl(a: Gradient, axis: usize, out: &mut [f32]) {
    let [next, last] = [1, 2].map(|turn| (axis + turn) % 3);
    rows::update(out, [a[last][next], a[next][last]], |_, [p, m]| p - m);
}

/// Fills `source` with `tr A²`, and tallies the flow in the grid's units, block by block. With a
/// coarse lattice it also sums the square of the finest scale of `u`, `‖A‖²` and `‖A‖⁴` over its cells.
pub(super) fn survey(
    ranks: &dyn Ranks,
    grid: &Grid,
    [w, u]: [&Vectors; 2],
    coarse: Option<&Coarse>,
    source: &mut Field<f32>,
) -> (Vec<Tally>, Vec<CellSums>) {
    let halo = grid.for_slopes(None);
    let views = halo.gather(ranks, u.each_ref());
    let fine_scale = super::closure::fine_scale();
    let parts = each_block([source], |number, block, [source]| {
        let mut tally = Tally::default();
        let mut cells = coarse.map(|coarse| (coarse, coarse.begin(block)));
        grid.each_gradient(&views, block, |plane, a, around| {
            trace_of_square(a, plane.of_mut(source));
            let [w, u] = [w, u].map(|v| on_block(v, number).map(|v| plane.of(v)));
            with_scratch([plane.nodes.nodes()], |[work]| {
                tally = tally.merge(tally_plane(grid, plane, [w, u], a, work));
                let Some((coarse, cells)) = &mut cells else {
                    return;
                };
                coarse.add(cells, 1, &plane.nodes, work);
                rows::update(work, [], |strain, []| strain * strain);
                coarse.add(cells, 2, &plane.nodes, work);
                fine_squared(&fine_scale, around, &plane.nodes, work);
                clear_outside(&grid.inner(), &plane.nodes, work);
                coarse.add(cells, 0, &plane.nodes, work);
            });
        });
        (tally, cells.map(|(coarse, cells)| coarse.finish(cells)))
    });
    let (tallies, cells): (_, Vec<_>) = parts.into_iter().unzip();
    (tallies, cells.into_iter().flatten().collect())
}

/// The square of what a stencil, added up over the axes, makes of some vectors.
fn fine_squared(stencil: &Stencil, vectors: [Tile<f32>; 3], plane: &Region, out: &mut [f32]) {
    with_scratch([plane.nodes(); 3], |mut fine| {
        for (tile, fine) in vectors.into_iter().zip(&mut fine) {
            stencil.along(0, tile, plane, fine);
            (1..3).for_each(|axis| stencil.add_along(axis, tile, plane, fine));
        }
        rows::squares(out, fine.map(|of| &*of));
    });
}

/// Also fills `strain` with `‖A‖²`, which is zero in an open edge.
fn tally_plane(
    grid: &Grid,
    plane: Plane,
    [w, u]: [[&[f32]; 3]; 2],
    a: Gradient,
    strain: &mut [f32],
) -> Tally {
    let (mut tally, nodes) = (Tally::default(), &plane.nodes);
    let Tally { sums, tops } = &mut tally;
    let keep_inner = |values: &mut [f32]| clear_outside(&grid.inner(), nodes, values);
    with_scratch([nodes.nodes(); 4], |[work, x, y, z]| {
        sums.particles = nodes.nodes() as f64;
        (sums.carried, sums.carried_squared) = (w.map(rows::sum).into(), dot(w, w));
        rows::squares(work, u);
        (sums.velocity, sums.velocity_squared) = (u.map(rows::sum).into(), rows::sum(work));
        tops.speed = rows::largest(work).sqrt();

        rows::squares::<9>(strain, std::array::from_fn(|entry| a[entry / 3][entry % 3]));
        tops.gradient = rows::largest(strain).sqrt();
        keep_inner(strain);
        sums.inner_gradient_squared = rows::sum(strain);
        sums.inner_gradient_fourth = rows::dot(strain, strain);
        trace(a, work);
        keep_inner(work);
        sums.inner_divergence_squared = rows::dot(work, work);

        let mut omega = [x, y, z];
        for (axis, omega) in omega.iter_mut().enumerate() {
            curl(a, axis, omega);
        }
        rows::squares(work, omega.each_ref().map(|of| &**of));
        sums.vorticity_squared = rows::sum(work);
        sums.inner_vorticity_squared = sums.vorticity_squared;
        if grid.is_open() {
            keep_inner(work);
            let (spin, moment) = moments(nodes, work);
            (sums.inner_vorticity_squared, sums.inner_moment) = (spin, moment * grid.cell());
            clear_outside(&grid.deeper_than(EDGE_LAYERS + 1), nodes, work);
            sums.rim_vorticity_squared = spin - moments(nodes, work).0;
            for (omega, unit) in omega.into_iter().zip(DVec3::AXES) {
                keep_inner(omega);
                let (circulation, moment) = moments(nodes, omega);
                sums.inner_vorticity += circulation * unit;
                sums.inner_impulse += (moment * grid.cell()).cross(unit);
            }
        }
    });
    tally
}

/// `Σ v` and `Σ v · node` over a plane.
fn moments(plane: &Region, values: &[f32]) -> (f64, DVec3) {
    let [nx, ny, _] = plane.counts();
    with_scratch(
        [nx, nx, nx.max(ny), ny],
        |[columns, levered, ramp, ones]| {
            (0..).zip(&mut *ramp).for_each(|(i, ramp)| *ramp = i as f32);
            ones.fill(1.0);
            for (weights, out) in [(&*ones, &mut *columns), (&*ramp, &mut *levered)] {
                out.fill(0.0);
                rows::weighted_sum(values, weights, out);
            }
            let within = DVec3::new(rows::dot(columns, &ramp[..nx]), rows::sum(levered), 0.0);
            let sum = rows::sum(columns);
            (sum, within + sum * as_vector(plane.low))
        },
    )
}

/// A tally in the flow's own units, from one in the grid's, where the lattice stands now.
pub(super) fn in_own_units(mut tally: Tally, lattice: &Lattice, unit: f64) -> Tally {
    let (h, Tally { sums, tops }) = (lattice.mean_spacing(), &mut tally);
    let (rate, acceleration) = (unit / h, unit * unit / h);
    sums.carried *= unit;
    sums.velocity *= unit;
    sums.carried_squared *= unit * unit;
    sums.velocity_squared *= unit * unit;
    for squares in [
        &mut sums.vorticity_squared,
        &mut sums.inner_gradient_squared,
        &mut sums.inner_divergence_squared,
        &mut sums.inner_vorticity_squared,
        &mut sums.rim_vorticity_squared,
    ] {
        *squares *= rate * rate;
    }
    sums.inner_gradient_fourth *= rate.powi(4);
    sums.acceleration_squared *= acceleration * acceleration;
    sums.inner_vorticity *= rate;
    sums.inner_impulse = unit * sums.inner_impulse + lattice.origin.cross(sums.inner_vorticity);
    sums.inner_moment =
        h * rate * rate * sums.inner_moment + lattice.origin * sums.inner_vorticity_squared;
    tops.speed *= unit;
    tops.gradient *= rate;
    tops.acceleration *= acceleration;
    tally
}
