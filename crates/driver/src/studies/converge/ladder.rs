//! The same flow at coarser spacings.

use crate::settings::FaceKind;
use crate::text::rounded;
use crate::{Error, Result, Settings};

pub(super) const MOST_RUNS: usize = 8;

/// Two spacings give no order, and so no sign of whether the results converge.
pub(super) const FEWEST_RUNS: usize = 3;

/// By the number of axes along which the nodes multiply. Each list adds under half the finest run's cost.
const RATIOS: [&[f64]; 3] = [&[2.3, 3.5], &[1.7, 2.4, 3.2], &[1.5, 2.0, 2.7]];

/// Spacings nearer than this differ more by where their nodes fall than by their size.
const LEAST_RATIO: f64 = 1.1;

/// How much coarser than it was asked to be a run may become, to fit its box.
const MOST_STRETCH: f64 = 1.5;

/// The counts of cells that are tried on either side of the wanted one.
const COUNTS_TRIED: i32 = 32;

/// The largest that `domain.adapt` takes.
const LOOSEST_TOLERANCE: f64 = 0.5;

/// What a coarse run is spared. Output times would also hold its steps to the finest run's.
/// Its means come from its tables.
const SPARED: [&str; 8] = [
    "output.average_from=null",
    "output.times=[]",
    "output.fields=[]",
    "output.slices=[]",
    "output.slices_every=null",
    "output.particles=false",
    "output.spectra=false",
    "tracers=[]",
];

/// The axes along which the flow may vary.
pub(super) fn dimensions(settings: &Settings) -> usize {
    let axes = settings.faces.iter();
    axes.filter(|ends| ends[0].kind != FaceKind::Flat).count()
}

/// The config as it is, and then at spacings as near to `ratios` times its own as its box allows.
pub(super) fn of(finest: &Settings, ratios: &[f64]) -> Result<Vec<Settings>> {
    let asked = match ratios {
        // On levels the fine nodes line surfaces, and so multiply as if there were an axis less.
        [] => RATIOS[dimensions(finest).saturating_sub(1 + usize::from(finest.is_refined()))],
        _ => checked(ratios)?,
    };
    let mut rungs = vec![finest.clone()];
    let (config, mut refusal) = (finest.to_yaml(), String::new());
    for &wanted in asked {
        let least = LEAST_RATIO * rungs[rungs.len() - 1].given.spacing / finest.given.spacing;
        let is_allowed =
            |ratio: &f64| (least * (1.0 - 1e-9)..=MOST_STRETCH * wanted).contains(ratio);
        let mut faults = Vec::new();
        let parse = |ratio| {
            let parsed = Settings::parse(&config, "the coarser config", &changes(finest, ratio));
            parsed.map_err(|fault| faults.push(fault)).ok()
        };
        match candidates(finest, wanted)
            .into_iter()
            .filter(is_allowed)
            .find_map(parse)
        {
            Some((mut settings, _)) => {
                settings.output.is_sampled = finest.output.is_sampled;
                rungs.push(settings);
            }
            None => refusal = faults.first().map_or(refusal, |fault| format!("\n{fault}")),
        }
    }
    if rungs.len() < FEWEST_RUNS {
        return Err(Error::Input(format!(
            "{}: a study needs two spacings coarser than {} that fit the flow, and there is {}; \
             make it finer, or make an axis along which nothing varies `flat`{refusal}",
            finest.given.spacing_label,
            rounded(finest.given.spacing),
            if rungs.len() == 1 { "none" } else { "only one" },
        )));
    }
    Ok(rungs)
}

fn checked(ratios: &[f64]) -> Result<&[f64]> {
    let before = std::iter::once(&1.0).chain(ratios);
    let rises = std::iter::zip(before, ratios)
        .all(|(before, ratio)| ratio.is_finite() && *ratio >= LEAST_RATIO * before * (1.0 - 1e-9));
    match rises && (FEWEST_RUNS..=MOST_RUNS).contains(&(ratios.len() + 1)) {
        true => Ok(ratios),
        false => Err(Error::Input(format!(
            "the ratios are the coarser spacings over the config's, such as 1.5,2,3: give {} to {} \
             of them, each at least {LEAST_RATIO} times the one before, starting from 1",
            FEWEST_RUNS - 1,
            MOST_RUNS - 1
        ))),
    }
}

