//! The charts of a report.

use super::budget::Budget;
use super::columns::Columns;
use crate::output::plot::{Chart, Series, Style};
use crate::text::rounded;

/// As many curves as can be told apart.
const MOST_CURVES: usize = 8;

/// A chart and what it shows.
pub(super) struct Figure {
    pub chart: Chart,
    pub caption: &'static str,
}

/// At most `most` of the items, evenly spread, with the first and the last.
pub(super) fn thinned<T>(items: Vec<T>, most: usize) -> Vec<T> {
    let gaps = items.len().saturating_sub(1).max(most - 1);
    let is_kept = |i: usize| i == 0 || i * (most - 1) / gaps > (i - 1) * (most - 1) / gaps;
    let numbered = items.into_iter().enumerate();
    numbered
        .filter_map(|(i, item)| is_kept(i).then_some(item))
        .collect()
}

pub(super) fn curve(name: impl Into<String>, points: Vec<[f64; 2]>) -> Series {
    let (name, style) = (name.into(), Style::Line);
    Series {
        name,
        points,
        style,
    }
}

pub(super) fn against_time(title: &str, y_label: &str, mut series: Vec<Series>) -> Chart {
    series.retain(|series| !series.points.is_empty());
    Chart {
        title: title.into(),
        x_label: "time".into(),
        y_label: y_label.into(),
        series,
        ..Chart::default()
    }
}

/// −dE/dt by centred differences over a hundredth of the run, which evens out Brownian noise.
fn decay_rate(energy: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let rate = |rows: &[[f64; 2]]| {
        let ([start, before], [end, after]) = (rows[0], rows[rows.len() - 1]);
        [start.midpoint(end), (before - after) / (end - start)]
    };
    energy.windows(2 + energy.len() / 100).map(rate).collect()
}

fn budget(history: &Columns) -> Chart {
    let spans = Budget::along(history);
    let term = |name, rate: fn(&Budget) -> f64| {
        let points = spans.iter().map(|span| [span.time, rate(span)]);
        curve(name, points.collect())
    };
    let mut terms = vec![
        term("−dE/dt", |span| span.fall),
        term("viscous loss", |span| span.viscous),
        term("subgrid loss", |span| span.subgrid),
        term("unexplained", Budget::unexplained),
    ];
    if spans.iter().any(|span| span.work != 0.0) {
        terms.push(term("work", |span| span.work));
    }
    against_time("Energy budget", "rate", terms)
}

fn spectra(table: &Columns) -> Chart {
    let mut spectra = thinned(table.pairs_by("time", "k", "energy"), MOST_CURVES);
    spectra
        .iter_mut()
        .for_each(|(_, shells)| shells.retain(|[k, _]| *k > 0.0));
    // Shells that hold only round-off would stretch the axis over thirty decades.
    let shells = spectra.iter().flat_map(|(_, shells)| shells);
    let floor = 1e-12 * shells.map(|[_, energy]| *energy).fold(0.0, f64::max);
    let series = spectra.into_iter().map(|(time, mut shells)| {
        shells.retain(|[_, energy]| *energy > floor);
        curve(format!("t = {}", rounded(time)), shells)
    });
    Chart {
        x_label: "k".into(),
        log_x: true,
        log_y: true,
        ..against_time("Energy spectra", "E(k)", series.collect())
    }
}

fn probes(table: &Columns) -> Chart {
    let components = ["x", "y", "z"].map(|axis| {
        let probes = table.pairs_by("probe", "time", &format!("velocity_{axis}"));
        let named = move |(probe, points)| curve(format!("probe {probe}, {axis}"), points);
        probes.into_iter().take(3).map(named)
    });
    against_time(
        "Probes",
        "velocity",
        components.into_iter().flatten().collect(),
    )
}

/// The fluxes that are not always zero, and each scalar at the first probes.
pub(super) fn of_scalars(fluxes: &[(String, Columns)], probes: &Columns) -> Vec<Figure> {
    let fluxes = fluxes.iter().map(|(name, table)| {
        curve(
            format!("{name:.40}"),
            without_start(table.pairs("time", "flux")),
        )
    });
    let fluxes = fluxes
        .filter(|of| of.points.iter().any(|at| at[1] != 0.0))
        .take(MOST_CURVES);
    let mut figures = vec![Figure {
        chart: against_time("Fluxes", "rate into the fluid", fluxes.collect()),
        caption: "What each scalar gains from the faces and the bodies, without the start.",
    }];
    for name in probes.names_after("pressure").iter().take(MOST_CURVES) {
        let curves = probes
            .pairs_by("probe", "time", name)
            .into_iter()
            .take(MOST_CURVES);
        let curves = curves.map(|(probe, points)| curve(format!("probe {probe}"), points));
        figures.push(Figure {
            chart: against_time(
                &format!("{name:.30} at the probes"),
                &format!("{name:.30}"),
                curves.collect(),
            ),
            caption: "A scalar at the first probes.",
        });
    }
    figures.retain(|figure| !figure.chart.series.is_empty());
    figures
}

