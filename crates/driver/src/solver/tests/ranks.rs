//! Threads stand in for ranks, so that the default build tests halos and migration.

use super::{ABC, RING, Simulation, finish, settings};
use crate::solver::Restored;
use crate::{Settings, Team};
use glam::DVec3;
use rles_tree::Ranks;
use std::sync::mpsc::{Receiver, Sender, channel};

struct Channels {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Vec<Receiver<Vec<u8>>>,
}

impl Ranks for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.to.len()
    }

    fn exchange(&self, outgoing: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        self.to
            .iter()
            .zip(outgoing)
            .for_each(|(to, bytes)| to.send(bytes).unwrap());
        self.from.iter().map(|from| from.recv().unwrap()).collect()
    }
}

fn on_ranks<T: Send>(count: usize, work: impl Fn(&Team) -> T + Sync) -> Vec<T> {
    let mut ranks: Vec<_> = (0..count)
        .map(|rank| Channels {
            rank,
            to: Vec::new(),
            from: Vec::new(),
        })
        .collect();
    for pair in 0..count * count {
        let (to, from) = channel();
        ranks[pair / count].to.push(to);
        ranks[pair % count].from.push(from);
    }
    std::thread::scope(|scope| {
        let running: Vec<_> = ranks
            .into_iter()
            .map(|rank| scope.spawn(|| work(&Team::new(rank))))
            .collect();
        running
            .into_iter()
            .map(|rank| rank.join().unwrap())
            .collect()
    })
}

/// The velocity on this rank's nodes at the end, then on the last rank at two probes.
fn outcome(mut simulation: Simulation) -> Vec<DVec3> {
    finish(&mut simulation).unwrap();
    let mut velocity = simulation.snapshot().unwrap().velocity.to_vec();
    let probes = simulation
        .probe(&[DVec3::new(0.3, 0.2, 0.1), DVec3::new(1.0, -0.4, 1.1)])
        .unwrap();
    let team = &simulation.domain.team;
    if team.rank() + 1 == team.count() {
        velocity.extend(probes);
    }
    velocity
}

fn cases() -> Vec<Settings> {
    let stream = "initial.velocity=[sin(z) + cos(y), sin(x) + cos(z), sin(y) + cos(x) + 17]";
    let abc = |changes: &[&str]| {
        settings(
            ABC,
            &[&["pressure.tolerance=1e-5", stream], changes].concat(),
        )
    };
    vec![
        abc(&["force=[sin(z), t, cos(z)]", "time.step=auto"]),
        abc(&["scheme.diffusion=expected"]),
        abc(&[
            "scheme.increments=independent",
            "scheme.copies=2",
            "viscosity=0.4",
        ]),
        abc(&["scheme.reseed_every=3", "scheme.copies=2"]),
        abc(&["scheme.preset=paper", "time.step=0.005", "time.end=0.015"]),
        settings(
            RING,
            &[
                "pressure.tolerance=1e-5",
                "force=[0.5, 0, 4]",
                "time.end=0.8",
            ],
        ),
    ]
}

#[test]
fn any_number_of_ranks_gives_the_same_flow() {
    for (case, settings) in cases().iter().enumerate() {
        let flow = |ranks| {
            on_ranks(ranks, |team| {
                outcome(Simulation::start(settings, team).unwrap())
            })
            .concat()
        };
        let alone = flow(1);
        for ranks in [2, 7] {
            let shared = flow(ranks);
            let miss = shared
                .iter()
                .zip(&alone)
                .map(|(a, b)| a.distance(*b))
                .fold(0.0, f64::max);
            assert_eq!(shared.len(), alone.len());
            assert!(
                miss < 2e-5,
                "case {case} on {ranks} ranks is off by {miss:e}"
            );
        }
    }
}

#[test]
fn a_restored_state_goes_on_to_the_same_bits_wherever_its_particles_come_from() {
    for (case, settings) in cases().iter().enumerate() {
        on_ranks(2, |team| {
            let mut simulation = Simulation::start(settings, team).unwrap();
            (0..2).for_each(|_| simulation.advance_towards(settings.end_time).unwrap());
            let saved = simulation.saved();
            let to_leader = |&(name, width, values): &(&str, usize, &[f64])| {
                (name.to_owned(), width, team.gather(values.to_vec()))
            };
            let restored = Restored {
                scalars: saved
                    .scalars
                    .iter()
                    .map(|&(name, value)| (name.to_owned(), value))
                    .collect(),
                id: team.gather(saved.id.to_vec()),
                columns: saved.columns.iter().map(to_leader).collect(),
            };
            let restored = Simulation::restore(settings, team, restored).unwrap();
            assert_eq!(
                restored.diagnostics(),
                simulation.diagnostics(),
                "case {case}"
            );
            assert!(outcome(restored) == outcome(simulation), "case {case}");
        });
    }
}
