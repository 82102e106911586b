//! Turbulent flow between two walls, against the DNS of Moser, Kim and Mansour (1999).

use super::finding::{Finding, Findings, chart, series};
use super::lab::Lab;
use crate::Result;
use crate::output::plot::{Chart, Style};

/// The box is 1250 wall units long, so that a streak does not meet its own image.
const CHANNEL: &str = "
viscosity: 1/2793
domain: {min: [0, -1, 0], max: [7, 1, 1.75], spacing: 1/48,
  boundary: {x: periodic, y: wall, z: periodic}}
drive: {mean_velocity: [1, 0, 0]}
initial:
  velocity:
    - 9/8*(1 - y^8)
    - 0.15*(1 - y^2)*sin(3*sin(4*pi*x/7 + 1) + sin(2*pi*x/7) + 4*sin(8*pi*z/7) + 5*y)
    - 0.15*(1 - y^8)*sin(4*sin(4*pi*x/7 + 4) + 3*sin(8*pi*z/7 + 2) + 9*y)
time: {end: 110}
output: {every: 1}";

/// The start is forgotten by then.
const SETTLED: f64 = 50.0;

const BULK_REYNOLDS: f64 = 2793.0;
const BULK_OVER_FRICTION: f64 = 15.68;
const PEAK_RMS: f64 = 2.66;

/// `y⁺` and `U⁺`.
const PROFILE: [[f64; 2]; 9] = [
    [7.67, 6.99],
    [17.1, 11.55],
    [30.0, 13.87],
    [46.1, 15.10],
    [65.1, 15.99],
    [86.6, 16.76],
    [110.0, 17.40],
    [135.0, 17.91],
    [161.0, 18.24],
];

pub(super) fn turbulent(lab: &mut Lab) -> Result<Findings> {
    // For each layer from the nearer wall: a count, `Σu` and `Σu²`.
    let (mut layers, mut spacing) = (Vec::new(), 0.0);
    let trace = lab.at_outputs(CHANNEL, &[], |simulation| {
        let lattice = simulation.lattice();
        let last = lattice.counts[1] - 1;
        layers.resize(last / 2 + 1, [0.0; 3]);
        spacing = lattice.spacing.y;
        if simulation.time() >= SETTLED {
            let [along, ..] = simulation.velocity_columns()?;
            for (row, values) in along.to_vec().chunks(lattice.counts[0]).enumerate() {
                let layer = row % (last + 1);
                let [count, sum, squares] = &mut layers[layer.min(last - layer)];
                *count += values.len() as f64;
                *sum += values.iter().sum::<f64>();
                *squares += values.iter().map(|u| u * u).sum::<f64>();
            }
        }
        Ok(())
    })?;
    // The force that holds the mean balances the walls' stress, and its work is that force.
    let steps = trace.history.iter().filter(|row| row.time > SETTLED);
    let [span, work] = steps.fold([0.0; 2], |[span, work], row| {
        [span + row.dt, work + row.dt * row.work]
    });
    let friction = (work / span).sqrt();
    let in_wall_units = |value: fn(f64, f64) -> f64| {
        let point = |(layer, [count, sum, squares]): (usize, &[f64; 3])| {
            let height = layer as f64 * spacing * friction * BULK_REYNOLDS;
            [height, value(sum / count, squares / count) / friction]
        };
        Vec::from_iter(layers.iter().enumerate().skip(1).map(point))
    };
    let mean = in_wall_units(|mean, _| mean);
    let rms = in_wall_units(|mean, square| (square - mean * mean).sqrt());
    let peak = rms.iter().map(|[_, rms]| *rms).fold(0.0, f64::max);
    let compared = |label, reference: &[[f64; 2]], measured| {
        let curves = vec![
            series("DNS", Style::Points, reference.to_vec()),
            series("rles", Style::Line, measured),
        ];
        Chart {
            log_x: true,
            ..chart("Turbulent channel", ["y+", label], curves)
        }
    };
    Ok(Findings {
        rows: vec![
            Finding::near(
                "friction velocity",
                friction,
                BULK_OVER_FRICTION.recip(),
                0.05,
            ),
            Finding::near("peak of u_rms, in friction velocities", peak, PEAK_RMS, 0.1),
            trace.budget("channel"),
        ],
        charts: vec![
            compared("U+", &PROFILE, mean),
            compared("u_rms+", &[[15.0, PEAK_RMS]], rms),
        ],
    })
}
