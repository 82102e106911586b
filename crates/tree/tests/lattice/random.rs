//! Problems of mixed kinds, drawn from fixed seeds.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_philox::Philox;
use rles_lattice::{Block, Face, Region};
use rles_tree::{DVec3, Options};

use crate::case::{Case, Node, noise};

pub fn draw(random: &mut Philox) -> Case {
    // One long axis gives the octree several levels at little cost to the oracle.
    let long = random.random_range(0..3);
    let counts = from_fn(|axis| random.random_range(if axis == long { 20..90 } else { 2..20 }));
    let low = from_fn(|_| random.random_range(-50..50));
    let extent = Region::of_counts(counts).shifted(low);
    let (ranks, kept) = (
        random.random_range(1..5),
        [1.0, 1.0, 0.5][random.random_range(0..3)],
    );
    let sides: [usize; 3] = from_fn(|_| random.random_range(4..30));
    let mut blocks = Vec::new();
    for place in Region::of_counts(from_fn(|axis| counts[axis].div_ceil(sides[axis]))).iter() {
        let first = from_fn(|axis| low[axis] + place[axis] * sides[axis] as i64);
        let region = Region::of_counts(sides).shifted(first).meet(&extent);
        let owner = random.random_range(0..ranks);
        if blocks.is_empty() || random.random_bool(kept) {
            blocks.push(Block { region, owner });
        }
    }
    let unit = 10_f64.powf(random.random_range(-3.0..3.0));
    let stretch = [0.0, 0.1, 2.0][random.random_range(0..3)];
    let core = [0.0, 0.0, 1.5, random.random_range(0.0..5.0)][random.random_range(0..4)];
    let (mirrors, periods) = (
        [0.0, 0.0, 0.4][random.random_range(0..3)],
        random.random_range(0..4),
    );
    let mut face = || match random.random_bool(mirrors) {
        true => [Face::Mirror, Face::NegatedMirror][random.random_range(0..2)],
        false => Face::Zero,
    };
    Case {
        faces: from_fn(|_| [face(), face()]),
        options: Options::new().core(core * unit),
        tolerance: 10_f64.powf(random.random_range(-6.5..-1.0)),
        extent,
        blocks,
        periodic: from_fn(|_| random.random_bool(f64::from(periods) / 3.0)),
        spacing: DVec3::from(from_fn(|_| unit * (1.0 + stretch * random.random::<f64>()))),
        ranks,
        is_single_precision: random.random(),
    }
}

fn check_all(seeds: Range<u64>) {
    let fails = |&seed: &u64| std::panic::catch_unwind(|| check(seed)).is_err();
    assert_eq!(
        Vec::from_iter(seeds.filter(fails)),
        [0; 0],
        "these seeds failed"
    );
}

fn check(seed: u64) {
    let random = &mut Philox::seed_from_u64(seed);
    let mut cases = std::iter::repeat_with(|| draw(random));
    let case = cases.find(|case| case.unfolded().check().is_ok()).unwrap();
    let (low, counts) = (case.extent.low, case.extent.counts());
    let turns: [f64; 3] = from_fn(|axis| random.random_range(0..=counts[axis] / 2) as f64);
    let angle = |node: Node, turns: [f64; 3]| {
        let along = |n: usize| turns[n] * (node[n] - low[n]) as f64 / counts[n] as f64;
        TAU * (0..3).map(along).sum::<f64>()
    };
    let middle = case.blocks[0].region.low.map(|first| first + 1);
    case.check(&|node| match seed % 6 {
        0 | 1 => noise(node),
        2 => 1.0 + noise(node),
        3 => (angle(node, [1.0; 3]) + 0.4).cos(),
        4 => (angle(node, turns) + 0.4).cos(),
        _ => f64::from(node == middle) + 1e-3 * noise(node),
    });
}

#[test]
fn random_lattices_keep_the_tolerance() {
    check_all(0..48);
}

#[test]
#[ignore = "takes minutes"]
fn many_random_lattices_keep_the_tolerance() {
    check_all(48..1000);
}
