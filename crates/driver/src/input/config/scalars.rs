//! The `scalars` section.

use super::entry::Entry;
use super::keys::AXES;
use super::parameters::name;
use crate::Result;
use crate::input::formula::{Formula, SPACE_AND_TIME, STATE, is_built_in};
use crate::input::limits::{BODIES, SCALARS};
use crate::settings::{Body, Condition, FIELDS, FaceKind, Faces, SIDES, Scalar};
use crate::text::closest;

/// The other arrays and columns that a scalar's would stand beside.
const TAKEN: &str = "speed vorticity_magnitude level coverage mean_velocity reynolds_stress step time \
    probe velocity_x velocity_y velocity_z Points connectivity offsets types";

/// Each item, and its name. Those are needed first, since any expression of the flow may name them.
pub fn names<'a>(entry: &Entry<'a>) -> Result<Vec<(Entry<'a>, String)>> {
    let mut all = Vec::<(_, String)>::new();
    for item in entry.items(SCALARS)? {
        let item = item.section()?;
        let given = item.require("name", "heat")?;
        let name = name(&given)?;
        let clash = if is_built_in(&name) || STATE.contains(&&*name) {
            "has a meaning in expressions"
        } else if TAKEN
            .split_whitespace()
            .chain(FIELDS)
            .any(|taken| taken == name)
        {
            "is the name of another array or column"
        } else if given.has_parameter(&name) {
            "is a parameter"
        } else if all.iter().any(|(_, other)| *other == name) {
            "is the name of another scalar"
        } else {
            all.push((item, name));
            continue;
        };
        return Err(given.error(format!("`{name}` {clash} already; choose another name")));
    }
    Ok(all)
}

/// All but its conditions, which need the domain and the bodies.
pub fn read(item: &Entry, name: &str, variables: &[&str]) -> Result<Scalar> {
    Ok(Scalar {
        name: name.to_owned(),
        diffusivity: item.require("diffusivity", "0.01")?.not_negative()?,
        initial: item.or("initial", Formula::constant(0.0), |of| {
            of.formula(SPACE_AND_TIME)
        })?,
        source: item.or("source", None, |of| of.formula(variables).map(Some))?,
        faces: Default::default(),
        bodies: Vec::new(),
    })
}

pub fn on_faces(item: &Entry, faces: &Faces) -> Result<[[Option<Condition>; 2]; 3]> {
    let mut all: [[Option<Condition>; 2]; 3] = Default::default();
    let Some(entry) = item.get("boundary") else {
        return Ok(all);
    };
    let is_wall =
        |axis: usize, end: usize| matches!(faces[axis][end].kind, FaceKind::Wall | FaceKind::Slip);
    let no_wall = "only walls and inflows take a condition. Fluid leaves an open face as it is, and enters with \
                   `initial`; write null for such an end, as in [1, null]";
    let by_axis = entry.is_map() && ["value", "flux"].iter().all(|key| entry.get(key).is_none());
    if by_axis {
        entry.clone().section()?;
    }
    for axis in 0..3 {
        let Some(of_axis) = (if by_axis {
            entry.get(AXES[axis])
        } else {
            Some(entry.clone())
        }) else {
            continue;
        };
        let ends = match of_axis.is_list() && by_axis {
            true => of_axis.tuple(condition)?,
            false => condition(&of_axis).map(|both| [both.clone(), both])?,
        };
        let asks = |end: usize| {
            !matches!(&ends[end], None | Some(Condition { is_flux: true, .. }))
                || ends[end]
                    .as_ref()
                    .is_some_and(|of| of.formula.as_constant() != Some(0.0))
        };
        let misplaced = (0..2)
            .filter(|&end| asks(end) && !is_wall(axis, end))
            .count();
        if by_axis && misplaced > usize::from(!of_axis.is_list()) {
            return Err(of_axis.error(no_wall));
        }
        let is_fed = |end: usize| asks(end) && ends[end].as_ref().is_some_and(|of| of.is_flux);
        if (0..2).any(|end| is_fed(end) && faces[axis][end].is_inflow) {
            return Err(of_axis.error(
                "an inflow takes no `flux`; give it the value that the entering fluid has, or null, \
                 as in {x: [1, null]}",
            ));
        }
        all[axis] = [0, 1].map(|end| ends[end].clone().filter(|_| is_wall(axis, end)));
    }
    match by_axis || all.as_flattened().iter().any(Option::is_some) {
        true => Ok(all),
        false => Err(entry.error(no_wall)),
    }
}

pub fn on_bodies(item: &Entry, bodies: &[Body]) -> Result<Vec<Option<Condition>>> {
    if let Some(body) = bodies.iter().find(|body| SIDES.contains(&&*body.name)) {
        return Err(item.error(format!(
            "fluxes.csv has the name `{}` for a face; give that body another",
            body.name
        )));
    }
    let mut all = vec![None; bodies.len()];
    for (name, entry) in item
        .get("bodies")
        .map_or(Ok(Vec::new()), |of| of.named(BODIES, "{ball: 1}"))?
    {
        let Some(number) = bodies.iter().position(|body| body.name == name) else {
            let names = Vec::from_iter(bodies.iter().map(|body| &*body.name));
            let hint = closest(name, names.iter().copied())
                .map_or("name it in `bodies`".into(), |of| {
                    format!("did you mean `{of}`?")
                });
            return Err(entry.error(format!("no body is named `{name}`; {hint}")));
        };
        all[number] = condition(&entry)?;
    }
    Ok(all)
}

fn condition(entry: &Entry) -> Result<Option<Condition>> {
    if entry.is_empty() || entry.is_any_of(&["none", "open", "adiabatic", "insulated"]) {
        return Ok(None);
    }
    let (kind, given) = match entry.is_map() {
        true => entry
            .clone()
            .section_of(&["value", "flux"])?
            .one_of(&["value", "flux"], "{flux: 0}")?,
        false => ("value", entry.clone()),
    };
    Ok(Some(Condition {
        is_flux: kind == "flux",
        formula: given.formula(SPACE_AND_TIME)?,
    }))
}
