//! The `domain` section.

use super::entry::Entry;
use super::keys::AXES;
use super::{boundary, zones};
use crate::Result;
use crate::input::limits::PARTICLES;
use crate::settings::{FaceKind as Kind, Faces, Label, Preset, Scheme};
use crate::text::rounded;
use glam::{BVec3, DVec3};
use rles_filter::Lattice;

const THRESHOLD: f64 = 1e-4;

/// How far a spacing may be from dividing a side, as a share of the side.
const SNAP: f64 = 1e-3;
/// What is no more than the rounding of the config's own arithmetic.
const ROUNDING: f64 = 1e-9;

pub struct Domain {
    pub lattice: Lattice,
    pub faces: Faces,
    pub adapt: Option<f64>,
    pub zones: Vec<rles_flow::Zone>,
    pub threshold: f64,
    pub follow: bool,
    /// These two are as written, before any snapping.
    pub given: Option<[DVec3; 2]>,
    pub spacing: f64,
    pub spacing_label: Label,
}

impl Domain {
    /// The corners of the box, which are infinite where it is unbounded or flat.
    pub fn corners(&self) -> [DVec3; 2] {
        self.corners_but(&[Kind::Unbounded, Kind::Flat])
    }

    /// The same, and infinite along periodic axes too: all places that the flow has.
    pub fn limits(&self) -> [DVec3; 2] {
        self.corners_but(&[Kind::Unbounded, Kind::Flat, Kind::Periodic])
    }

    pub fn is_refined(&self) -> bool {
        self.adapt.is_some() || !self.zones.is_empty()
    }

    pub fn flat_axis(&self) -> Option<usize> {
        self.lattice
            .flat_axes()
            .iter()
            .rposition(|&is_flat| is_flat)
    }

    pub fn holds(&self, place: DVec3) -> bool {
        let [low, high] = self.limits();
        place.cmpge(low).all() && place.cmple(high).all()
    }

    fn corners_but(&self, endless: &[Kind]) -> [DVec3; 2] {
        let ends = [
            self.lattice.origin,
            self.lattice.origin + self.lattice.sides(),
        ];
        let far = [DVec3::NEG_INFINITY, DVec3::INFINITY];
        [0, 1].map(|end| DVec3::select(are(&self.faces, end, endless), far[end], ends[end]))
    }
}

/// The axes whose face at this end is of one of these kinds.
fn are(faces: &Faces, end: usize, kinds: &[Kind]) -> BVec3 {
    faces
        .each_ref()
        .map(|ends| kinds.contains(&ends[end].kind))
        .into()
}

/// Along unbounded axes the lattice spans the box only if the run `needs_box` to sample a field in.
pub fn read(
    section: &Entry,
    faces: Option<Faces>,
    scheme: &Scheme,
    needs_box: bool,
) -> Result<Domain> {
    let unbounded = [0, 1].map(|end| {
        faces
            .as_ref()
            .map_or(BVec3::FALSE, |of| are(of, end, &[Kind::Unbounded]))
    });
    let flat = (faces.as_ref()).map_or(BVec3::FALSE, |of| are(of, 0, &[Kind::Flat]));
    let is_all_space = (unbounded[0] & unbounded[1] | flat).all();
    let given = corners(section, flat, [is_all_space, needs_box])?;
    let entry = section.require("spacing", "2*pi/64")?;
    entry.positive()?;
    let spacing = entry.within(1e-30..=1e30)?;
    let faces = faces.map_or_else(
        || boundary::read(&section.require("boundary", "periodic")?),
        Ok,
    )?;

    let corners = given.unwrap_or_default();
    let [mut min, mut max] = corners.map(|end| DVec3::select(flat, DVec3::ZERO, end));
    if !needs_box {
        let nearest = min + ((DVec3::ZERO.clamp(min, max) - min) / spacing).round() * spacing;
        let node = DVec3::select(unbounded[0], DVec3::select(unbounded[1], nearest, max), min);
        let is_free = unbounded[0] | unbounded[1];
        [min, max] = [min, max].map(|end| DVec3::select(is_free, node, end));
    }
    let is_open = (0..3).any(|axis| faces[axis].iter().all(|face| face.kind == Kind::Open));
    Ok(Domain {
        lattice: lattice(section, &entry, [min, max], &faces, scheme)?,
        adapt: section.or("adapt", None, zones::adapt)?,
        zones: section.or("zones", Vec::new(), zones::zones)?,
        threshold: section.or("threshold", THRESHOLD, |entry| entry.within(1e-8..=0.1))?,
        follow: section.or("follow", false, |entry| {
            follow(entry, &faces, is_open, scheme)
        })?,
        faces,
        given,
        spacing,
        spacing_label: entry.label(),
    })
}

