//! Particles that have left a box of nodes, against the plain sum of their weights.

use rand::RngExt;
use rand_philox::Philox;
use rles_filter::{Departures, NodalSums, spread_weights};
use rles_lattice::{Region, rows};
use std::array::from_fn;
use std::collections::HashMap;

fn add_plainly(particles: &Departures, sums: &mut HashMap<[i64; 3], [f64; 4]>) {
    for node in particles.nodes.iter() {
        let (place, (cells, rest)) = (particles.held.offset(node), particles.common);
        let along: [_; 3] = from_fn(|axis| match particles.flat[axis] {
            true => (0, [1.0, 0.0, 0.0, 0.0, 0.0, 0.0]),
            false => spread_weights((particles.offsets[axis][place] + rest[axis]).into()),
        });
        for by in Region::of_counts([6; 3]).iter() {
            let weight: f64 = (0..3).map(|n| along[n].1[by[n] as usize]).product();
            let to = from_fn(|n| node[n] + cells[n] + along[n].0 as i64 + by[n]);
            for (channel, sum) in sums.entry(to).or_default().iter_mut().enumerate() {
                *sum += weight
                    * particles
                        .values
                        .get(channel)
                        .map_or(1.0, |of| of[place].into());
            }
        }
    }
}

#[test]
fn any_rows_offsets_and_flat_axes_give_the_plain_sum() {
    let mut sums = NodalSums::default();
    for seed in 0..60 {
        let mut random = Philox::new([seed, 0], 0);
        let flat: [_; 3] = from_fn(|_| random.random_bool(0.15));
        let counts = from_fn(|n| random.random_range(1..=[40, 11, 2][n]));
        let nodes = Region::of_counts(counts).shifted([-7, 3, 0]);
        let (held, mut exact) = (nodes.grown([seed as usize % 3; 3]), HashMap::new());
        sums.clear();
        // Later copies reach further, so the sums must move.
        for copy in 0..=seed % 3 {
            let size = [1e-3, 0.3, 1.2, 3.0][(seed / 3 + copy) as usize % 4];
            let mut draw =
                |size: f32| Vec::from_iter(held.iter().map(|_| random.random_range(-size..size)));
            let (values, offsets) = ([1.0; 3].map(&mut draw), [size; 3].map(&mut draw));
            let offsets = offsets.each_ref().map(Vec::as_slice);
            let particles = Departures {
                nodes,
                held,
                values: values.each_ref().map(Vec::as_slice),
                offsets,
                ranges: offsets.map(rows::range),
                common: ([19 * i64::from(copy), -2, 0], [0.4, 0.0, -0.5]),
                flat,
            };
            sums.add(&particles, 1.0);
            add_plainly(&particles, &mut exact);
        }
        let found = sums.channels();
        for node in found.region.iter() {
            for (channel, exact) in exact.remove(&node).unwrap_or_default().iter().enumerate() {
                let found = f64::from(found.values[found.offset(channel, node)]);
                assert!(
                    (found - exact).abs() < 2e-5,
                    "{seed} {node:?}: {found} for {exact}"
                );
            }
        }
        assert!(exact.values().all(|of| *of == [0.0; 4]), "{seed}");
    }
}
