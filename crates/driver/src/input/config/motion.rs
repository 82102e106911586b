//! The keys by which a body turns, or is free.

use super::domain::Domain;
use super::entry::Entry;
use super::keys::AXES;
use super::start::direction;
use crate::Result;
use crate::input::formula::{Formula, TIME};
use crate::settings::Turn;
use glam::DVec3;
use rles_flow::{Freedom, Turning};

const MOST_TURNS: usize = 8;

pub fn turns(body: &Entry, domain: &Domain, centre: DVec3) -> Result<Vec<Turn>> {
    let turn = |entry: Entry| {
        let turn = entry.clone().section()?;
        let (usual, flat) = (
            DVec3::AXES[domain.flat_axis().unwrap_or(2)],
            domain.lattice.flat_axes(),
        );
        let axis = turn.or("axis", usual, direction)?;
        if (0..3).any(|n| flat[n] && axis[n].abs() < 1.0 - 1e-12) {
            return Err(entry.error("a body in a plane flow can turn only about the flat axis"));
        }
        let is_hinge = body.get("density").is_some() && turn.get("angle").is_none();
        Ok(Turn {
            axis,
            center: turn.or("center", centre, Entry::vector)?,
            angle: match is_hinge {
                true => Formula::constant(0.0),
                false => turn.require("angle", "t")?.formula(TIME)?,
            },
        })
    };
    body.or("turn", Vec::new(), |entry| {
        entry.items(MOST_TURNS)?.into_iter().map(turn).collect()
    })
}

pub fn freedom(body: &Entry, domain: &Domain, turns: &[Turn]) -> Result<Option<Freedom>> {
    let Some(density) = body.get("density") else {
        let stray = ["free", "spring", "velocity"]
            .into_iter()
            .find_map(|key| body.get(key));
        let cause =
            "is for a free body; give it a `density` over the fluid's, or move it by `shift`";
        return stray.map_or(Ok(None), |entry| Err(entry.error(cause)));
    };
    if body.or("inside", false, Entry::flag)? {
        return Err(
            density.error("a body with the fluid `inside` has no end, so it cannot be free")
        );
    }
    let (mut freedom, is_turned) = (
        Freedom::new(density.positive()?),
        turns.iter().any(|of| of.angle.varies_in_time()),
    );
    let mut turns_freely = !is_turned;
    if let Some(entry) = body.get("free") {
        let choices = [("x", 0), ("y", 1), ("z", 2), ("turn", 3)];
        let ways = entry
            .items(choices.len())?
            .into_iter()
            .map(|of| of.choice(&choices));
        let ways = ways.collect::<Result<Vec<_>>>()?;
        (freedom.axes, turns_freely) = (
            [0, 1, 2].map(|axis| ways.contains(&axis)),
            ways.contains(&3),
        );
        if turns_freely && is_turned {
            return Err(entry.error("a body whose `turn.angle` names t cannot turn freely too; leave `turn` out of this list"));
        }
    }
    let axes = body.or("turn", Vec::new(), |entry| entry.items(MOST_TURNS))?;
    freedom.turning = match (turns, &axes[..]) {
        _ if !turns_freely => Turning::None,
        ([hinge], [given]) if given.get("axis").is_some() => Turning::About(hinge.axis),
        _ => Turning::Any,
    };
    let spring = body.subsection("spring")?;
    let rates = |entry: &Entry| entry.tuple(Entry::not_negative).map(DVec3::from);
    freedom.stiffness = spring.or("stiffness", DVec3::ZERO, rates)?;
    freedom.damping = spring.or("damping", DVec3::ZERO, rates)?;
    if let Some(axis) =
        (0..3).find(|&n| !freedom.axes[n] && (freedom.stiffness + freedom.damping)[n] > 0.0)
    {
        spring.warn(format!(
            "does nothing along {}, where the body is not free",
            AXES[axis]
        ));
    }
    freedom.velocity = body.or("velocity", DVec3::ZERO, |entry| {
        let (velocity, flat) = (entry.vector()?, domain.lattice.flat_axes());
        match (0..3).find(|&n| velocity[n] != 0.0 && (flat[n] || !freedom.axes[n])) {
            Some(n) => Err(entry.error(format!(
                "the body is not free along {}; to tow it, use `shift`",
                AXES[n]
            ))),
            None => Ok(velocity),
        }
    })?;
    Ok(Some(freedom))
}
