//! Bodies that the flow moves, or that are steered. Every rank works out the same.
//!
//! A step's acceleration comes from the load of the step before. The part of that load which was
//! the fluid's own inertia is taken out, and joins the body's. That keeps a light body stable.

mod bulk;
mod contacts;
pub(crate) mod freedom;
pub(crate) mod six;
pub(crate) mod track;

use crate::saved::incomplete;
use crate::{Body, Load, Result, Saved, Setup};
use bulk::Bulk;
use contacts::Party;
pub use freedom::{Freedom, Turning};
use glam::{DMat3, DQuat, DVec3};
use six::{Inertia, Mobility, Six};
use track::Track;

/// Steps are stable while the added mass is under twice what is counted, but counting too much feeds
/// a swing. So it is doubled only after this many steps in a row whose changes of acceleration reverse
/// and grow, as near a wall. Each step keeps the next share of the excess.
const MOST_SWINGS: f64 = 4.0;
const KEPT_CAUTION: f64 = 0.99;

/// The most radians of a spring's swing in a step.
const SWING_A_STEP: f64 = 0.05;

struct Mover {
    freedom: Freedom,
    bulk: Bulk,
    /// The fluid's, as the body stood at the start.
    added: Inertia,
    /// The times that this is counted.
    caution: f64,
    swings: f64,
    /// Of its acceleration, in the last step.
    change: Six,
}

/// For each body, if it is free.
#[derive(Default)]
pub(crate) struct Movers(Vec<Option<Mover>>);

/// The mean acceleration that a body's formulas give it between two times, or that at one time.
fn given_rate(body: &Body, [from, to]: [f64; 2]) -> Six {
    match to - from {
        _ if body.motions().next().is_none() => Six::default(),
        0.0 => body.given(to, true).rate(1),
        dt => (body.given(to, true).rate(0) - body.given(from, true).rate(0)) * dt.recip(),
    }
}

impl Movers {
    /// Puts the free bodies on their tracks.
    pub fn new(setup: &mut Setup) -> Self {
        setup.bodies.iter_mut().for_each(|body| body.track = None);
        let mover = |number: usize| {
            let freedom = setup.bodies[number].freedom?;
            Some(Mover {
                bulk: Bulk::new(setup, number, &freedom),
                freedom,
                added: Inertia::default(),
                caution: 1.0,
                swings: 0.0,
                change: Six::default(),
            })
        };
        let this = Self((0..setup.bodies.len()).map(mover).collect());
        for body in &mut setup.bodies {
            body.track = body
                .freedom
                .map(|of| Track::new(0.0, Six(of.velocity, DVec3::ZERO)));
        }
        this
    }

    /// The numbers of the free bodies.
    pub fn numbers(&self) -> Vec<usize> {
        (0..self.0.len())
            .filter(|&number| self.0[number].is_some())
            .collect()
    }

    /// Gives them their added masses in that order.
    pub fn weigh(&mut self, setup: &mut Setup, added: Vec<Inertia>) {
        std::iter::zip(self.0.iter_mut().flatten(), added)
            .for_each(|(mover, added)| mover.added = added);
        for (mover, body) in std::iter::zip(&self.0, &mut setup.bodies) {
            if let Some((mover, track)) = mover.as_ref().zip(body.track.as_mut()) {
                let mass = |axis: usize| {
                    mover.freedom.density * mover.bulk.volume.size + mover.added.0[axis].0[axis]
                };
                let periods =
                    (DVec3::from([0, 1, 2].map(mass)) / mover.freedom.stiffness).map(f64::sqrt);
                track.longest_step = periods
                    .to_array()
                    .into_iter()
                    .fold(f64::INFINITY, |least, of| least.min(SWING_A_STEP * of));
            }
        }
    }

    /// Sets each track for the step between two times, from the loads before it. If the two are one,
    /// it is for that instant. Contacts are foreseen over steps of `dt`.
    pub fn plan(&mut self, setup: &mut Setup, loads: &[Load], times: [f64; 2], dt: f64) {
        if setup.bodies.iter().all(|body| body.track.is_none()) {
            return;
        }
        let party = |body: &Body| Party {
            pose: body.pose(times[0]),
            bounds: body.bounds(times[0]),
            rate: given_rate(body, times),
            free: None,
        };
        let mut all = Vec::from_iter(setup.bodies.iter().map(party));
        for (number, body) in setup.bodies.iter().enumerate() {
            let Some(track) = body.track else { continue };
            if let Some(goal) = track.goal {
                let left = goal.by.max(times[1]) - times[0];
                all[number].rate = (goal.speed - track.at(times[0]).speed) * left.recip();
            } else if let Some(mover) = &self.0[number] {
                let is_crowded = contacts::is_crowded(setup, &all, number);
                let load = Six(loads[number].force, loads[number].torque);
                mover.answer(
                    setup,
                    (body, &track),
                    (load, times),
                    is_crowded,
                    &mut all[number],
                );
            }
        }
        contacts::keep_apart(setup, &mut all, dt);
        for ((body, mover), party) in setup.bodies.iter_mut().zip(&mut self.0).zip(all) {
            let (rate, arm) = (party.rate - given_rate(body, times), body.arm());
            let Some(track) = &mut body.track else {
                continue;
            };
            let change = rate - track.rate;
            (mover.iter_mut()).for_each(|mover| mover.watch(Six(change.0, arm * change.1)));
            *track = Track {
                times,
                rate,
                ..track.at(times[0])
            };
        }
    }

