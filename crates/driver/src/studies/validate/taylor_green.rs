//! The Taylor-Green vortex, against the 512³ DNS at Re = 1600 of Dairay, Lamballais, Laizet and
//! Vassilicos, J. Comput. Phys. 337 (2017) 252–274.

use super::finding::{Finding, Findings, chart, series};
use super::lab::{Curve, Lab, Trace, periodic, value_at, worst_miss};
use crate::Result;
use crate::output::plot::{Chart, Style};

/// The DNS's energy at t = 0, 0.5, …, 20.
const DNS_ENERGY: [f64; 41] = [
    0.12500, 0.12476, 0.12452, 0.12424, 0.12392, 0.12352, 0.12302, 0.12238, 0.12151, 0.12024,
    0.11844, 0.11617, 0.11358, 0.11056, 0.10702, 0.10304, 0.09829, 0.09270, 0.08640, 0.08023,
    0.07448, 0.06891, 0.06367, 0.05884, 0.05444, 0.05055, 0.04720, 0.04414, 0.04131, 0.03873,
    0.03643, 0.03438, 0.03250, 0.03074, 0.02907, 0.02751, 0.02608, 0.02477, 0.02358, 0.02251,
    0.02154,
];
/// When the DNS's dissipation peaks, and its value then.
const DNS_PEAK: [f64; 2] = [8.98, 0.012_857];
/// How far off the peak may be: in time, and as a share of its value.
const PEAK_BOUNDS: [f64; 2] = [0.5, 0.05];
const INITIAL_ENERGY: f64 = 0.125;

fn dns() -> Curve {
    (0..)
        .zip(DNS_ENERGY)
        .map(|(i, energy)| [0.5 * f64::from(i), energy])
        .collect()
}

fn config(n: usize) -> String {
    let keys = "viscosity: 1/1600\ntime: {end: 20}\n\
        initial: {velocity: [sin(x)*cos(y)*cos(z), -cos(x)*sin(y)*cos(z), 0]}";
    periodic(n, keys)
}

/// How far off the energy may be on `n³` nodes, as a share of its initial value.
fn energy_bound(n: usize) -> f64 {
    0.03 * 64.0 / n as f64
}

fn energy_of(trace: &Trace) -> Curve {
    trace.curve(|row| row.energy)
}

fn energy(lab: &mut Lab, n: usize, changes: &[&str]) -> Result<Curve> {
    Ok(energy_of(&*lab.run(&config(n), changes)?))
}

/// The worst error in the energy, as a share of its initial value.
fn worst_share(energy: &Curve) -> f64 {
    let [_, measured, reference] = worst_miss(energy, &dns(), |_| INITIAL_ENERGY);
    (measured - reference).abs() / INITIAL_ENERGY
}

fn against_dns(name: &str, energy: &Curve, share: f64) -> Finding {
    let [time, measured, reference] = worst_miss(energy, &dns(), |_| INITIAL_ENERGY);
    let quantity = format!("{name}: energy where worst, t = {time}");
    Finding::near_on_scale(&quantity, measured, reference, INITIAL_ENERGY, share)
}

/// `−dE/dt` over windows of this width, which start `apart`.
fn dissipation(energy: &Curve, window: f64, apart: f64) -> Curve {
    let starts = (0..=((20.0 - window) / apart) as u32).map(|i| apart * f64::from(i));
    let fall = |t| value_at(energy, t) - value_at(energy, t + window);
    starts
        .map(|t| [t + window / 2.0, fall(t) / window])
        .filter(|[_, rate]| rate.is_finite())
        .collect()
}

/// When `−dE/dt` peaks, and its value then.
fn peak(energy: &Curve) -> [f64; 2] {
    let rates = dissipation(energy, 0.25, 0.025).into_iter();
    let top = rates.max_by(|a, b| a[1].total_cmp(&b[1]));
    top.unwrap_or([f64::NAN; 2])
}

/// The peak must lie within this part of its bounds from `reference`.
fn peak_near(name: &str, energy: &Curve, reference: [f64; 2], part: f64) -> [Finding; 2] {
    let ([time, rate], [lag, share]) = (peak(energy), PEAK_BOUNDS.map(|bound| part * bound));
    let quantity = format!("{name}: its time, {time:.2}, off {:.2} by", reference[0]);
    [
        Finding::near(
            &format!("{name}: peak of −dE/dt"),
            rate,
            reference[1],
            share,
        ),
        Finding::at_most(&quantity, (time - reference[0]).abs(), lag),
    ]
}

fn charts(runs: &[(&str, Curve)]) -> Vec<Chart> {
    let mut energies = vec![series("DNS at Re = 1600", Style::Points, dns())];
    let mut rates = vec![series(
        "DNS at Re = 1600",
        Style::Points,
        dissipation(&dns(), 0.5, 0.5),
    )];
    for (name, energy) in runs {
        energies.push(series(name, Style::Line, energy.clone()));
        rates.push(series(name, Style::Line, dissipation(energy, 0.25, 0.05)));
    }
    vec![
        chart("Taylor-Green vortex", ["t", "energy"], energies),
        chart("Dissipation", ["t", "−dE/dt"], rates),
    ]
}

fn one_run(name: &str, energy: Curve, share: f64) -> Findings {
    Findings {
        rows: vec![against_dns(name, &energy, share)],
        charts: charts(&[(name, energy)]),
    }
}

