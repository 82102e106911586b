//! The `initial` section.

use super::boundary::field;
use super::domain::Domain;
use super::entry::Entry;
use super::keys::STARTS;
use crate::Result;
use crate::input::initial::tubes;
use crate::input::limits::{RINGS, TABLE_ROWS};
use crate::input::points::read_table;
use crate::settings::{FieldFile, Initial, Label, Ring, Spectrum, Tube};
use glam::DVec3;
use rles_filter::Lattice;

/// Whether the first index of an array runs along z.
pub const AXIS_ORDERS: &[(&str, bool)] = &[("xyz", false), ("zyx", true)];

const THIN_CORE: &str = "the core is thinner than the spacing, so the lattice cannot resolve it";

/// Whether the start is sampled between `domain.min` and `domain.max`.
pub fn needs_box(section: &Entry) -> bool {
    let uniform = section.get("velocity").and_then(|entry| field(&entry).ok());
    let sampled = ["vorticity", "spectrum", "file"].map(|name| section.get(name).is_some());
    sampled.contains(&true) || uniform.is_some_and(|of| Initial::Velocity(of).needs_box())
}

/// The start, and the label of the key that gave it.
pub fn read(section: &Entry, domain: &Domain) -> Result<(Initial, Label)> {
    let (name, entry) = section.one_of(STARTS, "initial: {velocity: [sin(y), 0, 0]}")?;
    if let Some(option) = section.get("array").or(section.get("axes"))
        && name != "file"
    {
        return Err(option.error("only initial.file uses this key; remove it"));
    }
    if domain.flat_axis().is_some() && ["rings", "tubes", "spectrum"].contains(&name) {
        return Err(entry.error(
            "this start varies along every axis, so none can be flat; give initial.vorticity, \
             initial.velocity or initial.file",
        ));
    }
    let initial = match name {
        "velocity" => Initial::Velocity(field(&entry)?),
        "vorticity" => Initial::Vorticity(field(&entry)?),
        "rings" => Initial::Rings(rings(&entry, domain)?),
        "tubes" => Initial::Tubes(
            entry
                .items(RINGS)?
                .iter()
                .map(|item| tube(item, domain))
                .collect::<Result<_>>()?,
        ),
        "spectrum" => Initial::Spectrum(spectrum(&entry, &domain.lattice)?),
        _ => Initial::File(FieldFile {
            path: entry.path()?,
            array: section.or("array", None, |e| Ok(Some(e.text()?.into())))?,
            z_first: section.or("axes", None, |e| e.choice(AXIS_ORDERS).map(Some))?,
        }),
    };
    if matches!(&initial, Initial::Tubes(tubes) if tubes.is_empty()) {
        return Err(entry.error("give at least one tube"));
    }
    Ok((initial, entry.label()))
}

fn rings(entry: &Entry, domain: &Domain) -> Result<Vec<Ring>> {
    let lattice = &domain.lattice;
    let items = entry.items(RINGS)?;
    let rings: Vec<_> = items.iter().map(ring).collect::<Result<_>>()?;
    if rings.is_empty() {
        return Err(entry.error("give at least one ring"));
    }
    let warn_of = |is_odd: &dyn Fn(&Ring) -> bool, text: &str| {
        if let Some(index) = rings.iter().position(is_odd) {
            items[index].warn(text);
        }
    };
    warn_of(&|ring| ring.core < lattice.mean_spacing(), THIN_CORE);
    warn_of(
        &|ring| ring.core > 0.5 * ring.radius,
        "the core is over half the radius, so the vorticity does not vanish on the axis",
    );
    warn_of(
        &|ring| !lies_within(ring, domain),
        "the ring reaches out of the box, and the part outside is lost",
    );
    Ok(rings)
}

fn ring(entry: &Entry) -> Result<Ring> {
    let ring = entry.clone().section()?;
    Ok(Ring {
        center: ring.or("center", DVec3::ZERO, Entry::vector)?,
        axis: ring.or("axis", DVec3::Z, direction)?,
        radius: ring.require("radius", "1")?.positive()?,
        core: ring.require("core", "0.25")?.positive()?,
        circulation: ring.require("circulation", "1")?.number()?,
    })
}

