//! All that is made of the velocity gradient, worked out while it is in the cache.

use super::coarse::{CellSums, Coarse};
use super::weights::Weights;
use crate::boundary::Side;
use crate::grid::surround::VELOCITY;
use crate::grid::tier::Tier;
use crate::grid::vectors::weighted_dot;
use crate::grid::{Grid, Plane, Vectors, as_vector, on_block, share_of, vector_at};
use crate::measures::{Sums, Tally};
use glam::DVec3;
use rles_lattice::{Field, Ranks, Region, Stencil, Tile, each_block, rows, with_scratch};

pub(crate) type Gradient<'a> = [[&'a [f32]; 3]; 3];

/// `tr A² = Σ A_ab A_ba`
pub(crate) fn trace_of_square(a: Gradient, out: &mut [f32]) {
    let [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]] = a;
    rows::squares(out, [xx, yy, zz]);
    rows::update(out, [xy, yx, xz, zx, yz, zy], |sum, [a, b, c, d, e, f]| {
        sum + 2.0 * (a * b + c * d + e * f)
    });
}

/// `tr A`
pub(crate) fn trace(a: Gradient, out: &mut [f32]) {
    rows::update(out, [a[0][0], a[1][1], a[2][2]], |_, [x, y, z]| x + y + z);
}

/// One component of the curl.
pub(crate) fn curl(a: Gradient, axis: usize, out: &mut [f32]) {
    let [next, last] = [1, 2].map(|turn| (axis + turn) % 3);
    rows::update(out, [a[last][next], a[next][last]], |_, [p, m]| p - m);
}

/// Fills `source` with `tr A²`, and tallies the flow in the grid's units, block by block. With a
/// coarse lattice it also sums the square of the finest scale of `u`, `‖A‖²` and `‖A‖⁴` over its cells.
/// Vorticity whose square is below `least_spin` has no moments.
pub(crate) fn survey(
    ranks: &dyn Ranks,
    grid: &Grid,
    [w, u]: [&Vectors; 2],
    (weights, least_spin): (Option<&Weights>, f32),
    coarse: Option<&Coarse>,
    source: &mut Field<f32>,
) -> (Vec<Tally>, Vec<CellSums>) {
    let halo = grid.for_slopes(None);
    let views = grid.gather(ranks, &halo, u.each_ref(), VELOCITY);
    let fine_scale = fine_scale();
    let parts = each_block([source], |number, block, [source]| {
        let mut tally = Tally::default();
        let mut cells = coarse.map(|coarse| coarse.begin(block));
        let own_in_margin = grid.depths(number).and(grid.own.as_ref());
        grid.each_gradient(&views, (number, block), |plane, a, around| {
            trace_of_square(a, plane.of_mut(source));
            let [w, u] = [w, u].map(|v| on_block(v, number).map(|v| plane.of(v)));
            with_scratch([plane.nodes.nodes()], |[work]| {
                let weights = weights.map(|of| (of.on(number).map(|of| plane.of(of)), least_spin));
                tally = tally.merge(tally_plane(grid, (number, plane), [w, u], weights, a, work));
                if let Some(cells) = &mut cells {
                    let shares = weights.map(|of| of.0[1]);
                    let own = own_in_margin.map(|of| plane.of(of.block(number)));
                    with_scratch([work.len()], |[fine]| {
                        fine_squared(&fine_scale, around, &plane.nodes, fine);
                        grid.keep_inner(number, &plane.nodes, fine);
                        add_to_cells(cells, &plane.nodes, [fine, work], [shares, own]);
                    });
                }
            });
        });
        (tally, cells.map(CellSums::finish))
    });
    let (tallies, cells): (_, Vec<_>) = parts.into_iter().unzip();
    (tallies, cells.into_iter().flatten().collect())
}

/// Only a level's exposed nodes count. Its margin, and what lies under its child, are kept smooth,
/// and would make the flow beside them seem less rough than it is.
fn add_to_cells(
    cells: &mut CellSums,
    plane: &Region,
    [fine, strain]: [&mut [f32]; 2],
    [shares, own]: [Option<&[f32]>; 2],
) {
    with_scratch([strain.len(); 2], |[weights, fourth]| {
        rows::squares(fourth, [strain]);
        match shares {
            Some(shares) => rows::update(weights, [shares], |_, [of]| if_exposed(of, of)),
            None => weights.fill(1.0),
        }
        for (channel, values) in [fine, strain, fourth].into_iter().enumerate() {
            if shares.is_some() {
                rows::update(values, [weights], |value, [weight]| weight * value);
            }
            cells.add(channel, plane, values);
        }
        cells.add(3, plane, weights);
        if let Some(own) = own {
            rows::update(weights, [own], |_, [own]| 1.0 - own);
            cells.add(4, plane, weights);
        }
    });
}

/// Zero at a node that is mostly another level's. One in a corner of three walls has an eighth of its share.
#[inline(always)]
fn if_exposed(value: f32, share: f32) -> f32 {
    if share > 0.12 { value } else { 0.0 }
}

/// Along each axis, what takes `v` from `u`: the shortest waves that the filter passes. Those that
/// it stops would say more of the step's length than of the flow.
pub(crate) fn fine_scale() -> Stencil {
    super::damping::smoothing().change()
}

/// The square of what a stencil, added up over the axes, makes of some vectors.
pub(crate) fn fine_squared<const N: usize>(
    stencil: &Stencil,
    vectors: [Tile<f32>; N],
    plane: &Region,
    out: &mut [f32],
) {
    with_scratch([plane.nodes(); N], |mut fine| {
        for (tile, fine) in vectors.into_iter().zip(&mut fine) {
            stencil.along(0, tile, plane, fine);
            (1..3).for_each(|axis| stencil.add_along(axis, tile, plane, fine));
        }
        rows::squares(out, fine.map(|of| &*of));
    });
}

