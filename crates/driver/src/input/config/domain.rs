//! The `domain` section.

use super::entry::Entry;
use crate::Result;
use crate::input::limits::PARTICLES;
use crate::settings::{Preset, Scheme};
use crate::text::rounded;
use glam::DVec3;
use rles_filter::Lattice;

pub const AXES: [&str; 3] = ["x", "y", "z"];
pub const BOUNDARIES: &[(&str, bool)] = &[("periodic", true), ("open", false)];

/// How far a spacing may be from dividing a side, as a share of the side.
const SNAP: f64 = 1e-3;
/// What is no more than the rounding of the config's own arithmetic.
const ROUNDING: f64 = 1e-9;

pub struct Domain {
    pub lattice: Lattice,
    pub follow: bool,
    /// These two are as written, before any snapping.
    pub max: DVec3,
    pub spacing: f64,
    pub spacing_label: String,
}

pub fn read(section: &Entry, scheme: &Scheme) -> Result<Domain> {
    let min = section.require("min", "[-pi, -pi, -pi]")?.vector()?;
    let max_entry = section.require("max", "[pi, pi, pi]")?;
    let max = max_entry.vector()?;
    if let Some(axis) = (0..3).find(|&axis| max[axis] <= min[axis]) {
        return Err(max_entry.error(format!(
            "must exceed domain.min along {}, but {:?} is not above {:?}",
            AXES[axis], max[axis], min[axis]
        )));
    }
    let entry = section.require("spacing", "2*pi/64")?;
    entry.positive()?;
    let spacing = entry.within(1e-30..=1e30)?;
    let periodic = section
        .require("boundary", "periodic")?
        .choice(BOUNDARIES)?;

    let sides = max - min;
    let cells = cells_in(sides, spacing, periodic);
    let counts = if periodic { cells } else { cells + 1.0 };
    check_size(&entry, counts, scheme, periodic)?;
    if min.abs().max(max.abs()).max_element() > 1e10 * spacing {
        return Err(max_entry.error(
            "the box is more than 1e10 spacings from the origin, where positions lose their \
             digits; move it nearer",
        ));
    }
    let spacings = if periodic {
        let options = rles_tree::Options::new().periodic(sides);
        options
            .check()
            .map_err(|e| max_entry.error(e.to_string()))?;
        snapped(&entry, sides, spacing)?
    } else {
        DVec3::splat(spacing)
    };
    let counts = counts.to_array().map(|count| count as usize);
    let lattice = Lattice::new(min, spacings, counts, periodic);
    if !periodic && misfit(sides, spacing) > ROUNDING {
        let last = (min + lattice.sides()).to_array().map(rounded).join(", ");
        entry.note(format!(
            "does not divide the box, which now ends at [{last}]"
        ));
    }
    Ok(Domain {
        lattice,
        follow: section.or("follow", false, |entry| follow(entry, periodic, scheme))?,
        max,
        spacing,
        spacing_label: entry.label(),
    })
}

fn cells_in(sides: DVec3, spacing: f64, periodic: bool) -> DVec3 {
    (sides / spacing).map(|cells| {
        if periodic || (cells.round() - cells).abs() <= SNAP * cells {
            cells.round()
        } else {
            cells.floor()
        }
    })
}

fn check_size(entry: &Entry, counts: DVec3, scheme: &Scheme, periodic: bool) -> Result<()> {
    let shape = counts.to_array().map(rounded).join(" × ");
    let (least, reason) = match (periodic, scheme.preset) {
        (false, Preset::Stable) => (8.0, "an open box keeps 3 layers at each face, and needs"),
        _ => (4.0, "a box needs"),
    };
    if counts.min_element() < least {
        return Err(entry.error(format!(
            "gives {shape} nodes, but {reason} at least {least} a side; use a smaller spacing \
             (it is a length, such as 2*pi/64, not a count)"
        )));
    }
    let particles = counts.element_product() * scheme.copies as f64;
    if particles > PARTICLES {
        return Err(entry.error(format!(
            "gives {shape} nodes and {particles:.1e} particles, more than the limit of \
             {PARTICLES:e}; use a larger spacing"
        )));
    }
    Ok(())
}

/// How far the worst side is from a whole number of spacings, as a share of itself.
fn misfit(sides: DVec3, spacing: f64) -> f64 {
    let cells = sides / spacing;
    ((cells.round() - cells) / cells).abs().max_element()
}

/// The spacings that divide a periodic box exactly.
fn snapped(entry: &Entry, sides: DVec3, spacing: f64) -> Result<DVec3> {
    let cells = sides / spacing;
    if misfit(sides, spacing) > SNAP {
        return Err(entry.error(format!(
            "{} does not divide the periodic box, whose sides hold {} spacings; the nearest \
             that do are {}",
            rounded(spacing),
            cells.to_array().map(rounded).join(" × "),
            nearest_divisors(sides, spacing).join(" and "),
        )));
    }
    let spacings = sides / cells.round();
    if misfit(sides, spacing) > ROUNDING {
        let mut shown = spacings.to_array().map(rounded).to_vec();
        if shown.iter().all(|one| *one == shown[0]) {
            shown.truncate(1);
        }
        let shown = shown.join(" × ");
        entry.note(format!(
            "snapped to {shown}, which divides the periodic box"
        ));
    }
    Ok(spacings)
}

/// The fitting spacings next below and next above, or the two below if none is above.
fn nearest_divisors(sides: DVec3, spacing: f64) -> Vec<String> {
    let side = sides.min_element();
    let cells = (side / spacing).floor() as u64;
    // The margin lets a spacing fit as it is printed. Past 1/SNAP cells every spacing does.
    let fits = |count: &u64| misfit(sides, side / *count as f64) < 0.9 * SNAP;
    let coarser = (4..=cells).rev().find(fits);
    let finer = (cells + 1..).filter(fits);
    let describe = |count: u64| {
        let spacing = side / count as f64;
        let shape = (sides / spacing).round().to_array().map(rounded);
        format!("{} ({} nodes)", rounded(spacing), shape.join(" × "))
    };
    let nearest = coarser.into_iter().chain(finer).take(2);
    nearest.map(describe).collect()
}

fn follow(entry: &Entry, periodic: bool, scheme: &Scheme) -> Result<bool> {
    match entry.flag()? {
        true if periodic => Err(entry.error(
            "a periodic box cannot follow the flow; remove the key, or set domain.boundary to open",
        )),
        true if scheme.reseed_every == 0 => Err(entry.error(
            "the box moves when particles are re-seeded; set scheme.reseed_every to 1 or more",
        )),
        follow => Ok(follow),
    }
}
