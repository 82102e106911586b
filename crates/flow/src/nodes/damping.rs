//! Damping of the grid scale.

use super::grid::{Grid, Vectors, convolve, on_block};
use super::surround::VELOCITY;
use super::vectors::{self, dot, total};
use rles_lattice::{Ranks, Stencil, each_block, rows};

/// The least rate at which the grid scale is damped, as a share of the flow's strain rate: without
/// the closure, and with it.
pub(super) const RATES: [f64; 2] = [0.05, 0.04];

/// Removes a share of the grid scale: `least`, or as much as it takes to lower the mean of `|w|²`
/// by `excess`. Returns the mean energy removed.
pub(super) fn damp(
    ranks: &dyn Ranks,
    grid: &Grid,
    [least, excess]: [f64; 2],
    w: &mut Vectors,
    fine: &mut Vectors,
) -> f64 {
    let nodes = grid.layout.nodes() as f64;
    if least == 0.0 && excess <= 0.0 {
        return 0.0;
    }
    let [overlap, fine_squared] = separate(ranks, grid, w, fine).map(|sum| sum / nodes);
    // The mean of |w − s·fine|² falls by `2 s·overlap − s²·fine_squared`.
    let root = (overlap * overlap - excess * fine_squared).max(0.0).sqrt();
    let needed = match excess > 0.0 && overlap > 0.0 {
        true => excess / (overlap + root),
        false => 0.0,
    };
    let share = least.max(needed).min(1.0);
    vectors::add(w, -share, fine);
    share * (overlap - 0.5 * share * fine_squared)
}

/// Fills `fine` with the grid scale of `w`, and gives `Σ w · fine` and `Σ |fine|²`.
fn separate(ranks: &dyn Ranks, grid: &Grid, w: &Vectors, fine: &mut Vectors) -> [f64; 2] {
    // This removes the shortest wave, and passes long ones to sixth order.
    let smoothing = Stencil::differences(&[0.0, 0.0, 1.0 / 64.0]);
    let halo = grid.around(smoothing.reach());
    let views = grid.gather(ranks, &halo, w.each_ref(), VELOCITY);
    let parts = each_block(fine.each_mut(), |number, _, fine| {
        let w = on_block(w, number);
        for axis in 0..3 {
            convolve(&smoothing, &views[axis], number, fine[axis]);
            rows::update(fine[axis], [w[axis]], |smooth, [w]| w - smooth);
        }
        let fine = fine.map(|of| &*of);
        [dot(w, fine), dot(fine, fine)]
    });
    total(ranks, parts)
}
