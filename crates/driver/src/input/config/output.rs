//! The `output` section.

use super::domain::Domain;
use super::entry::Entry;
use super::keys::AXES;
use super::node::plain_word;
use crate::Result;
use crate::input::limits::{OUTPUT_TIMES, PROBES, SCALARS, SLICES};
use crate::settings::{FIELDS, Output, Sections, Slice};
use crate::text::rounded;
use glam::DVec3;

/// Times closer than this share of themselves differ only by rounding.
const SAME_TIME: f64 = 1e-9;

/// Whether fields are written in single precision.
pub const PRECISIONS: &[(&str, bool)] = &[("double", false), ("single", true)];

/// Whether the output times of the surfaces share their shape.
pub const SURFACES: &[(&str, bool)] = &[("vtk", false), ("xdmf", true)];

/// What a section can show beside the scalars. By default it shows the first three, and some of those.
const PANELS: [&str; 4] = ["speed", "vorticity", "vorticity_magnitude", "pressure"];
const USUAL_SCALARS: usize = 6;

/// The output, and `output.every` if that gave its times. `things` are boxes around the bodies and the rings.
pub fn read(
    section: &Entry,
    (domain, things): (&Domain, &[[DVec3; 2]]),
    scalars: &[&str],
    end: f64,
) -> Result<(Output, Option<f64>)> {
    let every = section.or("every", None, |entry| entry.positive().map(Some))?;
    let wanted = match (section.get("every").zip(every), section.get("times")) {
        (Some(_), Some(times)) => {
            return Err(times.error("output.every is given too; keep one of them"));
        }
        (Some((entry, every)), None) => multiples(&entry, every, end)?,
        (None, Some(times)) => listed_times(&times, end)?,
        (None, None) => Vec::new(),
    };
    let no_spectra = if !domain.lattice.is_periodic() {
        Some("spectra need a periodic box; remove the key")
    } else {
        let is_uneven = domain.is_refined() || domain.flat_axis().is_some();
        is_uneven.then_some(
            "there are none with domain.adapt, domain.zones or a flat axis; remove the key",
        )
    };
    let no_particles = domain.is_refined().then_some(
        "they are not written with domain.adapt or domain.zones, where the field's points are the \
         particles; remove the key",
    );
    let unless = |fault: Option<&'static str>| {
        move |entry: &Entry| match (entry.flag()?, fault) {
            (true, Some(fault)) => Err(entry.error(fault)),
            (wanted, _) => Ok(wanted),
        }
    };
    let slices_every = section.or("slices_every", None, |entry| entry.positive().map(Some))?;
    let frames = (section.get("slices_every").zip(slices_every))
        .map_or(Ok(Vec::new()), |(entry, every)| {
            multiples(&entry, every, end)
        })?;
    let times = with_both_ends(wanted, end);
    let is_new = |frame: &f64| {
        let next = times.partition_point(|time| *time < frame * (1.0 - SAME_TIME));
        times
            .get(next)
            .is_some_and(|time| *time > frame * (1.0 + SAME_TIME))
    };
    let mut output = Output {
        stops: with_both_ends(
            frames
                .into_iter()
                .filter(is_new)
                .chain(times.iter().copied())
                .collect(),
            end,
        ),
        times,
        slices_every,
        fields: section.or("fields", None, |entry| {
            names(entry, &[&FIELDS[..], scalars].concat()).map(Some)
        })?,
        is_single: section.or("precision", false, |entry| entry.choice(PRECISIONS))?,
        shares_shapes: section.or("surfaces", false, |entry| entry.choice(SURFACES))?,
        sections: sections(&section.subsection("sections")?, domain, scalars)?,
        particles: section.or("particles", false, unless(no_particles))?,
        slices: section.or("slices", default_slices(domain, things), |e| {
            slices(e, domain)
        })?,
        probes: section.or("probes", Vec::new(), |entry| probes(entry, domain))?,
        spectra: section.or("spectra", no_spectra.is_none(), unless(no_spectra))?,
        average_from: section.or("average_from", None, |entry| {
            let from = entry.not_negative()?;
            if from >= end {
                entry.warn("is not before time.end, so there is no time to average over");
            }
            Ok(Some(from))
        })?,
        is_sampled: false,
        compress: section.or("compress", false, Entry::flag)?,
    };
    output.is_sampled = !output.probes.is_empty() || output.average_from.is_some();
    Ok((output, every))
}