/// Without the first fiftieth of a run, in which an impulsive start would dwarf the rest.
pub(super) fn without_start(mut points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    let end = points.last().map_or(0.0, |last| last[0]);
    points.retain(|[time, _]| *time >= 0.02 * end);
    points
}

/// The figures that these tables have data for.
pub(super) fn figures(
    history: &Columns,
    spectrum_table: &Columns,
    probe_table: &Columns,
    viscosity: Option<f64>,
) -> Vec<Figure> {
    let column = |name: &str| history.pairs("time", name);
    let vector = |name: &str| {
        ["x", "y", "z"]
            .map(|a| curve(a, column(&format!("{name}_{a}"))))
            .into()
    };
    let energies = vec![
        curve("carried, ½|w|²", column("energy")),
        curve("filtered, ½|u|²", column("filtered_energy")),
    ];
    let enstrophy = column("enstrophy");
    let resolved = enstrophy
        .iter()
        .filter_map(|&[t, z]| Some([t, 2.0 * viscosity? * z]));
    let mut rates = vec![
        curve("−dE/dt", decay_rate(&column("energy"))),
        curve("2ν × enstrophy", resolved.collect()),
    ];
    // The budget says more, but the steps that release 0.1.0 took have none.
    if history.select(["work"]).len() + 1 >= enstrophy.len() {
        rates.clear();
    }
    let errors = Series {
        style: Style::Points,
        ..curve("", column("pressure_error"))
    };
    let pressure = Chart {
        log_y: errors.points.iter().all(|[_, error]| *error > 0.0),
        ..against_time("Measured pressure error", "relative L2 error", vec![errors])
    };
    let mut particles = column("particles");
    if particles.array_windows().all(|[a, b]| a[1] == b[1]) {
        particles.clear();
    }
    let divergence = vec![curve("", column("divergence"))];
    let figures = [
        (
            against_time("Energy", "mean over the box", energies),
            "Kinetic energy of the velocity that the particles carry, and of the filtered one. \
             In unbounded space it is that of the disturbance, over the particles at the start.",
        ),
        (
            budget(history),
            "Energy falls by the viscous loss at resolved scales and the subgrid loss, less the \
             work of any force. Each is measured by itself, so what is left unexplained is the \
             scheme's error, and in an open box also what crosses its faces.",
        ),
        (
            against_time("Dissipation", "rate", rates),
            "The rate at which energy falls, and what viscosity takes at the resolved scales. \
             Their difference is the loss at smaller scales, less the work of any force.",
        ),
        (
            spectra(spectrum_table),
            "Energy of the carried velocity by wavenumber, without the mean flow.",
        ),
        (
            against_time("Particles", "count", vec![curve("", particles)]),
            "Those that exist in an unbounded flow, or on all levels.",
        ),
        (
            pressure,
            "The pressure sum against the exact sum, at sampled particles.",
        ),
        (
            against_time("Divergence", "rms ∇·u / rms |∇u|", divergence),
            "How far the filtered velocity is from incompressible.",
        ),
        (
            against_time("Momentum", "mean velocity", vector("momentum")),
            "The mean of the carried velocity.",
        ),
        (
            against_time("Impulse", "½∫x×ω", vector("impulse")),
            "Constant in open or unbounded space unless a force acts on the vorticity.",
        ),
        (
            probes(probe_table),
            "The filtered velocity at the first three probes.",
        ),
    ];
    let figures = figures.map(|(chart, caption)| Figure { chart, caption });
    figures
        .into_iter()
        .filter(|f| !f.chart.series.is_empty())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_the_ends() {
        for count in 1..40 {
            let kept = thinned((0..count).collect(), 8);
            assert_eq!((kept[0], kept[kept.len() - 1]), (0, count - 1));
            assert_eq!(kept.len(), count.min(8));
        }
    }

    #[test]
    fn the_decay_rate_of_a_parabola_is_exact_over_uneven_steps() {
        let times = (0..300).map(|i| f64::from(i).sqrt());
        let rates = decay_rate(&times.map(|t| [t, 9.0 - t * t]).collect::<Vec<_>>());
        assert_eq!(rates.len(), 296);
        assert!(rates.iter().all(|[t, rate]| (rate - 2.0 * t).abs() < 1e-9));
    }
}
