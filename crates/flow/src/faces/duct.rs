//! The flux of a flow with one way through, which is the stream's at every section.
//!
//! A sum leaves the uniform slope of its potential to a level's margins, whose small errors would
//! shake the pressure drop. The flux fixes that slope.

use crate::Setup;
use crate::boundary::Side;
use crate::grid::depth::DEEP;
use crate::grid::vectors::sum_over_blocks;
use crate::grid::{Grid, Vectors};
use rles_lattice::{Field, Ranks, all_without, each_block, rows};

/// The axis along which the flow passes, if the stream alone sets its flux.
fn way_through(setup: &Setup) -> Option<usize> {
    let sides = setup.sides();
    let is_way = |&axis: &usize| sides.0[axis].into_iter().all(Side::leads_out);
    let is_duct = sides.ways_out() == 1 && setup.has_solids() && setup.openings().next().is_none();
    (0..3).find(is_way).filter(|_| is_duct)
}

/// Takes from `w` its mean over the level's whole sections, and adds that slope to the potential.
pub(crate) fn keep_flux(
    ranks: &dyn Ranks,
    setup: &Setup,
    grid: &Grid,
    w: &mut Vectors,
    potential: &mut Field<f32>,
) {
    let Some(axis) = way_through(setup) else {
        return;
    };
    let (extent, deep) = (grid.layout.extent(), i64::from(DEEP));
    let inner = extent.with_ends(axis, extent.low[axis] + deep, extent.high[axis] - deep);
    let gaps = grid.layout.gaps(&extent).into_iter();
    let broken =
        gaps.map(|gap| extent.with_ends(axis, gap.low[axis] - deep, gap.high[axis] + deep));
    let whole = broken.fold(vec![inner], |whole, broken| all_without(whole, &broken));
    let [flux, volume] = sum_over_blocks(ranks, grid, |number| {
        let (block, w, mut sums) = (grid.block(number), w[axis].block(number), [0.0; 2]);
        for part in whole
            .iter()
            .map(|of| of.meet(&block))
            .filter(|of| !of.is_empty())
        {
            let row = |first| rows::sum(&w[block.offset(first)..][..part.counts()[0]]);
            sums = [
                sums[0] + part.rows().map(row).sum::<f64>(),
                sums[1] + part.nodes() as f64,
            ];
            for (node, share) in grid.on_walls(&part) {
                sums = [
                    sums[0] + (share - 1.0) * f64::from(w[block.offset(node)]),
                    sums[1] + share - 1.0,
                ];
            }
        }
        sums
    });
    if volume > 0.0 {
        let (mean, middle) = (
            flux / volume,
            (extent.low[axis] + extent.high[axis] - 1) as f64 / 2.0,
        );
        let slope = mean * grid.cell()[axis];
        each_block([&mut w[axis], potential], |_, block, [w, potential]| {
            rows::update(w, [], |w, []| w - mean as f32);
            for (potential, node) in potential.iter_mut().zip(block.iter()) {
                *potential += (slope * (node[axis] as f64 - middle)) as f32;
            }
        });
    }
}