/// Some of the known ones, each once.
fn names(entry: &Entry, known: &[&str]) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for item in entry
        .items(SCALARS + FIELDS.len())?
        .iter()
        .filter(|of| !of.is_any_of(&["none", "false", "no", "off"]))
    {
        let text = item.text()?;
        let exact = known.iter().find(|name| **name == text).copied();
        let name = exact
            .map_or_else(
                || item.choice(&Vec::from_iter(known.iter().map(|&of| (of, of)))),
                Ok,
            )?
            .to_owned();
        if !names.contains(&name) {
            names.push(name);
        }
    }
    Ok(names)
}

fn sections(section: &Entry, domain: &Domain, scalars: &[&str]) -> Result<Sections> {
    let known = [&PANELS[..], scalars].concat();
    let usual = PANELS[..3 - usize::from(domain.flat_axis().is_some() && !scalars.is_empty())]
        .iter()
        .chain(scalars.iter().take(USUAL_SCALARS));
    let show = section.or(
        "show",
        usual.map(|&name| name.to_owned()).collect(),
        |entry| {
            Some(names(entry, &known)?)
                .filter(|of| !of.is_empty())
                .ok_or_else(|| entry.error("name one or more; `slices: none` draws nothing"))
        },
    )?;
    let range = |(name, entry): (&str, Entry)| {
        let known = show.iter().find(|of| *of == name || plain_word(of) == name);
        let name = known
            .ok_or_else(|| entry.error(format!("the sections show only {}", show.join(", "))))?;
        match entry.tuple(Entry::number)? {
            [low, high] if low < high => Ok((name.clone(), [low, high])),
            _ => Err(entry.error("expected the low end and then the high one, as in [-3, 3]")),
        }
    };
    let view = |entry: &Entry| {
        let (view, flat) = (
            entry.clone().section()?,
            glam::BVec3::from(domain.lattice.flat_axes()),
        );
        let [min, max] = [
            view.require("min", "[-2, -2, -2]")?.vector()?,
            view.require("max", "[8, 2, 2]")?.vector()?,
        ];
        match (max.cmpgt(min) | flat).all() {
            true => Ok(Some([
                DVec3::select(flat, DVec3::ZERO, min),
                DVec3::select(flat, domain.lattice.spacing, max),
            ])),
            false => Err(entry.error("`max` must exceed `min` along each axis")),
        }
    };
    Ok(Sections {
        ranges: section.or("ranges", Vec::new(), |entry| {
            entry
                .named(show.len(), "{vorticity: [-3, 3]}")?
                .into_iter()
                .map(range)
                .collect()
        })?,
        view: section.or("view", None, view)?,
        show,
    })
}

fn multiples(entry: &Entry, every: f64, end: f64) -> Result<Vec<f64>> {
    let count = (end / every).floor();
    if count > OUTPUT_TIMES as f64 {
        return Err(entry.error(format!(
            "gives {} output times, more than the limit of {OUTPUT_TIMES}; use a longer interval",
            rounded(count)
        )));
    }
    // Three times 0.1 should be the 0.3 that a user would type.
    let tidy = |time: f64| format!("{time:.14e}").parse().unwrap_or(time);
    let times = (1..=count as usize).map(|n| tidy(n as f64 * every));
    Ok(times.collect())
}

