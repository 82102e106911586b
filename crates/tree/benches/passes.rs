//! The time of each pass of the FMM, on one thread: `cargo bench -p rles-tree`.

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, UnitSphere};
use rand_philox::Philox;
use rles_tree::{DVec3, Options, Tree};

const POINTS: usize = 200_000;
const BUILD_PASSES: [&str; 2] = ["octree", "plan"];
const SUM_PASSES: [&str; 8] = [
    "charges", "upward", "near", "across", "images", "downward", "results", "estimate",
];

fn time_in(tree: &Tree, pass: &str) -> Duration {
    let timing = tree.timings().iter().find(|(name, _)| *name == pass);
    timing.expect("the tree times this pass").1
}

fn passes(
    criterion: &mut Criterion,
    name: &str,
    options: Options,
    points: &[DVec3],
    charges: &[f64],
) {
    let mut tree = Tree::new(&options, points).unwrap();
    let mut field = tree.field(charges).unwrap();
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Elements(POINTS as u64));
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    // A pass runs only as part of the whole, so each sample is a single run of it.
    group
        .warm_up_time(Duration::from_nanos(1))
        .measurement_time(Duration::from_nanos(1));
    for pass in BUILD_PASSES.into_iter().chain(SUM_PASSES) {
        let mut run = |rounds: u64| {
            let before = time_in(&tree, pass);
            for _ in 0..rounds {
                if BUILD_PASSES.contains(&pass) {
                    tree.rebuild(points, None).unwrap();
                } else {
                    tree.field_into(charges, &mut field).unwrap();
                }
            }
            time_in(&tree, pass) - before
        };
        group.bench_function(pass, |bencher| bencher.iter_custom(&mut run));
    }
    group.finish();
}

fn main() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1);
    pool.use_current_thread().build_global().unwrap();
    let mut random = Philox::seed_from_u64(0);
    let charges: Vec<f64> = (0..POINTS)
        .map(|_| random.random_range(-0.5..0.5))
        .collect();
    let cube: Vec<_> = (0..POINTS)
        .map(|_| DVec3::from_array(random.random()))
        .collect();
    let star = |point: &DVec3| {
        let radius = ((0.999 * point.x).powf(-2.0 / 3.0) - 1.0).powf(-0.5);
        DVec3::from(UnitSphere.sample(&mut random)) * radius
    };
    let plummer: Vec<_> = cube.iter().map(star).collect();

    let mut criterion = Criterion::default().configure_from_args();
    for tolerance in [1e-3, 1e-6, 1e-9] {
        let free = Options::new().tolerance(tolerance);
        let cases = [
            ("cube", free, &cube),
            ("plummer", free, &plummer),
            ("periodic", free.periodic(DVec3::ONE), &cube),
        ];
        for (cloud, options, points) in cases {
            passes(
                &mut criterion,
                &format!("{cloud}-{tolerance:e}"),
                options,
                points,
                &charges,
            );
        }
    }
    criterion.final_summary();
}
