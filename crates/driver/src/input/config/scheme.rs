//! The `scheme`, `pressure` and `drive` sections.

use super::entry::Entry;
use crate::Result;
use crate::input::limits::COPIES;
use crate::settings::{Closure, Diffusion, Drive, Increments, Preset, Pressure, Scheme};
use rles_flow::Lattice;
use rles_tree::{Method, Options};

pub const PRESETS: &[(&str, Preset)] = &[("stable", Preset::Stable), ("paper", Preset::Paper)];
pub const DIFFUSIONS: &[(&str, Diffusion)] = &[
    ("brownian", Diffusion::Brownian),
    ("expected", Diffusion::Expected),
];
pub const INCREMENTS: &[(&str, Increments)] = &[
    ("antithetic", Increments::Antithetic),
    ("independent", Increments::Independent),
];
pub const CLOSURES: &[(&str, Closure)] = &[("auto", Closure::Auto), ("none", Closure::None)];
pub const METHODS: &[(&str, Method)] = &[
    ("fmm", Method::Fmm),
    ("barnes-hut", Method::BarnesHut),
    ("direct", Method::Direct),
];

pub fn read(section: &Entry) -> Result<Scheme> {
    let preset = section.or("preset", Preset::Stable, |e| e.choice(PRESETS))?;
    let usual = Scheme::of(preset);
    let any_whole = |entry: &Entry| entry.whole(0..=u64::MAX);
    let reseed_every = section.or("reseed_every", usual.reseed_every, any_whole)?;
    let increments = match reseed_every {
        1 => usual.increments,
        _ => Increments::Independent,
    };
    let mut scheme = usual;
    scheme.diffusion = section.or("diffusion", usual.diffusion, |e| e.choice(DIFFUSIONS))?;
    scheme.increments = section.or("increments", increments, |e| e.choice(INCREMENTS))?;
    scheme.closure = section.or("closure", usual.closure, |e| e.choice(CLOSURES))?;
    scheme.copies = section.or("copies", usual.copies as u64, |e| e.whole(1..=COPIES))? as usize;
    scheme.seed = section.or("seed", usual.seed, any_whole)?;
    scheme.filter_width =
        section.or("filter_width", usual.filter_width, |e| e.within(0.5..=8.0))?;
    scheme.reseed_every = reseed_every;
    let at = |key| section.get(key).unwrap_or_else(|| section.clone());

    let is_expected = scheme.diffusion == Diffusion::Expected;
    if is_expected && scheme.reseed_every == 0 {
        return Err(at("diffusion").error(
            "`expected` diffuses on the lattice, so it needs re-seeding; set scheme.reseed_every \
             to 1 or more, or use `brownian`",
        ));
    }
    if scheme.increments == Increments::Antithetic && reseed_every != 1 {
        return Err(at("increments").error(
            "`antithetic` pairs neighbours on the lattice, so it needs scheme.reseed_every to be \
             1; use `independent`",
        ));
    }
    if scheme.closure != Closure::None && preset == Preset::Paper {
        // A saved config names every key, and must still run with only the preset changed.
        at("closure").note("the `paper` preset has no closure, so this is ignored");
        scheme.closure = Closure::None;
    }
    if is_expected && scheme.copies > 1 {
        at("copies").warn("`expected` diffusion draws no noise, so copies only add cost");
    }
    if preset == Preset::Stable && scheme.reseed_every == 0 {
        at("reseed_every").warn("without re-seeding the error grows as particles lose their order");
    }
    if preset == Preset::Stable && scheme.filter_width < 0.85 * usual.filter_width {
        at("filter_width").warn(format!(
            "a filter much narrower than the default of {} spacings is noisy, and may diverge",
            usual.filter_width
        ));
    }
    Ok(scheme)
}

pub fn pressure(section: &Entry) -> Result<Pressure> {
    let mut pressure = Pressure::default();
    pressure.method = section.or("method", pressure.method, |e| e.choice(METHODS))?;
    pressure.tolerance = section.or("tolerance", pressure.tolerance, |entry| {
        let tolerance = entry.number()?;
        let options = Options::new().method(pressure.method).tolerance(tolerance);
        options.check().map_err(|e| entry.error(e.to_string()))?;
        Ok(tolerance)
    })?;
    Ok(pressure)
}

pub fn drive(entry: &Entry, lattice: &Lattice, scheme: &Scheme) -> Result<Option<Drive>> {
    let section = entry.clone().section()?;
    let power = || {
        Ok(Drive::Power {
            power: section.require("power", "0.1")?.positive()?,
            below: section.require("below", "2.5")?.positive()?,
        })
    };
    let drive = match (
        section.get("mean_velocity"),
        section.get("power").or(section.get("below")),
    ) {
        (Some(_), Some(other)) => {
            return Err(other.error("drive.mean_velocity is given too; keep one kind of drive"));
        }
        (Some(mean), None) => Drive::MeanVelocity(mean.vector()?),
        (None, _) => power()?,
    };
    match drive.fault(lattice, scheme) {
        Some(fault) => Err(entry.error(fault)),
        None => Ok(Some(drive)),
    }
}
