//! The vector kernels against their scalar twin.

use glam::DVec3;
use rles_lattice::{Face, Field, Layout, OneRank, Region};

use super::Float;
use super::grid::Grid;
use super::levels::Level;
use super::octant::Part;
use super::split::Order;
use crate::simd::Level as Simd;

fn instruction_sets_agree<W: Float>(spacing: DVec3) {
    let layout = Layout::dense(
        Region::of_counts([45, 27, 13]),
        [false, true, false],
        &OneRank,
    );
    let charges = Field::from_fn(&layout, |[x, y, z]| W::of(((x * x + y * z) % 7 - 3) as f64));
    let part = |derivative| Part {
        derivative,
        scale: 1.0,
    };
    let results = Simd::available().into_iter().map(|simd| {
        let grid = Grid::finest(&layout, spacing, Face::Zero.all());
        let mut sums = [(); 4].map(|()| Field::<f64>::zeros(&layout));
        let parts = [None, Some(0), Some(1), Some(2)].map(part);
        Level::new(grid, 1.5, Order::within(1e-3), simd).sum(&OneRank, &charges, &parts, &mut sums);
        sums.map(Field::into_values).concat()
    });
    let mut results: Vec<_> = results.collect();
    let portable = results.pop().unwrap();
    let largest = portable
        .iter()
        .fold(0.0, |most, value| value.abs().max(most));
    assert!(largest > 1.0);
    for (vector, scalar) in results
        .iter()
        .flat_map(|result| result.iter().zip(&portable))
    {
        assert!((vector - scalar).abs() <= 64.0 * W::EPSILON * largest);
    }
}

#[test]
fn every_instruction_set_gives_the_portable_result() {
    for spacing in [DVec3::ONE, DVec3::new(1.0, 1.3, 0.9)] {
        instruction_sets_agree::<f32>(spacing);
        instruction_sets_agree::<f64>(spacing);
    }
}