/// With default settings on `n³` nodes.
fn by_default(lab: &mut Lab, n: usize) -> Result<Findings> {
    let (name, trace) = (format!("{n}³"), lab.run(&config(n), &[])?);
    let mut findings = one_run(&name, energy_of(&trace), energy_bound(n));
    findings
        .rows
        .extend([trace.divergence(&name), trace.budget(&name)]);
    Ok(findings)
}

pub(super) fn coarse(lab: &mut Lab) -> Result<Findings> {
    by_default(lab, 64)
}

pub(super) fn expected(lab: &mut Lab) -> Result<Findings> {
    Ok(one_run(
        "64³ expected",
        energy(lab, 64, &["scheme.diffusion=expected"])?,
        0.06,
    ))
}

pub(super) fn fine(lab: &mut Lab) -> Result<Findings> {
    let mut findings = by_default(lab, 128)?;
    let peak = peak_near("128³", &energy(lab, 128, &[])?, DNS_PEAK, 1.0);
    findings.rows.extend(peak);
    Ok(findings)
}

/// With each step cut in two, the energy may move by a third of its bound.
fn halving(lab: &mut Lab, n: usize) -> Result<(Vec<Finding>, [Curve; 2])> {
    let (name, traces) = (format!("{n}³"), lab.whole_and_halved(&config(n), &[])?);
    let [whole, halved] = traces.each_ref().map(|trace| energy_of(trace));
    let [time, measured, reference] = worst_miss(&halved, &whole, |_| INITIAL_ENERGY);
    let (quantity, share) = (
        format!("{name}, halved: energy at t = {time:.1}"),
        energy_bound(n) / 3.0,
    );
    let rows = vec![
        Finding::near_on_scale(&quantity, measured, reference, INITIAL_ENERGY, share),
        traces[0].divergence(&name),
        traces[1].divergence(&format!("{name}, halved")),
    ];
    Ok((rows, [whole, halved]))
}

pub(super) fn fine_halved(lab: &mut Lab) -> Result<Findings> {
    let (mut rows, [whole, halved]) = halving(lab, 128)?;
    rows.extend(peak_near("128³, halved", &halved, peak(&whole), 1.0 / 3.0));
    let charts = charts(&[("128³", whole), ("halved", halved)]);
    Ok(Findings { rows, charts })
}

pub(super) fn steps(lab: &mut Lab) -> Result<Findings> {
    const FIXED: &str = "time.step=0.1";
    const AWKWARD: &str =
        "output.times=[0.001, 2.95, 2.951, 6.283, 7.77, 8.9, 8.90001, 9.03, 13.14, 19.999]";
    let (mut rows, [automatic, halved]) = halving(lab, 64)?;
    let fixed = energy(lab, 64, &[FIXED])?;
    let allowed = energy_bound(64).min(worst_share(&fixed) + 0.01);
    let runs = [
        ("automatic step", automatic),
        ("halved", halved),
        ("step 0.1", fixed),
        ("step 0.05", energy(lab, 64, &["time.step=0.05"])?),
        ("awkward outputs", energy(lab, 64, &[FIXED, AWKWARD])?),
    ];
    rows.extend(
        runs.iter()
            .map(|(name, energy)| against_dns(name, energy, allowed)),
    );
    Ok(Findings {
        rows,
        charts: charts(&runs),
    })
}

/// With little or no viscosity, the energy must go once the flow is turbulent, and not before.
pub(super) fn inviscid(lab: &mut Lab) -> Result<Findings> {
    /// At t = 2 with no viscosity, by a dealiased Fourier method: 0.5736 on 32³ and 0.5742 on 48³.
    const ENSTROPHY: f64 = 0.574;
    const NONE: &str = "viscosity=0";
    let (mut runs, mut rows) = (Vec::new(), Vec::new());
    for (name, change) in [("Re = 5000", "viscosity=1/5000"), ("no viscosity", NONE)] {
        let energy = energy(lab, 64, &[change])?;
        let energies = energy.iter().map(|[_, energy]| *energy);
        let quantity = format!("{name}: largest energy to t = 20");
        rows.push(Finding::largest(&quantity, energies, 1.01 * INITIAL_ENERGY));
        // The cascade sets the rate of decay, so it hardly depends on the Reynolds number.
        let quantity = format!("{name}: energy at t = 20, against Re = 1600");
        let (last, dns) = (value_at(&energy, 20.0), DNS_ENERGY[40]);
        rows.push(Finding::near_on_scale(
            &quantity,
            last,
            dns,
            INITIAL_ENERGY,
            0.1,
        ));
        runs.push((name, energy));
    }
    let enstrophy = lab.run(&config(64), &[NONE])?.curve(|row| row.enstrophy);
    let [energy, enstrophy] = [&runs[1].1, &enstrophy].map(|curve| value_at(curve, 2.0));
    rows.extend([
        Finding::near(
            "no viscosity: energy at t = 2",
            energy,
            INITIAL_ENERGY,
            0.002,
        ),
        Finding::near(
            "no viscosity: enstrophy at t = 2",
            enstrophy,
            ENSTROPHY,
            0.03,
        ),
    ]);
    Ok(Findings {
        rows,
        charts: charts(&runs),
    })
}
