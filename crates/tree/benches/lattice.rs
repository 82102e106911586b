//! The cost of the sum over a cube of nodes at 10⁻³, in `f32`, on the threads of `RAYON_NUM_THREADS`:
//! `cargo bench -p rles-tree --bench lattice -- 32 100`.

use std::alloc::System;
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_philox::Philox;
use rles_lattice::{Field, Layout, OneRank, Region};
use rles_tree::{DVec3, LatticeSum, Options};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const DEFAULT_SIDE: usize = 100;
const REPEAT_FOR: Duration = Duration::from_millis(500);
const CORE_IN_CELLS: f64 = 1.5;

fn best_seconds(mut work: impl FnMut()) -> f64 {
    let (first, mut best) = (Instant::now(), f64::INFINITY);
    while first.elapsed() < REPEAT_FOR {
        let start = Instant::now();
        work();
        best = best.min(start.elapsed().as_secs_f64());
    }
    best
}

fn bytes_held() -> usize {
    let stats = ALLOCATOR.stats();
    stats.bytes_allocated - stats.bytes_deallocated
}

fn measure(side: usize, periodic: bool) {
    let layout = Layout::dense(Region::of_counts([side; 3]), [periodic; 3], &OneRank);
    let (mut random, mut charges) = (Philox::seed_from_u64(1), Field::<f32>::zeros(&layout));
    charges
        .values_mut()
        .fill_with(|| random.random::<f32>() - 0.5);
    let mut sums = [(); 3].map(|()| charges.clone());
    let options = Options::new().tolerance(1e-3);

    let (before, start) = (bytes_held(), Instant::now());
    let mut sum = LatticeSum::new(&options, &layout, DVec3::ONE)
        .unwrap()
        .single_pass();
    let mut potentials = || {
        sum.potentials_across(&OneRank, &charges, &mut sums[0])
            .unwrap()
    };
    potentials();
    let first = 1e3 * start.elapsed().as_secs_f64();
    let potential = best_seconds(potentials);
    let bytes = (bytes_held() - before) as f64;

    let mut sum = LatticeSum::new(&options.core(CORE_IN_CELLS), &layout, DVec3::ONE).unwrap();
    let field = best_seconds(|| sum.field_across(&OneRank, &charges, &mut sums).unwrap());
    let [potential, field, bytes] =
        [1e9 * potential, 1e9 * field, bytes].map(|all| all / layout.nodes() as f64);
    let kind = if periodic { "periodic" } else { "open" };
    println!("{kind:<9}{side:>5}{potential:>14.1}{field:>10.1}{first:>14.1}{bytes:>14.1}");
}

fn main() {
    let mut sides = Vec::from_iter(std::env::args().filter_map(|side| side.parse().ok()));
    if sides.is_empty() {
        sides.push(DEFAULT_SIDE);
    }
    println!("box       side  potential ns  field ns  first sum ms  bytes a node");
    for side in sides {
        for periodic in [true, false] {
            // New threads have no buffers yet, so theirs count.
            let pool = rayon::ThreadPoolBuilder::new().build().unwrap();
            pool.install(|| measure(side, periodic));
        }
    }
}
