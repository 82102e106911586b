//! All that is made of the velocity gradient, worked out while it is in the cache.

use super::coarse::{CellSums, Coarse};
use super::grid::{Grid, Plane, Vectors, as_vector, on_block, share_of, vector_at};
use super::surround::VELOCITY;
use super::vectors::dot;
use crate::Lattice;
use crate::boundary::Side;
use crate::measures::{Sums, Tally};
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
    let views = grid.gather(ranks, &halo, u.each_ref(), VELOCITY);
    let fine_scale = super::closure::fine_scale();
    let parts = each_block([source], |number, block, [source]| {
        let mut tally = Tally::default();
        let mut cells = coarse.map(|coarse| coarse.begin(block));
        grid.each_gradient(&views, (number, block), |plane, a, around| {
            trace_of_square(a, plane.of_mut(source));
            let [w, u] = [w, u].map(|v| on_block(v, number).map(|v| plane.of(v)));
            with_scratch([plane.nodes.nodes()], |[work]| {
                tally = tally.merge(tally_plane(grid, (number, plane), [w, u], a, work));
                let Some(cells) = &mut cells else {
                    return;
                };
                cells.add(1, &plane.nodes, work);
                rows::update(work, [], |strain, []| strain * strain);
                cells.add(2, &plane.nodes, work);
                fine_squared(&fine_scale, around, &plane.nodes, work);
                grid.keep_inner(number, &plane.nodes, work);
                cells.add(0, &plane.nodes, work);
            });
        });
        (tally, cells.map(CellSums::finish))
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
    (number, plane): (usize, Plane),
    [w, u]: [[&[f32]; 3]; 2],
    a: Gradient,
    strain: &mut [f32],
) -> Tally {
    let (mut tally, nodes) = (Tally::default(), &plane.nodes);
    let Tally { sums, tops } = &mut tally;
    let keep_inner = |values: &mut [f32]| grid.keep_inner(number, nodes, values);
    with_scratch([nodes.nodes(); 4], |[work, x, y, z]| {
        (sums.particles, sums.nodes) = (nodes.nodes() as f64, nodes.nodes() as f64);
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
        let on_walls = halves_on_walls(grid, (number, nodes), [w, u], work);
        if grid.sides.has_edge() {
            keep_inner(work);
            let (spin, moment) = moments(nodes, work);
            (sums.inner_vorticity_squared, sums.inner_moment) = (spin, moment * grid.cell());
            if let Some(depths) = grid.depths(number) {
                depths.keep_deeper(grid.edge_layers() + 1, nodes, work);
            }
            sums.rim_vorticity_squared = spin - moments(nodes, work).0;
            for (omega, unit) in omega.into_iter().zip(DVec3::AXES) {
                keep_inner(omega);
                let (circulation, moment) = moments(nodes, omega);
                sums.inner_vorticity += circulation * unit;
                sums.inner_impulse += (moment * grid.cell()).cross(unit);
            }
        }
        *sums = sums.plus(on_walls).plus(shear_on_walls(grid, nodes, u, a));
    });
    tally
}

/// What takes from the sums over a plane the part of each cell that lies beyond a wall.
fn halves_on_walls(
    grid: &Grid,
    (number, plane): (usize, &Region),
    fields: [[&[f32]; 3]; 2],
    spins: &[f32],
) -> Sums {
    let mut sums = Sums::default();
    for (node, share) in grid.on_walls(plane) {
        let (place, change) = (plane.offset(node), share - 1.0);
        let ([w, u], spin) = (fields.map(|v| vector_at(v, place)), f64::from(spins[place]));
        sums.particles += change;
        sums.carried += change * w;
        sums.carried_squared += change * w.length_squared();
        sums.velocity += change * u;
        sums.velocity_squared += change * u.length_squared();
        sums.vorticity_squared += change * spin;
        if grid.is_inner(number, node) {
            sums.inner_vorticity_squared += change * spin;
            sums.inner_moment += change * spin * as_vector(node) * grid.cell();
        }
    }
    sums
}

fn shear_on_walls(grid: &Grid, plane: &Region, u: [&[f32]; 3], a: Gradient) -> Sums {
    let (mut sums, fluid) = (Sums::default(), grid.within(1, Side::is_wall));
    for (axis, end, _) in grid.sides.each().filter(|face| face.2 == Side::NoSlip) {
        let outwards = 2.0 * [-1.0, 1.0][end] / grid.cell()[axis];
        for node in grid.face(axis, end).meet(plane).iter() {
            let (place, share) = (plane.offset(node), share_of(&fluid, node));
            let mut shear = outwards * share * vector_at(a.map(|of| of[axis]), place);
            shear[axis] = 0.0;
            sums.wall_shear_squared += (shear / (outwards * share)).length_squared();
            sums.wall_nodes += 1.0;
            sums.wall_shear += shear;
            sums.wall_work += shear.dot(vector_at(u, place));
        }
    }
    sums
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
        &mut sums.wall_work,
        &mut sums.inner_gradient_squared,
        &mut sums.inner_divergence_squared,
        &mut sums.inner_vorticity_squared,
        &mut sums.rim_vorticity_squared,
        &mut sums.wall_shear_squared,
    ] {
        *squares *= rate * rate;
    }
    sums.wall_shear *= rate / h;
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
