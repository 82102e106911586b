//! The cost of a whole step beside one pressure sum, on the Taylor-Green vortex.
//!
//! `cargo bench --bench step -- [--threads N] [--steps N] [--set KEY=VALUE]... [SIDE]...`

use clap::Parser;
use glam::DVec3;
use rles_driver::{Event, Observer, RunOptions, Settings, Team};
use rles_tree::{Options, Tree};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};
use std::alloc::System;
use std::error::Error;
use std::f64::consts::TAU;
use std::time::Instant;

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const CONFIG: &str = include_str!("../configs/taylor-green.yaml");

#[derive(Parser)]
struct Args {
    /// Nodes along each axis, smallest first, since the peak of memory only rises
    #[arg(default_values_t = [46, 100])]
    sides: Vec<usize>,
    #[arg(long, default_value_t = 1)]
    threads: usize,
    #[arg(long, default_value_t = 7)]
    steps: usize,
    #[arg(long)]
    set: Vec<String>,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// The moment, and the bytes allocated so far, after each step that wrote no output.
#[derive(Default)]
struct Laps(Vec<(Instant, usize)>);

impl Observer for Laps {
    fn notice(&mut self, event: Event<'_>) {
        if let Event::Stepped {
            wrote_output: false,
            ..
        } = event
        {
            self.0
                .push((Instant::now(), ALLOCATOR.stats().bytes_allocated));
        }
    }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

/// The most memory that the process has held, where the system tells.
fn peak_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024.0 * line.trim().trim_end_matches(" kB").parse::<f64>().ok()?)
}

/// The seconds of one sum like the solver's, on a tree that is already built.
fn pressure_sum(side: usize, tolerance: f64) -> Result<f64, Box<dyn Error>> {
    let spacing = TAU / side as f64;
    let place = |i: usize| {
        DVec3::from([i % side, i / side % side, i / side / side].map(|i| i as f64 * spacing))
    };
    let nodes: Vec<DVec3> = (0..side.pow(3)).map(place).collect();
    let charges: Vec<f64> = nodes
        .iter()
        .map(|x| (2.0 * x.x).cos() * x.z.cos())
        .collect();
    let options = Options::new()
        .tolerance(tolerance)
        .core(1.5 * spacing)
        .periodic(DVec3::splat(TAU));
    let mut tree = Tree::new(&options, &nodes)?;
    let mut field = tree.field(&charges)?;
    let mut seconds = Vec::new();
    for _ in 0..if side > 200 { 1 } else { 3 } {
        let began = Instant::now();
        tree.field_into(&charges, &mut field)?;
        seconds.push(began.elapsed().as_secs_f64());
    }
    Ok(median(seconds.into_iter()))
}

fn main() -> Result<(), Box<dyn Error>> {
    let args = Args::parse();
    rayon::ThreadPoolBuilder::new()
        .num_threads(args.threads)
        .build_global()?;
    println!(
        "side  step, s  ns/particle  sum, s  step/sum  peak B/particle  allocated B/particle/step"
    );
    for &side in &args.sides {
        let step = 6.4 / side as f64;
        let mut changes = vec![
            format!("domain.spacing=2*pi/{side}"),
            format!("time.step={step}"),
            format!("time.end={}", step * (args.steps + 2) as f64),
            "output.every=1e9".to_owned(),
            "output.slices=[]".to_owned(),
        ];
        changes.extend_from_slice(&args.set);
        let (settings, _) = Settings::parse(CONFIG, "taylor-green", &changes)?;
        let (folder, mut laps) = (tempfile::tempdir()?, Laps::default());
        let summary = rles_driver::run(
            &settings,
            &Team::solo(),
            &RunOptions::new(folder.path()),
            &mut laps,
        )?;

        let particles = settings.particles() as f64;
        let seconds = median(
            laps.0
                .array_windows()
                .map(|[a, b]| (b.0 - a.0).as_secs_f64()),
        );
        let allocated = laps
            .0
            .array_windows()
            .map(|[a, b]| b.1 - a.1)
            .max()
            .unwrap_or(0);
        let peak = peak_bytes().unwrap_or(f64::NAN);
        let yaml = settings.to_yaml();
        let tolerance = yaml
            .lines()
            .find_map(|line| line.trim().strip_prefix("tolerance: "));
        let sum = pressure_sum(
            side,
            tolerance.ok_or("no tolerance in the config")?.parse()?,
        )?;
        println!(
            "{side:4} {seconds:8.3} {:12.0} {sum:7.3} {:9.2} {:16.0} {:26.2}",
            1e9 * seconds / particles,
            seconds / sum,
            peak / particles,
            allocated as f64 / particles,
        );
        let parts = summary
            .timings
            .iter()
            .map(|(part, time)| format!("{part} {:.2}", time.as_secs_f64()));
        println!(
            "     whole run, s: {}",
            parts.collect::<Vec<_>>().join(", ")
        );
    }
    Ok(())
}
