//! The Taylor-Green vortex, against the 512³ DNS at Re = 1600 of Dairay, Lamballais, Laizet and
//! Vassilicos, J. Comput. Phys. 337 (2017) 252–274.

use super::finding::{Finding, Findings, chart, series};
use super::lab::{Lab, periodic, value_at, worst_miss};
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
const DNS_PEAK_DISSIPATION: f64 = 0.012_857;
const INITIAL_ENERGY: f64 = 0.125;

type Curve = Vec<[f64; 2]>;

fn dns() -> Curve {
    (0..)
        .zip(DNS_ENERGY)
        .map(|(i, energy)| [0.5 * f64::from(i), energy])
        .collect()
}

fn energy(lab: &mut Lab, n: usize, changes: &[&str]) -> Result<Curve> {
    let keys = format!(
        "viscosity: 1/1600\ntime: {{end: 20, step: 6.4/{n}}}\n\
         initial: {{velocity: [sin(x)*cos(y)*cos(z), -cos(x)*sin(y)*cos(z), 0]}}"
    );
    Ok(lab
        .run(&periodic(n, &keys), changes)?
        .curve(|row| row.energy))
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

/// `−dE/dt` over windows of this width.
fn dissipation(energy: &Curve, window: f64) -> Curve {
    let starts = (0..(20.0 / window) as u32).map(|i| window * f64::from(i));
    starts
        .map(|t| {
            [
                t + window / 2.0,
                (value_at(energy, t) - value_at(energy, t + window)) / window,
            ]
        })
        .collect()
}

fn charts(runs: &[(&str, Curve)]) -> Vec<Chart> {
    let mut energies = vec![series("DNS at Re = 1600", Style::Points, dns())];
    let mut rates = vec![series(
        "DNS at Re = 1600",
        Style::Points,
        dissipation(&dns(), 0.5),
    )];
    for (name, energy) in runs {
        energies.push(series(name, Style::Line, energy.clone()));
        rates.push(series(name, Style::Line, dissipation(energy, 0.25)));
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

pub(super) fn coarse(lab: &mut Lab) -> Result<Findings> {
    Ok(one_run("64³", energy(lab, 64, &[])?, 0.04))
}

pub(super) fn expected(lab: &mut Lab) -> Result<Findings> {
    Ok(one_run(
        "64³ expected",
        energy(lab, 64, &["scheme.diffusion=expected"])?,
        0.06,
    ))
}

pub(super) fn fine(lab: &mut Lab) -> Result<Findings> {
    let energy = energy(lab, 128, &[])?;
    let peak = dissipation(&energy, 0.25)
        .iter()
        .map(|[_, rate]| *rate)
        .fold(0.0, f64::max);
    let mut findings = one_run("128³", energy, 0.03);
    findings.rows.push(Finding::near(
        "128³: peak of −dE/dt",
        peak,
        DNS_PEAK_DISSIPATION,
        0.1,
    ));
    Ok(findings)
}

pub(super) fn steps(lab: &mut Lab) -> Result<Findings> {
    const AWKWARD: &str =
        "output.times=[0.001, 2.95, 2.951, 6.283, 7.77, 8.9, 8.90001, 9.03, 13.14, 19.999]";
    let mut runs = vec![("step 0.1", energy(lab, 64, &[])?)];
    let (allowed, mut rows) = (worst_share(&runs[0].1) + 0.01, Vec::new());
    for (name, change) in [
        ("step 0.05", "time.step=0.05"),
        ("automatic step", "time.step=auto"),
        ("awkward outputs", AWKWARD),
    ] {
        let energy = energy(lab, 64, &[change])?;
        rows.push(against_dns(name, &energy, allowed));
        runs.push((name, energy));
    }
    Ok(Findings {
        rows,
        charts: charts(&runs),
    })
}

pub(super) fn inviscid(lab: &mut Lab) -> Result<Findings> {
    let (mut runs, mut rows) = (Vec::new(), Vec::new());
    for (name, change) in [
        ("Re = 5000", "viscosity=1/5000"),
        ("no viscosity", "viscosity=0"),
    ] {
        let energy = energy(lab, 64, &[change])?;
        let top = energy.iter().map(|[_, energy]| *energy).fold(0.0, f64::max);
        rows.push(Finding::near(
            &format!("{name}: largest energy to t = 20"),
            top,
            INITIAL_ENERGY,
            0.01,
        ));
        runs.push((name, energy));
    }
    Ok(Findings {
        rows,
        charts: charts(&runs),
    })
}