/// Ratios around the wanted one, the nearest first.
fn candidates(settings: &Settings, wanted: f64) -> Vec<f64> {
    let sides = settings.lattice.sides();
    let shortest = |kinds: &[FaceKind]| {
        let has_ends = |axis: &usize| {
            settings.faces[*axis]
                .iter()
                .all(|of| kinds.contains(&of.kind))
        };
        (0..3)
            .filter(has_ends)
            .map(|axis| sides[axis])
            .reduce(f64::min)
    };
    // A spacing must divide the first kind of side. If it divides the second, the box stays as it is.
    let side = shortest(&[FaceKind::Periodic, FaceKind::Wall, FaceKind::Slip])
        .or_else(|| shortest(&[FaceKind::Open, FaceKind::Wall, FaceKind::Slip]));
    let mut ratios = match side.map(|side| side / settings.given.spacing) {
        Some(cells) => (-COUNTS_TRIED..=COUNTS_TRIED)
            .map(|more| cells / ((cells / wanted).round() + f64::from(more)))
            .collect(),
        None => vec![wanted],
    };
    ratios.retain(|ratio| *ratio > 0.0);
    let distance = |ratio: &f64| (ratio / wanted).ln().abs();
    ratios.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    ratios
}

/// Scales all that sets an error of discretisation, so that the whole error falls with the spacing.
fn changes(settings: &Settings, ratio: f64) -> Vec<String> {
    let mut lengths = vec![
        ("domain.spacing".to_owned(), Some(settings.given.spacing)),
        ("time.step".to_owned(), settings.time_step),
    ];
    for (number, zone) in settings.zones.iter().enumerate() {
        let bounds = [("finest", zone.finest), ("coarsest", zone.coarsest)];
        lengths
            .extend(bounds.map(|(name, bound)| (format!("domain.zones.{number}.{name}"), bound)));
    }
    let scaled = |(key, value): (String, Option<f64>)| Some(format!("{key}={:e}", ratio * value?));
    let tolerance = settings.adapt.map(|tolerance| {
        let loosened = (tolerance * ratio * ratio).min(LOOSEST_TOLERANCE);
        format!("domain.adapt={loosened:e}")
    });
    let spared = SPARED.map(String::from);
    lengths
        .into_iter()
        .filter_map(scaled)
        .chain(tolerance)
        .chain(spared)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ladder(domain: &str, ratios: &[f64]) -> Result<Vec<Settings>> {
        let config = format!(
            "viscosity: 0.1\nforce: [1, 0, 0]\ntime: {{end: 1, step: 0.01}}\noutput: {{every: 0.1, average_from: 0.5}}\n\
             domain: {{min: [0, 0, 0], {domain}}}"
        );
        of(&Settings::parse(&config, "case", &[])?.0, ratios)
    }

    fn cells(rungs: &[Settings]) -> Vec<f64> {
        rungs
            .iter()
            .map(|of| of.given.spacing.recip().round())
            .collect()
    }

    #[test]
    fn coarser_spacings_divide_every_side() {
        let cube = ladder("max: [1, 1, 1], spacing: 1/48, boundary: periodic", &[]).unwrap();
        assert_eq!(cells(&cube), [48.0, 32.0, 24.0, 18.0]);
        let slab = "max: [1, 1.25, 3.5], spacing: 1/48, boundary: {x: wall, y: periodic, z: slip}";
        assert_eq!(cells(&ladder(slab, &[]).unwrap()), [48.0, 32.0, 24.0, 16.0]);
        assert_eq!(
            cells(&ladder(slab, &[2.0, 4.0]).unwrap()),
            [48.0, 24.0, 12.0]
        );
    }

    #[test]
    fn the_step_the_zones_and_the_tolerance_follow_the_spacing() {
        let domain = "max: [1, 1, 0], spacing: 1/128, boundary: {x: wall, y: wall, z: flat}, \
                      adapt: 0.001, zones: [{min: [0, 0, 0], max: [0.5, 0.5, 0], coarsest: 1/64}]";
        let rungs = ladder(domain, &[2.0, 4.0]).unwrap();
        let coarse = &rungs[1];
        assert_eq!((coarse.time_step, coarse.adapt), (Some(0.02), Some(0.004)));
        assert_eq!(coarse.zones[0].coarsest, Some(1.0 / 32.0));
        assert_eq!(coarse.output.times, [0.0, 1.0]);
        assert!(coarse.output.average_from.is_none() && coarse.setup().is_sampled);
    }

    #[test]
    fn a_box_with_no_room_and_senseless_ratios_are_refused() {
        let thin = "max: [1, 1, 1/8], spacing: 1/32, boundary: periodic";
        assert!(ladder(thin, &[]).is_err_and(|fault| fault.to_string().contains("`flat`")));
        let cube = "max: [1, 1, 1], spacing: 1/48, boundary: periodic";
        for ratios in [
            &[2.0][..],
            &[2.0, 1.5],
            &[0.5, 2.0],
            &[2.0, f64::NAN],
            &[2.0, f64::INFINITY],
        ] {
            assert!(ladder(cube, ratios).is_err_and(|fault| fault.to_string().contains("ratios")));
        }
    }
}