fn listed_times(entry: &Entry, end: f64) -> Result<Vec<f64>> {
    if entry.has_decimal_commas() {
        return Err(entry.error(
            "some commas look like decimal marks; write decimals with a point, as in 0.15, and \
             put a space after every comma",
        ));
    }
    let items = entry.items(OUTPUT_TIMES)?;
    let times: Vec<_> = items
        .iter()
        .map(Entry::not_negative)
        .collect::<Result<_>>()?;
    if times.iter().any(|time| *time > end * (1.0 + SAME_TIME)) {
        entry.warn(format!("the times after time.end = {end} are left out"));
    }
    Ok(times)
}

fn with_both_ends(mut times: Vec<f64>, end: f64) -> Vec<f64> {
    times.retain(|time| *time < end * (1.0 - SAME_TIME));
    times.extend([0.0, end]);
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later * (1.0 - SAME_TIME) < *earlier || later == earlier);
    times
}

/// The paper's three sections: through the origin if it is inside, else through the middle. With no
/// box that goes for the things in the flow. A plane flow has its plane.
fn default_slices(domain: &Domain, things: &[[DVec3; 2]]) -> Vec<Slice> {
    if let Some(axis) = domain.flat_axis() {
        return vec![Slice { axis, at: 0.0 }];
    }
    let (boxes, spare) = match &domain.given {
        Some(given) => (std::slice::from_ref(given), domain.spacing),
        None => (things, 0.0),
    };
    let across = |axis: usize| {
        let holds_origin = |[min, max]: &[DVec3; 2]| min[axis] < 0.0 && 0.0 < max[axis] - spare;
        let first = boxes.first().filter(|_| !boxes.iter().any(holds_origin));
        let middle = first.map(|[min, max]| min[axis].midpoint(max[axis]));
        let at = middle.filter(|at| at.is_finite()).unwrap_or(0.0);
        Slice { axis, at }
    };
    [2, 0, 1].map(across).into()
}

fn slices(entry: &Entry, domain: &Domain) -> Result<Vec<Slice>> {
    let mut slices = Vec::new();
    if !entry.is_any_of(&["none", "false", "no", "off"]) {
        for item in entry.items(SLICES)? {
            let slice = slice(&item)?;
            check_inside(&item, domain, slice.axis, slice.at)?;
            if !slices.contains(&slice) {
                slices.push(slice);
            }
        }
    }
    Ok(slices)
}

fn slice(entry: &Entry) -> Result<Slice> {
    let parts = entry.text().ok().and_then(|text| {
        let (name, place) = text.split_once('=')?;
        let is_named = |axis: &&str| axis.eq_ignore_ascii_case(name.trim());
        Some((AXES.iter().position(is_named)?, place))
    });
    let (axis, place) = parts.ok_or_else(|| {
        entry.error("expected a plane such as z=0 or x=0.5, with a point in any decimal")
    })?;
    Ok(Slice {
        axis,
        at: entry.formula_in(place, &[], true)?.of(0.0),
    })
}

fn probes(entry: &Entry, domain: &Domain) -> Result<Vec<DVec3>> {
    let mut items = entry.items(PROBES)?;
    if !items.is_empty() && !items.iter().any(Entry::is_list) {
        items = vec![entry.clone()];
    }
    let probe = |item: &Entry| {
        let point = item.vector()?;
        // A periodic box wraps a probe, and a following one may reach it later.
        if !domain.follow {
            let mut bounded = (0..3).filter(|&axis| !domain.lattice.periodic_axes()[axis]);
            bounded.try_for_each(|axis| check_inside(item, domain, axis, point[axis]))?;
        }
        Ok(point)
    };
    items.iter().map(probe).collect()
}

pub fn check_inside(entry: &Entry, domain: &Domain, axis: usize, at: f64) -> Result<()> {
    let [min, max] = domain.corners().map(|corner| corner[axis]);
    let slack = 1e-6 * domain.spacing;
    if (min - slack..=max + slack).contains(&at) {
        return Ok(());
    }
    let [at, min, max] = [at, min, max].map(rounded);
    Err(entry.error(format!(
        "{} = {at} is outside the box, which runs from {min} to {max}",
        AXES[axis]
    )))
}
