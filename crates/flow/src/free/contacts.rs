//! What keeps free bodies out of walls and other bodies. They touch with no friction and no rebound.

use super::six::{Mobility, Six};
use crate::body::Pose;
use crate::boundary::Side;
use crate::space::{faces_of, nearest_image};
use crate::{Lattice, Setup};
use glam::DVec3;

/// No two solids close a gap of more cells than this in two steps.
const REACH: f64 = 3.0;

/// The share of an overlap that two steps undo.
const RECOVERY: f64 = 0.1;

/// The pushes are refined until none moves a body by this share of a cell.
const TOLERANCE: f64 = 1e-6;
const MOST_SWEEPS: usize = 200;

/// A body at the start of a step.
pub(super) struct Party {
    pub pose: Pose,
    pub bounds: [DVec3; 2],
    /// Its mean acceleration in the step.
    pub rate: Six,
    /// If it is free, with the levers to its surface as it stands.
    pub free: Option<(Mobility, Vec<DVec3>)>,
}

/// A point at which a free body may meet a wall or another body.
struct Contact {
    /// The bodies, each with the load of a unit push and the acceleration that this gives it.
    sides: Vec<(usize, Six, Six)>,
    /// The gap at the end of the next step but one, if nothing were to accelerate.
    gap: f64,
    push: f64,
}

/// Whether two boxes, or their periodic images, come within a distance.
pub(super) fn are_near(
    lattice: &Lattice,
    own: [DVec3; 2],
    other: [DVec3; 2],
    distance: f64,
) -> bool {
    let middle = other[0].midpoint(other[1]);
    let apart = (nearest_image(lattice, own[0].midpoint(own[1]), other, middle) - middle).abs();
    let reach = 0.5 * (own[1] - own[0] + other[1] - other[0]) + distance;
    // An endless box has no middle, and NaN is beyond nothing.
    !(apart.cmpgt(reach) & !glam::BVec3::from(lattice.flat_axes())).any()
}

/// Whether a body may meet anything in the next two steps.
pub(super) fn is_crowded(setup: &Setup, all: &[Party], number: usize) -> bool {
    let (lattice, [low, high]) = (&setup.lattice, all[number].bounds);
    let (reach, walls) = (
        REACH * lattice.mean_spacing(),
        faces_of(lattice, setup.sides(), Side::is_wall),
    );
    (low.cmplt(walls[0] + reach) | high.cmpgt(walls[1] - reach)).any()
        || neighbours(lattice, all, number).next().is_some()
}

fn neighbours(lattice: &Lattice, all: &[Party], number: usize) -> impl Iterator<Item = usize> {
    let reach = REACH * lattice.mean_spacing();
    (0..all.len()).filter(move |&other| {
        other != number && are_near(lattice, all[number].bounds, all[other].bounds, reach)
    })
}

impl Contact {
    /// Each body comes with its lever, and the direction in which it is pushed.
    fn new(all: &[Party], dt: f64, gap: f64, sides: &[(usize, DVec3, DVec3)]) -> Self {
        let mut gap = gap.max(RECOVERY * gap);
        let side = |&(number, lever, normal): &(usize, DVec3, DVec3)| {
            let (Party { pose, free, .. }, load) = (&all[number], Six::at(lever, normal));
            let inwards = pose.spin[0].cross(pose.spin[0].cross(lever));
            gap += 2.0 * dt * normal.dot(pose.velocity(lever) + dt * inwards);
            (
                number,
                load,
                free.as_ref()
                    .map_or_else(Six::default, |of| of.0.times(load)),
            )
        };
        let sides = sides.iter().map(side).collect();
        Self {
            sides,
            gap,
            push: 0.0,
        }
    }
}

fn find(setup: &Setup, all: &[Party], dt: f64) -> Vec<Contact> {
    let (lattice, mut found) = (&setup.lattice, Vec::new());
    let (reach, walls) = (
        REACH * lattice.mean_spacing(),
        faces_of(lattice, setup.sides(), Side::is_wall),
    );
    for (number, party) in all.iter().enumerate() {
        let Some((_, levers)) = party.free.as_ref().filter(|of| !of.1.is_empty()) else {
            continue;
        };
        let others = Vec::from_iter(neighbours(lattice, all, number));
        for &lever in levers {
            let place = party.pose.pivot + lever;
            for (axis, end) in (0..6).map(|face| (face / 2, face % 2)) {
                let sign = [1.0, -1.0][end];
                let gap = sign * (place - walls[end])[axis];
                found.extend((gap < reach).then(|| {
                    Contact::new(all, dt, gap, &[(number, lever, sign * DVec3::AXES[axis])])
                }));
            }
            for &other in others
                .iter()
                .filter(|&&other| are_near(lattice, [place; 2], all[other].bounds, reach))
            {
                let (body, Party { pose, bounds, .. }) = (&setup.bodies[other], &all[other]);
                let place = nearest_image(lattice, place, *bounds, pose.pivot);
                let gap = body.distance(lattice, pose, place);
                if gap < reach {
                    let normal = body.normal(lattice, pose, place);
                    found.push(Contact::new(
                        all,
                        dt,
                        gap,
                        &[
                            (number, lever, normal),
                            (other, place - pose.pivot, -normal),
                        ],
                    ));
                }
            }
        }
    }
    found
}

/// Adds the least pushes with which no gap would close in this step and in one more of coasting.
/// So a body stops within a few steps, with no jump of its velocity.
pub(super) fn keep_apart(setup: &Setup, all: &mut [Party], dt: f64) {
    let (mut contacts, reach) = (find(setup, all, dt), 1.5 * dt * dt);
    let total = |contact: &Contact, of: &dyn Fn(&(usize, Six, Six)) -> Six| {
        reach
            * contact
                .sides
                .iter()
                .map(|side| side.1.dot(of(side)))
                .sum::<f64>()
    };
    // The nearest come first, since they mostly settle the others.
    contacts.sort_by(|a, b| a.gap.total_cmp(&b.gap));
    for _ in 0..MOST_SWEEPS {
        let mut furthest = 0.0_f64;
        for contact in &mut contacts {
            let gap = contact.gap + total(contact, &|side| all[side.0].rate);
            let give = total(contact, &|side| side.2);
            let more = Some((-gap / give).max(-contact.push))
                .filter(|of| of.is_finite())
                .unwrap_or(0.0);
            contact.push += more;
            (contact.sides.iter())
                .for_each(|&(number, _, rate)| all[number].rate = all[number].rate + rate * more);
            furthest = furthest.max((more * give).abs());
        }
        if furthest < TOLERANCE * setup.lattice.mean_spacing() {
            break;
        }
    }
}
