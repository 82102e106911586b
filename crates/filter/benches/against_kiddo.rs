//! The filter's value and gradient at every particle, three ways, on one thread.

use criterion::{Criterion, Throughput};
use glam::{DMat3, DVec3};
use kiddo::{ImmutableKdTree, SquaredEuclidean};
use rand::RngExt;
use rand_philox::Philox;
use rles_filter::{Cloud, Gaussian, Lattice, Slab};
use std::time::Duration;

const WIDTH: f64 = 2.5;

/// The same sums as [`Cloud::gradients`], over the results of kiddo's radius query.
fn through_kiddo(
    filter: Gaussian,
    positions: &[DVec3],
    values: &[DVec3],
    u: &mut [DVec3],
    a: &mut [DMat3],
) {
    let points: &[[f64; 3]] = bytemuck::cast_slice(positions);
    let tree = ImmutableKdTree::<f64, 3>::new_from_slice(points).unwrap();
    let sharpness = 6.0 / (WIDTH * WIDTH);
    let outer = |v: DVec3, d: DVec3| DMat3::from_cols(v * d.x, v * d.y, v * d.z);
    for (i, point) in points.iter().enumerate() {
        let (mut weight, mut value, mut offset, mut product) =
            (0.0, DVec3::ZERO, DVec3::ZERO, DMat3::ZERO);
        let near = tree
            .query(point)
            .within::<SquaredEuclidean<f64>>(filter.cutoff().powi(2));
        near.unsorted().visit(|found| {
            let (j, e) = (found.item as usize, (-sharpness * found.distance).exp());
            let moment = e * (positions[j] - positions[i]);
            weight += e;
            value += e * values[j];
            offset += moment;
            product += outer(values[j], moment);
        });
        u[i] = value / weight;
        a[i] = (product - outer(u[i], offset)) * (2.0 * sharpness / weight);
    }
}

fn filter_sums(criterion: &mut Criterion) {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()
        .unwrap();
    let side = std::env::var("SIDE").map_or(40, |side| side.parse().unwrap());
    let slab = Slab::whole(Lattice::new(DVec3::ZERO, DVec3::ONE, [side; 3], false));
    let mut random = Philox::from_u64_seed(1);
    let mut draw = || DVec3::from(random.random::<[f64; 3]>()) - 0.5;
    let positions: Vec<_> = slab
        .nodes()
        .map(|node| slab.lattice.position(node) + draw())
        .collect();
    let values: Vec<_> = slab.nodes().map(|_| draw()).collect();
    let count = positions.len();
    let (mut u, mut a, mut density) = (values.clone(), vec![DMat3::ZERO; count], vec![0.0; count]);
    let filter = Gaussian::normalised(WIDTH, 4.5).unwrap();
    let mut cloud = Cloud::new(filter, None).unwrap();

    let mut group = criterion.benchmark_group("filter");
    group
        .throughput(Throughput::Elements(count as u64))
        .sample_size(10);
    group
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_secs(1));
    group.bench_function("kiddo", |timer| {
        timer.iter(|| through_kiddo(filter, &positions, &values, &mut u, &mut a))
    });
    group.bench_function("cell list", |timer| {
        timer.iter(|| {
            cloud.rebuild(&positions).unwrap();
            cloud
                .gradients(&values, &positions, &mut u, &mut a, &mut density)
                .unwrap();
        });
    });
    group.finish();
}

fn main() {
    filter_sums(&mut Criterion::default().configure_from_args());
}
