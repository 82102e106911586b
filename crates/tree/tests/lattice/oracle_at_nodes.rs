//! The oracle that knows the lattice against the one for points.

use rand::SeedableRng;
use rand_philox::Philox;
use rles_lattice::{Face, Field, Region};
use rles_tree::{DVec3, Options, oracle};

use crate::case::{Case, noise, rms};
use crate::random::draw;

#[test]
fn the_ranks_potentials_add_up_to_those_of_the_points() {
    for (seed, accuracy) in (0..20).zip([1e-5, 1e-12].into_iter().cycle()) {
        let case = Case {
            options: Options::new(),
            faces: Face::Zero.all(),
            ..draw(&mut Philox::seed_from_u64(seed))
        };
        let nodes = Vec::from_iter(case.blocks.iter().flat_map(|block| block.region.iter()));
        let Region { low, high } = case.extent;
        let targets = [
            low,
            high.map(|end| end - 1),
            nodes[nodes.len() / 2],
            nodes[nodes.len() / 7],
        ];
        let charge = |node| 0.2 + noise(node);
        let mut sums = [0.0; 4];
        for rank in 0..case.ranks {
            let charges = Field::from_fn(&case.layout(rank), charge);
            let parts = oracle::potentials_at_nodes(case.spacing, accuracy, &charges, &targets);
            sums.iter_mut()
                .zip(parts.unwrap())
                .for_each(|(sum, part)| *sum += part);
        }
        let place = |node: &[i64; 3]| DVec3::from(node.map(|i| i as f64)) * case.spacing;
        let [sources, targets] =
            [&nodes[..], &targets].map(|of| Vec::from_iter(of.iter().map(place)));
        let charges = Vec::from_iter(nodes.into_iter().map(charge));
        let exact = oracle::potential(&case.unfolded(), &sources, &charges, &targets).unwrap();
        let miss = rms(sums.iter().zip(&exact).map(|(sum, exact)| sum - exact));
        assert!(
            miss <= accuracy * rms(exact.into_iter()),
            "{miss:e} in {case:?}"
        );
    }
}