    pub fn save(&self, setup: &Setup, saved: &mut Saved) {
        for (number, (body, mover)) in std::iter::zip(&setup.bodies, &self.0).enumerate() {
            body.track
                .inspect(|track| saved.add_numbers(&format!("track_{number}"), &track.numbers()));
            if let Some(mover) = mover {
                let added = mover.added.0.map(Six::to_array);
                let all = [
                    added.as_flattened(),
                    &mover.change.to_array(),
                    &[mover.caution, mover.swings],
                ];
                saved.add_numbers(&format!("inertia_{number}"), &all.concat());
            }
        }
    }

    pub fn restore(&mut self, setup: &mut Setup, saved: &Saved) -> Result<()> {
        let mut added = Vec::new();
        for (number, (body, mover)) in std::iter::zip(&mut setup.bodies, &mut self.0).enumerate() {
            let [track, own] =
                ["track", "inertia"].map(|name| saved.numbers(&format!("{name}_{number}")));
            body.track = track.as_array().map(Track::from_numbers);
            if let Some(mover) = mover {
                let own: &[f64; 44] = own
                    .as_array()
                    .filter(|_| body.track.is_some())
                    .ok_or_else(|| incomplete("a free body"))?;
                added.push(Inertia(std::array::from_fn(|way| {
                    Six::from_slice(&own[6 * way..])
                })));
                (mover.change, mover.caution, mover.swings) =
                    (Six::from_slice(&own[36..]), own[42], own[43]);
            }
        }
        self.weigh(setup, added);
        Ok(())
    }
}

impl Mover {
    /// Adds to a party the acceleration that the load before a step gives it, if it touches nothing.
    fn answer(
        &self,
        setup: &Setup,
        (body, track): (&Body, &Track),
        (load, times): (Six, [f64; 2]),
        is_crowded: bool,
        party: &mut Party,
    ) {
        let (
            Freedom {
                density,
                stiffness,
                damping,
                ..
            },
            bulk,
        ) = (self.freedom, &self.bulk);
        let (dt, now) = (times[1] - times[0], track.at(times[0]));
        // What depends on its direction or its spin is taken in the step's middle, or a swing would grow.
        let (spin, standing) = (
            party.pose.spin[0],
            party.pose.rotation * bulk.rotation.transpose(),
        );
        let turn = DMat3::from_quat(DQuat::from_scaled_axis(0.5 * dt * spin)) * standing;
        let turned =
            |rate: Six, of: &dyn Fn(Six) -> Six| of(rate.turned(turn.transpose())).turned(turn);
        let own = |rate| turned(rate, &|rate| bulk.volume.times(rate) * density);
        // Within a step, viscosity drags a layer of fluid along too.
        let layer = (setup.viscosity * dt).sqrt();
        let of_fluid = |rate| {
            turned(rate, &|rate| {
                (self.added.times(rate) + bulk.area.times(rate) * layer) * self.caution
            })
        };
        let of_spring = |rate: Six| {
            Six(
                (0.5 * damping + 0.25 * dt * stiffness) * dt * rate.0,
                DVec3::ZERO,
            )
        };
        let mobility = Mobility::new(&bulk.ways, |rate| {
            own(rate) + of_fluid(rate) + of_spring(rate)
        });

        let weight = (density - 1.0) * setup.gravity;
        let spring = stiffness * (now.offset + 0.5 * dt * now.speed.0) + damping * now.speed.0;
        let outer = Six(
            bulk.volume.size * weight - spring,
            (turn * bulk.volume.first).cross(weight),
        );
        let whirl = turned(
            party.pose.rate(0) + party.pose.rate(1) * (0.5 * dt),
            &|speed| bulk.volume.of_spin(speed.1) * density,
        );
        let before = given_rate(body, track.times) + track.rate;
        let rest = load + outer - whirl - own(party.rate) + of_fluid(before - party.rate);
        party.rate = party.rate + mobility.times(rest);
        let levers = bulk.levers.iter().take_while(|_| is_crowded);
        party.free = Some((mobility, levers.map(|lever| standing * *lever).collect()));
    }

    fn watch(&mut self, change: Six) {
        let last = std::mem::replace(&mut self.change, change);
        self.swings = (self.swings + 1.0) * f64::from(-change.dot(last) > last.dot(last));
        self.caution = 1.0 + KEPT_CAUTION * (self.caution - 1.0);
        if self.swings >= MOST_SWINGS {
            (self.caution, self.swings) = (2.0 * self.caution, 0.0);
        }
    }
}