fn corners(
    section: &Entry,
    flat: BVec3,
    [is_all_space, needs_box]: [bool; 2],
) -> Result<Option<[DVec3; 2]>> {
    if is_all_space && section.get("min").or(section.get("max")).is_none() {
        return match needs_box {
            false => Ok(None),
            true => Err(section.error(
                "give `min` and `max`, the corners of the box in which the initial fields and any \
                 force or source that varies in space are sampled",
            )),
        };
    }
    let min = section.require("min", "[-pi, -pi, -pi]")?.vector()?;
    let entry = section.require("max", "[pi, pi, pi]")?;
    let max = entry.vector()?;
    match (0..3).find(|&axis| max[axis] <= min[axis] && !flat.test(axis)) {
        None => Ok(Some([min, max])),
        Some(axis) => Err(entry.error(format!(
            "must exceed domain.min along {}, but {:?} is not above {:?}",
            AXES[axis], max[axis], min[axis]
        ))),
    }
}

fn lattice(
    section: &Entry,
    entry: &Entry,
    [min, max]: [DVec3; 2],
    faces: &Faces,
    scheme: &Scheme,
) -> Result<Lattice> {
    let (spacing, sides) = (entry.number()?, max - min);
    let (periodic, blame) = (
        are(faces, 0, &[Kind::Periodic]),
        section.get("max").unwrap_or(entry.clone()),
    );
    let walls = [0, 1].map(|end| are(faces, end, &[Kind::Wall, Kind::Slip]));
    let exact = periodic | (walls[0] & walls[1]);
    let cells =
        (sides / spacing).map(
            |cells| match (cells.round() - cells).abs() <= SNAP * cells {
                true => cells.round(),
                false => cells.floor(),
            },
        );
    let cells = DVec3::select(exact, (sides / spacing).round(), cells);
    let counts = DVec3::select(periodic, cells, cells + 1.0);
    check_size(entry, counts, scheme, (faces, sides))?;
    if min.abs().max(max.abs()).max_element() > 1e10 * spacing {
        return Err(blame.error(
            "the box is more than 1e10 spacings from the origin, where positions lose their \
             digits; move it nearer",
        ));
    }
    let mut spacings = DVec3::splat(spacing);
    if exact.any() {
        // The other axes take the length of one that must fit, and so have no say.
        let fitted = DVec3::select(
            exact,
            sides,
            DVec3::splat(DVec3::select(exact, sides, DVec3::ZERO).max_element()),
        );
        let options = rles_tree::Options::new().periodic(fitted);
        options.check().map_err(|e| blame.error(e.to_string()))?;
        let what = if periodic.all() {
            "the periodic box"
        } else {
            "the box between its periodic faces or walls"
        };
        spacings = DVec3::select(exact, snapped(entry, fitted, spacing, what)?, spacings);
    }
    let origin = DVec3::select(walls[1] & !walls[0], max - cells * spacing, min);
    let counts = counts.to_array().map(|count| count as usize);
    let lattice = Lattice::new(origin, spacings, counts, false);
    let lattice = lattice.periodic_along((periodic | are(faces, 0, &[Kind::Flat])).into());
    let open = (are(faces, 0, &[Kind::Open]) & walls[1]) | are(faces, 1, &[Kind::Open]);
    if (open & (lattice.sides() - sides).abs().cmpgt(ROUNDING * sides)).any() {
        let [first, last] =
            [origin, origin + lattice.sides()].map(|of| of.to_array().map(rounded).join(", "));
        let begins = if origin == min {
            String::new()
        } else {
            format!("begins at [{first}] and ")
        };
        entry.note(format!(
            "does not divide the box, which now {begins}ends at [{last}]"
        ));
    }
    Ok(lattice)
}

fn check_size(
    entry: &Entry,
    counts: DVec3,
    scheme: &Scheme,
    (faces, sides): (&Faces, DVec3),
) -> Result<()> {
    let shape = counts.to_array().map(rounded).join(" × ");
    for axis in (0..3).filter(|&axis| sides[axis] > 0.0) {
        let has = |kind| faces[axis].iter().any(|face| face.kind == kind);
        let (least, reason) = match scheme.preset {
            Preset::Stable if has(Kind::Open) || has(Kind::Unbounded) => (8.0, "an open box needs"),
            _ => (4.0, "a box needs"),
        };
        if counts[axis] < least {
            return Err(entry.error(format!(
                "gives {shape} nodes, but {reason} at least {least} a side; use a smaller spacing \
                 (it is a length, such as 2*pi/64, not a count)"
            )));
        }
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

/// The spacings that divide some sides exactly.
fn snapped(entry: &Entry, sides: DVec3, spacing: f64, what: &str) -> Result<DVec3> {
    let cells = sides / spacing;
    if misfit(sides, spacing) > SNAP {
        return Err(entry.error(format!(
            "{} does not divide {what}, whose sides hold {} spacings; the nearest \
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
        entry.note(format!("snapped to {shown}, which divides {what}"));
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

fn follow(entry: &Entry, faces: &Faces, is_open: bool, scheme: &Scheme) -> Result<bool> {
    match entry.flag()? {
        true if faces
            .iter()
            .flatten()
            .any(|face| face.kind == Kind::Unbounded) =>
        {
            Err(entry.error("an unbounded flow has no box to move; remove the key"))
        }
        true if !is_open => Err(entry.error(
            "a periodic box cannot follow the flow; remove the key, or set domain.boundary to open",
        )),
        true if scheme.reseed_every == 0 => Err(entry.error(
            "the box moves when particles are re-seeded; set scheme.reseed_every to 1 or more",
        )),
        follow => Ok(follow),
    }
}
