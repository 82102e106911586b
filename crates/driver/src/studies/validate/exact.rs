//! Flows with exact solutions.

use super::finding::{Finding, Findings, chart, series};
use super::lab::{Lab, Trace, periodic};
use crate::Result;
use crate::output::plot::{Chart, Style};
use glam::DVec3;
use std::rc::Rc;

pub(super) const EXPECTED: &str = "scheme.diffusion=expected";

const VISCOSITY: f64 = 0.01;
const END: f64 = 2.0;

/// The exact ABC flow at the end.
fn abc_velocity(DVec3 { x, y, z }: DVec3) -> DVec3 {
    let start = DVec3::new(z.sin() + y.cos(), x.sin() + z.cos(), y.sin() + x.cos());
    start * (-VISCOSITY * END).exp()
}

/// The L2 error in percent of the pressure at the end, which is `−½|u|²` less its mean.
fn abc_pressure_error(trace: &Trace) -> f64 {
    let heads = trace
        .field
        .iter()
        .map(|[x, _]| abc_velocity(*x).length_squared() / 2.0);
    let mean = heads.clone().sum::<f64>() / trace.field.len() as f64;
    let (mut missed, mut whole) = (0.0, 0.0);
    for (head, pressure) in heads.zip(&trace.pressure) {
        missed += (pressure - (mean - head)).powi(2);
        whole += (mean - head).powi(2);
    }
    100.0 * (missed / whole).sqrt()
}

fn abc_error(lab: &mut Lab, n: usize, changes: &[&str], motion: [DVec3; 2]) -> Result<f64> {
    Ok(carried_abc(lab, n, changes, motion)?.0)
}

/// ABC flow carried by a stream and a uniform force: its error at t = 2 in percent, and the run.
fn carried_abc(
    lab: &mut Lab,
    n: usize,
    changes: &[&str],
    [stream, force]: [DVec3; 2],
) -> Result<(f64, Rc<Trace>)> {
    let [u, v, w] = stream.to_array();
    let keys = format!(
        "viscosity: {VISCOSITY}\nforce: {force}\ntime: {{end: {END}, step: 3.2/{n}}}\n\
         initial: {{velocity: [sin(z)+cos(y)+{u}, sin(x)+cos(z)+{v}, sin(y)+cos(x)+{w}]}}"
    );
    let trace = lab.run(&periodic(n, &keys), changes)?;
    let error = trace.percent_error(stream + END * force, |x| {
        let x = x - END * (stream + END / 2.0 * force);
        abc_velocity(x)
    });
    Ok((error, trace))
}

pub(super) fn abc_run(lab: &mut Lab, changes: &[&str]) -> Result<(f64, Rc<Trace>)> {
    carried_abc(lab, 32, changes, AT_REST)
}

const AT_REST: [DVec3; 2] = [DVec3::ZERO; 2];

/// The order of convergence between two lattices, and that one copy's error falls too.
fn abc_convergence(lab: &mut Lab, sizes: [usize; 2]) -> Result<Findings> {
    let mut errors = |changes: &[&str]| -> Result<[f64; 2]> {
        Ok([
            abc_error(lab, sizes[0], changes, AT_REST)?,
            abc_error(lab, sizes[1], changes, AT_REST)?,
        ])
    };
    let (expected, brownian) = (errors(&[EXPECTED])?, errors(&[])?);
    let [coarse, fine] = sizes;
    let order = (expected[0] / expected[1]).log2();
    let rows = vec![
        Finding::at_least(
            &format!("expected: order from {coarse}³ to {fine}³"),
            order,
            2.0,
        ),
        Finding::at_most(
            &format!("one copy: % error at {fine}³, below {coarse}³'s"),
            brownian[1],
            brownian[0],
        ),
    ];
    let curve = |name, errors: [f64; 2]| {
        series(
            name,
            Style::Both,
            [0, 1].map(|i| [sizes[i] as f64, errors[i]]),
        )
    };
    let curves = vec![
        curve("Brownian, one copy", brownian),
        curve("expected", expected),
    ];
    let errors = chart(
        "ABC flow at t = 2",
        ["nodes a side", "L2 error of u, %"],
        curves,
    );
    Ok(Findings {
        rows,
        charts: vec![Chart {
            log_x: true,
            log_y: true,
            ..errors
        }],
    })
}

pub(super) fn abc(lab: &mut Lab) -> Result<Findings> {
    const CARRIED: [DVec3; 2] = [DVec3::new(3.0, 1.3, 0.7), DVec3::new(1.0, -2.0, 0.5)];
    let mut findings = abc_convergence(lab, [16, 32])?;
    for (name, changes, bounds) in [
        ("expected", &[EXPECTED][..], [3.1, 1.07]),
        ("one copy", &[], [5.3, 2.5]),
    ] {
        for (n, bound) in [16, 32].into_iter().zip(bounds) {
            for (motion, how) in [(AT_REST, ""), (CARRIED, ", with stream and force")] {
                let error = abc_error(lab, n, changes, motion)?;
                findings.rows.push(Finding::at_most(
                    &format!("{name}: % error at {n}³{how}"),
                    error,
                    bound,
                ));
            }
        }
        let error = abc_pressure_error(&abc_run(lab, changes)?.1);
        let quantity = format!("{name}: % error of the pressure at 32³");
        findings.rows.push(Finding::at_most(&quantity, error, 2.0));
    }
    Ok(findings)
}

