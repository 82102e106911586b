//! One sum over several ranks, which are threads here.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Barrier, Mutex};

use glam::{DVec3, dvec3};
use rles_tree::{Error, Matrix, Method, Options, Ranks, Tree};

use crate::clouds::{Charges, Cloud};
use crate::judge::{Kind, Problem, errors};

struct Post {
    /// `boxes[to][from]`
    boxes: Vec<Mutex<Vec<Vec<u8>>>>,
    barrier: Barrier,
}

struct Member<'a> {
    rank: usize,
    post: &'a Post,
    received: AtomicUsize,
}

impl Ranks for Member<'_> {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.post.boxes.len()
    }

    fn exchange(&self, outgoing: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        assert_eq!(outgoing.len(), self.count());
        for (inbox, message) in self.post.boxes.iter().zip(outgoing) {
            inbox.lock().unwrap()[self.rank] = message;
        }
        self.post.barrier.wait();
        let incoming = self.post.boxes[self.rank].lock().unwrap().clone();
        self.post.barrier.wait();
        self.received
            .fetch_add(incoming.iter().map(Vec::len).sum(), Ordering::Relaxed);
        incoming
    }
}

fn on_ranks<R: Send>(count: usize, work: impl Fn(&Member) -> R + Sync) -> Vec<R> {
    let boxes = (0..count)
        .map(|_| Mutex::new(vec![Vec::new(); count]))
        .collect();
    let (post, work) = (
        &Post {
            boxes,
            barrier: Barrier::new(count),
        },
        &work,
    );
    std::thread::scope(|scope| {
        let start = |rank| {
            scope.spawn(move || {
                work(&Member {
                    rank,
                    post,
                    received: AtomicUsize::new(0),
                })
            })
        };
        let threads: Vec<_> = (0..count).map(start).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    })
}

/// Which of some ranks holds the point of a row.
type Owner = fn(usize, DVec3, usize) -> usize;

const SLABS: Owner = |_, point, ranks| (point.z.rem_euclid(1.0) * ranks as f64) as usize % ranks;
const DEALT: Owner = |row, _, ranks| row % ranks;
const LAST_ONLY: Owner = |_, _, ranks| ranks - 1;

/// The results in the order of the targets, and the most bytes that a rank received.
fn shared_sum(
    problem: &Problem,
    options: &Options,
    ranks: usize,
    owner: Owner,
) -> (Vec<Matrix>, usize) {
    let targets = problem.targets.as_ref().unwrap_or(&problem.sources);
    let parts = on_ranks(ranks, |member| {
        let own = |points: &[DVec3]| -> (Vec<usize>, Vec<DVec3>) {
            let rows = points.iter().copied().enumerate();
            rows.filter(|&(row, point)| owner(row, point, ranks) == member.rank)
                .unzip()
        };
        let ((source_rows, sources), (rows, targets)) = (own(&problem.sources), own(targets));
        let share = Problem {
            charges: source_rows
                .iter()
                .map(|&row| problem.charges[row])
                .collect(),
            vectors: source_rows
                .iter()
                .map(|&row| problem.vectors[row])
                .collect(),
            ..problem.clone()
        };
        let mut tree = Tree::new(options, &[]).unwrap();
        let separate = problem.targets.as_ref().map(|_| &targets[..]);
        tree.rebuild_across(member, &sources, separate).unwrap();
        let results = share.sum_on(&mut tree, member);
        assert_eq!(tree.missed_tolerance(), None, "{problem:?}");
        (rows, results, member.received.load(Ordering::Relaxed))
    });
    let mut all = vec![[[f64::NAN; 3]; 3]; targets.len()];
    for (rows, results, _) in &parts {
        rows.iter()
            .zip(results)
            .for_each(|(&row, &result)| all[row] = result);
    }
    (all, parts.iter().map(|part| part.2).max().unwrap())
}

/// Compares every target with one process's sum, and a few with the oracle.
fn holds(problem: &Problem, (method, tolerance): (Method, f64), ranks: usize, owner: Owner) {
    let options = problem.kernel.method(method).tolerance(tolerance);
    let (found, _) = shared_sum(problem, &options, ranks, owner);
    let (alone, _) = shared_sum(
        problem,
        &problem.kernel.tolerance(tolerance / 100.0),
        1,
        DEALT,
    );
    let few = &problem.targets.as_ref().unwrap_or(&problem.sources)[..found.len().min(20)];
    let exact = problem.exact(few);
    for error in [errors(&found, &alone), errors(&alone[..few.len()], &exact)].concat() {
        assert!(
            error < tolerance,
            "{error:e} on {ranks} ranks, {}",
            problem.name
        );
    }
}