fn tube(entry: &Entry, domain: &Domain) -> Result<Tube> {
    let section = entry.clone().section()?;
    let curve = section.require("curve", "[cos(s), sin(s), 0]")?;
    let tube = Tube {
        curve: curve.tuple(|entry| entry.formula(&["s"]))?,
        core: section.require("core", "0.2")?.positive()?,
        circulation: section.require("circulation", "1")?.number()?,
    };
    let points = tubes::points(&tube).map_err(|cause| curve.error(cause))?;
    let (lattice, gap) = (&domain.lattice, tubes::gap(&tube));
    let periods = (gap / lattice.sides()).round() * lattice.sides();
    let gap = gap - DVec3::select(lattice.periodic_axes().into(), periods, DVec3::ZERO);
    let ends = [points[0], points[points.len() - 1]];
    let is_closed = gap.length() < 0.1 * tube.core;
    if !is_closed && ends.iter().any(|&end| domain.holds(end)) {
        curve.warn(
            "it ends in the fluid, as no vortex can, so the flow will have other vorticity there; \
             close it between s = 0 and 2*pi, or let it run from face to face",
        );
    }
    if is_closed && !points.iter().all(|&point| domain.holds(point)) {
        entry.warn("the tube reaches out of the box, and the part outside is lost");
    }
    if tube.core < lattice.mean_spacing() {
        entry.warn(THIN_CORE);
    }
    Ok(tube)
}

pub fn direction(entry: &Entry) -> Result<DVec3> {
    let vector = entry.vector()?;
    // Scaling a unit vector again would change the last bits of what `config.yaml` gives back.
    if (vector.length_squared() - 1.0).abs() < 1e-14 {
        return Ok(vector);
    }
    (vector / vector.abs().max_element())
        .try_normalize()
        .ok_or_else(|| entry.error("has no direction; give one such as [0, 0, 1]"))
}

fn lies_within(ring: &Ring, domain: &Domain) -> bool {
    let across = (1.0 - ring.axis * ring.axis).map(|square| square.max(0.0).sqrt());
    let reach = ring.radius * across + ring.core;
    domain.holds(ring.center - reach) && domain.holds(ring.center + reach)
}

fn spectrum(entry: &Entry, lattice: &Lattice) -> Result<Spectrum> {
    if !lattice.is_periodic() {
        return Err(entry.error("a spectrum fills a periodic box; set domain.boundary to periodic"));
    }
    let table = if entry.is_list() {
        let rows = entry.items(TABLE_ROWS)?;
        let pairs = rows.iter().map(|row| row.tuple(Entry::number));
        pairs.collect::<Result<_>>()?
    } else if names_a_table(entry.text()?) {
        let columns = [&["k", "wavenumber"][..], &["e", "ek", "energy"]];
        read_table(&entry.path()?, columns).map_err(|error| entry.error(error.to_string()))?
    } else {
        return Ok(Spectrum::Formula(entry.formula(&["k"])?));
    };
    check_table(&table).map_err(|cause| entry.error(cause))?;
    Ok(Spectrum::Table(table))
}

fn names_a_table(text: &str) -> bool {
    let endings = [".csv", ".tsv", ".txt", ".dat", ".npy"];
    endings.iter().any(|end| text.to_lowercase().ends_with(end))
}

fn check_table(table: &[[f64; 2]]) -> std::result::Result<(), String> {
    let rows = table.len();
    if !(2..=TABLE_ROWS).contains(&rows) {
        return Err(format!(
            "a table has from 2 to the limit of {TABLE_ROWS} rows of [k, E], not {rows}"
        ));
    }
    if let Some([k, energy]) = table.iter().find(|[k, energy]| k.min(*energy) < 0.0) {
        return Err(format!("the row [{k:?}, {energy:?}] has a negative value"));
    }
    match table.array_windows().find(|[a, b]| b[0] <= a[0]) {
        Some([[before, _], [k, _]]) => Err(format!(
            "the wavenumbers must rise, but {k:?} follows {before:?}"
        )),
        None => Ok(()),
    }
}