/// Also fills `strain` with `‖A‖²`, which is zero in an edge.
fn tally_plane(
    grid: &Grid,
    (number, plane): (usize, Plane),
    [w, u]: [[&[f32]; 3]; 2],
    weights: Option<([&[f32]; 2], f32)>,
    a: Gradient,
    strain: &mut [f32],
) -> Tally {
    let (mut tally, nodes) = (Tally::default(), &plane.nodes);
    let Tally { sums, tops } = &mut tally;
    let [counted, share] = weights.map_or([None; 2], |of| of.0.map(Some));
    let total = |values: &[f32], weights: Option<&[f32]>| {
        weights.map_or_else(|| rows::sum(values), |of| rows::dot(values, of))
    };
    with_scratch([nodes.nodes(); 5], |[work, kept, x, y, z]| {
        sums.nodes = nodes.nodes() as f64;
        sums.particles = counted.map_or(sums.nodes, rows::sum);
        sums.carried = w.map(|w| total(w, counted)).into();
        sums.carried_squared = weighted_dot(w, w, counted);
        rows::squares(work, u);
        sums.velocity = u.map(|u| total(u, counted)).into();
        sums.velocity_squared = total(work, counted);
        tops.speed = largest_exposed(work, share).sqrt();

        rows::squares::<9>(strain, std::array::from_fn(|entry| a[entry / 3][entry % 3]));
        tops.gradient = largest_exposed(strain, share).sqrt();
        grid.keep_inner(number, nodes, strain);
        sums.inner_gradient_squared = total(strain, share);
        sums.inner_gradient_fourth = rows::weighted_dot(strain, strain, share);
        trace(a, work);
        sums.inner_divergence_squared = rows::weighted_dot(work, work, share);

        let mut omega = [x, y, z];
        for (axis, omega) in omega.iter_mut().enumerate() {
            curl(a, axis, omega);
        }
        rows::squares(work, omega.each_ref().map(|of| &**of));
        sums.vorticity_squared = total(work, counted);
        let Some(share) = share else {
            sums.inner_vorticity_squared = sums.vorticity_squared;
            return *sums = sums.plus(halves_on_walls(grid, nodes, [w, u], work));
        };
        let least = weights.map_or(0.0, |of| of.1);
        rows::update(
            kept,
            [share, work],
            |_, [share, spin]| if spin >= least { share } else { 0.0 },
        );
        let weighted_moments = |values: &mut [f32]| {
            rows::update(values, [kept], |value, [share]| value * share);
            let (sum, moment) = moments(nodes, values);
            (sum, moment * grid.cell())
        };
        (sums.inner_vorticity_squared, sums.inner_moment) = weighted_moments(work);
        for (omega, unit) in omega.into_iter().zip(DVec3::AXES) {
            let (circulation, moment) = weighted_moments(omega);
            sums.inner_vorticity += circulation * unit;
            sums.inner_impulse += moment.cross(unit);
        }
    });
    *sums = sums.plus(shear_on_walls(grid, nodes, (u, counted), a));
    tally
}

/// The largest of some values, but for those at nodes that are mostly another level's.
pub(crate) fn largest_exposed(values: &[f32], shares: Option<&[f32]>) -> f64 {
    let Some(shares) = shares else {
        return rows::largest(values);
    };
    with_scratch([values.len()], |[exposed]| {
        rows::update(exposed, [values, shares], |_, [value, share]| {
            if_exposed(value, share)
        });
        rows::largest(exposed)
    })
}

/// What takes from the sums over a plane the part of each cell that lies beyond a wall.
fn halves_on_walls(grid: &Grid, plane: &Region, fields: [[&[f32]; 3]; 2], spins: &[f32]) -> Sums {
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
        sums.inner_vorticity_squared += change * spin;
    }
    sums
}

fn shear_on_walls(
    grid: &Grid,
    plane: &Region,
    (u, counted): ([&[f32]; 3], Option<&[f32]>),
    a: Gradient,
) -> Sums {
    let (mut sums, fluid) = (Sums::default(), grid.within(1, Side::is_wall));
    for (axis, end, _) in grid.sides.each().filter(|face| face.2 == Side::NoSlip) {
        let outwards = 2.0 * [-1.0, 1.0][end] / grid.cell()[axis];
        for node in grid.face(axis, end).meet(plane).iter() {
            let (place, of_cell) = (plane.offset(node), share_of(&fluid, node));
            let weight = counted.map_or(of_cell, |of| of[place].into());
            let mut shear = vector_at(a.map(|of| of[axis]), place);
            shear[axis] = 0.0;
            sums.wall_shear_squared += weight / of_cell * shear.length_squared();
            sums.wall_nodes += weight / of_cell;
            sums.wall_shear += outwards * weight * shear;
            sums.wall_work += outwards * weight * shear.dot(vector_at(u, place));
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

/// A tally in the flow's own units, from one in the grid's. Its sums are over cells of the finest
/// level, and its largest rates are those that would limit that level's step as much.
pub(crate) fn in_own_units(mut tally: Tally, tier: &Tier, unit: f64) -> Tally {
    let (lattice, coarseness) = (&tier.lattice, (tier.number as f64).exp2());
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
    tops.gradient *= rate * coarseness;
    tops.acceleration *= acceleration * coarseness;
    // Wall units are counted in the finest spacing.
    sums.wall_shear_squared *= coarseness.powi(4);
    *sums = Sums {
        nodes: sums.nodes,
        ..sums.times(tier.node_volume)
    };
    tally
}
