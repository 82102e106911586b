//! The `tracers` section.

use super::domain::Domain;
use super::entry::Entry;
use super::output::check_inside;
use super::parameters::name;
use crate::Result;
use crate::input::limits::{CONFIG_VALUES, TRACER_KINDS, TRACERS};
use crate::input::points::read_table;
use crate::settings::{Release, Tracers};
use crate::text::rounded;
use glam::DVec3;
use rles_flow::{Region, TracerKind};

/// For one, two and three axes, the root of `xⁿ⁺¹ = x + 1`. Its powers stride evenly through a box.
const ROOTS: [f64; 3] = [
    1.618_033_988_749_895,
    1.324_717_957_244_746,
    1.220_744_084_605_759_6,
];

pub fn read(entry: &Entry, domain: &Domain, end: f64) -> Result<Vec<Tracers>> {
    let (mut all, mut count) = (Vec::<Tracers>::new(), 0.0);
    for (number, item) in entry.items(TRACER_KINDS)?.into_iter().enumerate() {
        let item = item.section()?;
        let at = item.require("at", "[[0, 0, 0]]")?;
        let (release, places) = release(&at)?;
        let bounded = Vec::from_iter((0..3).filter(|&axis| !domain.lattice.periodic_axes()[axis]));
        let mut coordinates = places
            .iter()
            .flat_map(|place| bounded.iter().map(|&axis| (axis, place[axis])));
        coordinates
            .try_for_each(|(axis, coordinate)| check_inside(&at, domain, axis, coordinate))?;
        let mut kind = TracerKind::new(places);
        kind.every = item.or("every", None, |entry| entry.positive().map(Some))?;
        kind.response_time = item.or("response_time", 0.0, Entry::not_negative)?;
        kind.diffusivity = item.or("diffusivity", 0.0, Entry::not_negative)?;
        count += kind.released_by(end);
        if count > TRACERS {
            let count = rounded(count);
            return Err(item.error(format!(
                "that makes {count} tracers by time.end, more than the limit of {TRACERS:e}"
            )));
        }
        let name = item.or("name", number.to_string(), name)?;
        if all.iter().any(|other| other.name == name) {
            return Err(item.error(format!("other tracers are named `{name}` too")));
        }
        all.push(Tracers {
            name,
            release,
            kind,
        });
    }
    Ok(all)
}

fn release(entry: &Entry) -> Result<(Release, Vec<DVec3>)> {
    let (release, places) = if entry.is_map() {
        in_box(&entry.clone().section()?)?
    } else if entry.is_list() {
        let items = entry.items(CONFIG_VALUES)?;
        let items = if items.iter().all(Entry::is_list) {
            items
        } else {
            vec![entry.clone()]
        };
        (
            Release::Listed,
            items.iter().map(Entry::vector).collect::<Result<_>>()?,
        )
    } else {
        let path = entry.path()?;
        let rows = read_table(&path, [&["x"][..], &["y"], &["z"]])
            .map_err(|fault| entry.error(fault.to_string()))?;
        (
            Release::File(path),
            rows.into_iter().map(DVec3::from).collect(),
        )
    };
    match places.is_empty() {
        true => Err(entry.error("give at least one point")),
        false => Ok((release, places)),
    }
}

/// With a count for each axis, or along a line, they are evenly spaced from end to end.
fn in_box(section: &Entry) -> Result<(Release, Vec<DVec3>)> {
    let (min, last) = (
        section.require("min", "[0, 0, 0]")?.vector()?,
        section.require("max", "[1, 1, 1]")?,
    );
    let (max, count) = (last.vector()?, section.require("count", "1000")?);
    if max.cmplt(min).any() {
        return Err(last.error("must not be below `min` along any axis"));
    }
    let whole = |entry: &Entry| entry.whole(1..=TRACERS as u64).map(|count| count as usize);
    let counts = if count.is_list() {
        count.tuple::<_, 3>(whole)?.to_vec()
    } else {
        vec![whole(&count)?]
    };
    if counts.iter().map(|&count| count as f64).product::<f64>() > TRACERS {
        return Err(count.error(format!(
            "that is more than the limit of {TRACERS:e} tracers"
        )));
    }
    let axes = Vec::from_iter((0..3).filter(|&axis| max[axis] > min[axis]));
    let evenly = |counts: [usize; 3]| {
        let share = |node: [i64; 3], n: usize| {
            if counts[n] > 1 {
                node[n] as f64 / (counts[n] - 1) as f64
            } else {
                0.5
            }
        };
        Vec::from_iter(
            Region::of_counts(counts)
                .iter()
                .map(|node| DVec3::from([0, 1, 2].map(|n| share(node, n)))),
        )
    };
    let shares = match (&counts[..], &axes[..]) {
        (&[x, y, z], _) => evenly([x, y, z]),
        (_, [] | [_]) => evenly([0, 1, 2].map(|n| {
            if n == *axes.first().unwrap_or(&0) {
                counts[0]
            } else {
                1
            }
        })),
        _ => {
            let mut stride = DVec3::ZERO;
            (1..)
                .zip(&axes)
                .for_each(|(power, &axis)| stride[axis] = ROOTS[axes.len() - 1].powi(-power));
            (0..counts[0])
                .map(|point| (0.5 + point as f64 * stride).fract())
                .collect()
        }
    };
    let places = shares
        .into_iter()
        .map(|share| min + share * (max - min))
        .collect();
    Ok((Release::InBox { min, max, counts }, places))
}