pub(super) fn abc_fine(lab: &mut Lab) -> Result<Findings> {
    abc_convergence(lab, [32, 64])
}

/// The default tolerance must leave the error of the most accurate reference flow as it is.
pub(super) fn tolerance(lab: &mut Lab) -> Result<Findings> {
    let mut findings = Findings::default();
    let mut curves = Vec::new();
    for n in [32, 64] {
        let mut errors = Vec::new();
        for tolerance in [1e-5, 1e-4, 1e-3, 3e-3, 1e-2] {
            let change = format!("pressure.tolerance={tolerance}");
            errors.push([tolerance, abc_error(lab, n, &[EXPECTED, &change], AT_REST)?]);
        }
        let (by_default, tight) = (abc_error(lab, n, &[EXPECTED], AT_REST)?, errors[0][1]);
        let quantity = format!("ABC % error at {n}³: default against 1e-5");
        findings
            .rows
            .push(Finding::near(&quantity, by_default, tight, 0.01));
        curves.push(series(&format!("{n}³"), Style::Both, errors));
    }
    let errors = chart(
        "ABC flow, expected diffusion",
        ["pressure.tolerance", "L2 error of u, %"],
        curves,
    );
    findings.charts.push(Chart {
        log_x: true,
        log_y: true,
        ..errors
    });
    Ok(findings)
}

/// Six viscous times from rest, under `ν sin y` along x plus the gradient `push`.
fn forced(lab: &mut Lab, [x, y, z]: [&str; 3], changes: &[&str]) -> Result<Rc<Trace>> {
    let keys = format!(
        "viscosity: 0.5\ninitial: {{velocity: [0, 0, 0]}}\nforce: [0.5*sin(y)+{x}, {y}, {z}]\ntime: {{end: 12}}"
    );
    lab.run(&periodic(32, &keys), changes)
}

fn steady_shear(x: DVec3) -> DVec3 {
    x.y.sin() * DVec3::X
}

/// The error against the steady state in percent, and the run.
pub(super) fn kolmogorov_run(lab: &mut Lab, changes: &[&str]) -> Result<(f64, Rc<Trace>)> {
    let trace = forced(lab, ["0"; 3], changes)?;
    Ok((trace.percent_error(DVec3::ZERO, steady_shear), trace))
}

pub(super) fn kolmogorov(lab: &mut Lab) -> Result<Findings> {
    let (error, trace) = kolmogorov_run(lab, &[])?;
    let profile = || trace.field.iter().step_by(32).take(32);
    let curves = vec![
        series(
            "rles, 32³",
            Style::Points,
            profile().map(|[x, u]| [x.y, u.x]),
        ),
        series(
            "sin y",
            Style::Line,
            profile().map(|[x, _]| [x.y, x.y.sin()]),
        ),
    ];
    Ok(Findings {
        rows: vec![Finding::at_most(
            "% error against the steady state at 32³",
            error,
            2.0,
        )],
        charts: vec![chart(
            "Kolmogorov flow along one line of nodes",
            ["y", "u"],
            curves,
        )],
    })
}

pub(super) fn gradient_force(lab: &mut Lab) -> Result<Findings> {
    // The gradient of sin x cos 2y + sin z: three times the rest of the force.
    let pushed = forced(
        lab,
        ["cos(x)*cos(2*y)", "-2*sin(x)*sin(2*y)", "cos(z)"],
        &[],
    )?;
    let plain = forced(lab, ["0"; 3], &[])?;
    let moved = pushed
        .field
        .iter()
        .zip(&plain.field)
        .map(|([_, a], [_, b])| a.distance(*b));
    let error = pushed.percent_error(DVec3::ZERO, steady_shear);
    Ok(Findings {
        rows: vec![
            Finding::at_most("% error against the steady state at 32³", error, 2.0),
            Finding::at_most(
                "largest speed that the gradient part adds",
                moved.fold(0.0, f64::max),
                1e-3,
            ),
        ],
        charts: vec![chart(
            "Kolmogorov flow from rest",
            ["t", "energy"],
            vec![
                series(
                    "with a gradient part",
                    Style::Points,
                    pushed.curve(|row| row.energy).into_iter().step_by(8),
                ),
                series("without", Style::Line, plain.curve(|row| row.energy)),
            ],
        )],
    })
}

pub(super) fn stream(lab: &mut Lab) -> Result<Findings> {
    let (stream, force) = (DVec3::new(1.0, -0.3, 0.7), DVec3::new(0.5, 2.0, -9.81));
    let config = format!(
        "viscosity: 0.01\ndomain: {{min: [0, 0, 0], max: [1.6, 2, 2.4], spacing: 0.1, boundary: open}}\n\
         initial: {{velocity: {stream}}}\nforce: {force}\ntime: {{end: 2, step: 0.1}}"
    );
    let trace = lab.run(&config, &[])?;
    let error = trace.percent_error(DVec3::ZERO, |_| stream + 2.0 * force) / 100.0;
    let curves = vec![
        series("rles", Style::Points, trace.curve(|row| row.momentum.z)),
        series(
            "U + F t",
            Style::Line,
            trace.curve(|row| stream.z + force.z * row.time),
        ),
    ];
    Ok(Findings {
        rows: vec![Finding::at_most(
            "relative error against U + F t",
            error,
            1e-14,
        )],
        charts: vec![chart(
            "A uniform stream in an open box",
            ["t", "velocity along z"],
            curves,
        )],
    })
}