#[test]
fn any_split_keeps_the_tolerance() {
    let clouds = [
        (Cloud::Lattice, Charges::Smooth),
        (Cloud::Plummer, Charges::Signed),
        (Cloud::Clumps, Charges::OneSigned),
    ];
    for (cloud, charges) in clouds {
        let free = Problem::of(cloud, charges, 8000, 4);
        let periodic = free.clone().periodic(DVec3::ONE).core(0.02);
        for problem in [free, periodic] {
            for (ranks, owner) in [(2, SLABS), (7, SLABS), (3, DEALT), (3, LAST_ONLY)] {
                holds(&problem, (Method::Fmm, 1e-3), ranks, owner);
            }
        }
    }
}

#[test]
fn targets_potentials_and_wrapped_slabs_are_shared_too() {
    let sides = dvec3(1.5, 2.0, 1.0);
    let mut problem =
        Problem::of(Cloud::Uniform, Charges::OneSigned, 5000, 2).at(Cloud::Surface.points(2000, 3));
    holds(&problem, (Method::Fmm, 1e-7), 4, SLABS);
    holds(&problem, (Method::Direct, 1e-7), 3, SLABS);
    problem = problem.moved(|point| point * sides * 2.0).periodic(sides);
    for kind in [Kind::Field, Kind::Potential] {
        problem.kind = kind;
        holds(&problem, (Method::Fmm, 1e-4), 5, SLABS);
    }
}

#[test]
fn every_kernel_and_open_axes_are_shared_too() {
    for (axes, kind) in (2..).zip(Kind::BEYOND_CHARGES) {
        let problem = Problem::of(Cloud::Uniform, Charges::OneSigned, 4500, axes).summing(kind);
        let problem = problem.periodic_along(DVec3::splat(0.6), axes);
        holds(&problem, (Method::Fmm, 1e-3), 3, SLABS);
    }
}

#[test]
fn ranks_measure_the_error_of_clumps_together() {
    let problem = crate::specks::problem(35341);
    for (ranks, owner) in [(3, SLABS), (5, DEALT), (2, LAST_ONLY)] {
        holds(&problem, (Method::Fmm, 1e-5), ranks, owner);
    }
}

#[test]
fn ranks_agree_on_the_precision_that_one_of_them_needs() {
    let mut problem = Problem::of(Cloud::Uniform, Charges::Signed, 3000, 6);
    problem.sources[..500]
        .iter_mut()
        .for_each(|point| *point *= 1e-14);
    holds(&problem, (Method::Fmm, 1e-3), 3, SLABS);
}

#[test]
fn a_rank_receives_a_small_part_of_the_cloud() {
    let problem =
        Problem::of(Cloud::Lattice, Charges::Smooth, 64 * 64 * 64, 0).periodic(DVec3::ONE);
    let (_, received) = shared_sum(&problem, &problem.kernel.tolerance(1e-2), 8, SLABS);
    let whole = size_of_val(&problem.sources[..]) + size_of_val(&problem.charges[..]);
    assert!(received < whole / 3, "{received} bytes of {whole}");
}

#[test]
fn bad_input_on_one_rank_is_an_error_on_all() {
    let points = Cloud::Uniform.points(400, 1);
    let outcomes = on_ranks(3, |member| {
        let bad = if member.rank == 1 { f64::NAN } else { 0.5 };
        let mut tree = Tree::new(&Options::new(), &[]).unwrap();
        let mut field = vec![DVec3::ZERO; points.len()];
        let rebuilt = tree.rebuild_across(member, &[DVec3::splat(bad)], None);
        let unbuilt = tree.field_across(member, &[1.0], &mut field[..1]);
        tree.rebuild_across(member, &points, None).unwrap();
        let summed = tree.field_across(member, &[bad; 400], &mut field);
        [
            rebuilt,
            unbuilt,
            summed,
            tree.field_into(&[1.0; 400], &mut field),
        ]
    });
    for (rank, outcome) in outcomes.into_iter().enumerate() {
        let cause = |what| {
            if rank == 1 {
                Error::NotFinite { what, row: 1 }
            } else {
                Error::OtherRank(1)
            }
        };
        assert_eq!(
            outcome,
            [
                cause("source"),
                Error::NotBuilt,
                cause("charge"),
                Error::NotBuilt
            ]
            .map(Err)
        );
    }
}
