//! `domain.boundary`.

use super::entry::Entry;
use super::keys::AXES;
use crate::Result;
use crate::input::formula::{Formula, SPACE_AND_TIME};
use crate::settings::{Face, FaceKind as Kind, Faces};
use rles_flow::Eddies;

pub const KINDS: &[(&str, Kind)] = &[
    ("periodic", Kind::Periodic),
    ("open", Kind::Open),
    ("unbounded", Kind::Unbounded),
    ("wall", Kind::Wall),
    ("slip", Kind::Slip),
    ("flat", Kind::Flat),
];

const ALL_FLAT: &str = "not every axis can be flat; name one, as in {x: open, y: open, z: flat}";

pub fn read(entry: &Entry) -> Result<Faces> {
    if entry.is_list() {
        return Err(entry.error(
            "name the axes, as in {x: periodic, y: [wall, slip], z: open}, or give one kind for all",
        ));
    }
    if !entry.is_map() {
        let face = face(entry, 0)?;
        if face.kind == Kind::Flat {
            return Err(entry.error(ALL_FLAT));
        }
        return Ok([(); 3].map(|()| [face.clone(), face.clone()]));
    }
    let section = entry.clone().section()?;
    let [x, y, z] = [0, 1, 2].map(|axis| ends(&section.require(AXES[axis], "periodic")?, axis));
    let faces = [x?, y?, z?];
    match faces.iter().all(|ends| ends[0].kind == Kind::Flat) {
        true => Err(entry.error(ALL_FLAT)),
        false => Ok(faces),
    }
}

fn ends(entry: &Entry, axis: usize) -> Result<[Face; 2]> {
    let ends = match entry.is_list() {
        true => entry.tuple(|end| face(end, axis))?,
        false => face(entry, axis).map(|face| [face.clone(), face])?,
    };
    let is_lone = |kind| (ends[0].kind == kind) != (ends[1].kind == kind);
    match [Kind::Periodic, Kind::Flat].map(is_lone) {
        [true, _] => Err(entry.error("an axis is periodic at both ends or at neither")),
        [_, true] => Err(entry.error("an axis is flat at both ends or at neither")),
        _ => Ok(ends),
    }
}

fn face(entry: &Entry, axis: usize) -> Result<Face> {
    if entry.is_any_of(&["inflow", "inlet"]) {
        return Err(
            entry.error("an inflow needs its velocity, as in x: [{inflow: [1, 0, 0]}, open]")
        );
    }
    if entry.is_any_of(&["outflow", "outlet"]) {
        return Err(entry.error("fluid leaves by a face that is `open`"));
    }
    if !entry.is_map() {
        let kind = entry.choice(KINDS)?;
        return Ok(Face {
            kind,
            velocity: None,
            is_inflow: false,
            eddies: None,
        });
    }
    let section = entry.clone().section()?;
    let (kind, given) = section.one_of(&["wall", "inflow"], "{inflow: [1, 0, 0]}")?;
    let (velocity, is_inflow) = (field(&given)?, kind == "inflow");
    if !is_inflow && velocity[axis].as_constant() != Some(0.0) {
        return Err(given.error(format!(
            "a wall slides along itself, so its velocity along {} must be 0; fluid passes through an `inflow`",
            AXES[axis]
        )));
    }
    let eddies = |entry: &Entry| {
        let section = entry.clone().section_of(&["intensity", "size"])?;
        let intensity = section.require("intensity", "0.05")?.within(0.0..=1.0)?;
        let size = section.require("size", "0.2")?.positive()?;
        match is_inflow {
            true => Ok(Some(Eddies { intensity, size })),
            false => Err(entry.error("only an inflow brings eddies")),
        }
    };
    Ok(Face {
        kind: Kind::Wall,
        velocity: Some(velocity),
        is_inflow,
        eddies: section.or("eddies", None, eddies)?,
    })
}

/// Whether an inflow varies over its face, which must then have a box.
pub fn needs_box(faces: &Faces) -> bool {
    let varies = |face: &Face| {
        face.eddies.is_some() || face.velocity.iter().flatten().any(Formula::varies_in_space)
    };
    faces
        .as_flattened()
        .iter()
        .any(|face| face.is_inflow && varies(face))
}

pub fn field(entry: &Entry) -> Result<[Formula; 3]> {
    entry.tuple(|component| component.formula(SPACE_AND_TIME))
}
