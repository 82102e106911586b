//! The two cases of Guo and Qian's paper, which gives pictures but no figures.

use super::finding::{Finding, Findings, chart, series};
use super::lab::{Lab, periodic};
use crate::Result;
use crate::output::plot::Style;
use glam::{DVec2, DVec3};

pub(super) fn both(lab: &mut Lab) -> Result<Findings> {
    let mut findings = Findings::default();
    for (name, n, speed, push, end) in [
        ("laminar", 20, 23.8, 10.0, 0.9),
        ("turbulent", 40, 107.5, 50.0, 0.15),
    ] {
        let force = DVec3::new(push, push, -9.81);
        let keys = format!(
            "viscosity: 0.15\ninitial: {{velocity: [{speed}*sin(2*x), {speed}*cos(2*x), 0]}}\nforce: {force}\n\
             time: {{end: {end}, step: 0.001}}\nscheme: {{increments: independent}}"
        );
        let trace = lab.run(&periodic(n, &keys), &[])?;
        // Until they roll up, the layers only decay and drift: an exact solution.
        let early = end / 9.0;
        let young = lab.run(&periodic(n, &keys), &[&format!("time.end={early}")])?;
        // Brownian noise blurs single nodes by a tenth, but not the amplitude and phase of a wave.
        let wave = young
            .field
            .iter()
            .map(|[x, u]| u.y * DVec2::from_angle(2.0 * x.x));
        let wave = 2.0 * wave.sum::<DVec2>() / young.field.len() as f64;
        let exact = speed * f64::exp(-4.0 * 0.15 * early) * DVec2::from_angle(push * early * early);
        let error = 100.0 * wave.distance(exact) / exact.length();
        let quantity = format!("{name}: % error of the layers' wave, t = {early:.3}");
        findings.rows.push(Finding::at_most(&quantity, error, 2.0));
        let nodes = trace.field.len() as f64;
        let mean = trace.field.iter().map(|[_, u]| *u).sum::<DVec3>() / nodes;
        let variance = trace
            .field
            .iter()
            .map(|[_, u]| (*u - mean) * (*u - mean))
            .sum::<DVec3>();
        let missed = 100.0 * mean.distance(end * force) / (end * force).length();
        let quantity = format!("{name}: % error of the mean, which is imposed");
        findings.rows.push(Finding::at_most(&quantity, missed, 2.0));
        // Unrolled layers have no motion across them, and noise alone gives as much along x as along z.
        let quantity = format!("{name}: roll-up, as energy along x over z");
        findings
            .rows
            .push(Finding::at_least(&quantity, variance.x / variance.z, 2.0));
        let stirring = trace.curve(|row| row.filtered_energy - row.momentum.length_squared() / 2.0);
        let viscous = trace.curve(|row| speed * speed / 4.0 * (-8.0 * 0.15 * row.time).exp());
        let curves = vec![
            series("rles", Style::Line, stirring),
            series("layers that do not roll up", Style::Line, viscous),
        ];
        findings.charts.push(chart(
            &format!("The paper's {name} case"),
            ["t", "energy about the mean"],
            curves,
        ));
    }
    Ok(findings)
}
