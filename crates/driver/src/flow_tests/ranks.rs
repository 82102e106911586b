//! Threads stand in for ranks, so that the default build tests halos and migration.

use super::carried::LADEN;
use super::levels::TOWED;
use super::solids::STIRRED;
use super::space::FREE_RING;
use super::{ABC, Flow, RING, Simulation, finish, settings};
use crate::{Settings, Team};
use glam::DVec3;
use rles_flow::Region;

fn on_ranks<T: Send>(count: usize, work: impl Fn(&Team) -> T + Sync) -> Vec<T> {
    rles_lattice::on_ranks(count, |ranks| work(&Team::new(ranks)))
}

/// On the leader, the velocity on all nodes at the end, then the flow at two probes and the loads.
fn outcome(mut simulation: Flow, team: &Team) -> Vec<DVec3> {
    finish(&mut simulation).unwrap();
    let nodes = simulation.nodes();
    let nodes = team.gather(nodes.own().iter().flat_map(Region::iter).collect());
    let mut all = Vec::from_iter(
        nodes
            .into_iter()
            .zip(team.gather(simulation.velocity().unwrap())),
    );
    all.sort_by_key(|(node, _)| *node);
    let mut velocity = Vec::from_iter(all.into_iter().map(|(_, velocity)| velocity));
    let probes = simulation
        .probe(&[DVec3::new(0.3, 0.2, 0.1), DVec3::new(1.0, -0.4, 0.95)])
        .unwrap();
    let scalars = simulation.probe_scalars(&[DVec3::new(0.1, -0.3, 0.0)]);
    if team.is_leader() {
        velocity.extend(simulation.tracers().iter().map(|of| of.position));
        velocity.extend(
            [scalars, simulation.fluxes()]
                .concat()
                .concat()
                .into_iter()
                .map(DVec3::splat),
        );
        velocity.extend(
            simulation
                .loads()
                .iter()
                .flat_map(|load| [load.force, load.torque]),
        );
        velocity.extend(
            probes
                .iter()
                .flat_map(|at| [at.velocity, at.pressure * DVec3::X]),
        );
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
        abc(&[
            "scheme.diffusion=expected",
            "drive={power: 0.5, below: 2.5}",
        ]),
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
        settings(
            FREE_RING,
            &["pressure.tolerance=1e-5", "force=[9, 0, 0]", "time.end=0.6"],
        ),
        settings(TOWED, &["pressure.tolerance=1e-5"]),
        settings(STIRRED, &["pressure.tolerance=1e-5", "time.end=0.1"]),
        settings(LADEN, &["pressure.tolerance=1e-5"]),
    ]
}

#[test]
fn any_number_of_ranks_gives_the_same_flow() {
    for (case, settings) in cases().iter().enumerate() {
        let flow = |ranks| on_ranks(ranks, |team| outcome(Flow::of(settings, team), team)).concat();
        let alone = flow(1);
        // Threads that stand in for many ranks wait long on each other over many levels.
        let counts = if settings.lattice.is_periodic() {
            &[2, 13][..]
        } else {
            &[5]
        };
        for &ranks in counts {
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
            let mut simulation = Flow::of(settings, team);
            (0..2).for_each(|_| simulation.step_towards(settings.end_time).unwrap());
            let mut saved = simulation.saved().unwrap();
            saved.id = team.gather(saved.id);
            for (_, column) in &mut saved.columns {
                *column = team.gather(std::mem::take(column));
            }
            let restored = Flow {
                simulation: Simulation::restore(&settings.setup(), team.shared(), saved).unwrap(),
                stops: simulation.stops.clone(),
            };
            assert_eq!(
                restored.diagnostics(),
                simulation.diagnostics(),
                "case {case}"
            );
            assert!(
                outcome(restored, team) == outcome(simulation, team),
                "case {case}"
            );
        });
    }
}
