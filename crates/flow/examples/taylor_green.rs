//! Steps the Taylor-Green vortex with no output, and prints the cost of each step.
//!
//! `cargo run --release -p rles-flow --example taylor_green -- SIDE STEPS`

use rles_flow::{DVec3, Lattice, Setup, Simulation};
use std::time::Instant;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let argument = |place: usize, usual: &str| {
        let text = std::env::args().nth(place);
        text.as_deref().unwrap_or(usual).parse::<usize>()
    };
    let (side, steps) = (argument(1, "64")?, argument(2, "5")?);
    let spacing = DVec3::splat(std::f64::consts::TAU / side as f64);
    let lattice = Lattice::new(DVec3::ZERO, spacing, [side; 3], true);
    let mut flow = Simulation::from_fn(&Setup::new(lattice, 1.0 / 1600.0), |p| {
        p.z.cos() * DVec3::new(p.x.sin() * p.y.cos(), -p.x.cos() * p.y.sin(), 0.0)
    })?;
    for _ in 0..steps {
        let began = Instant::now();
        flow.step()?;
        let cost = began.elapsed().as_nanos() as f64 / lattice.nodes() as f64;
        let (time, energy) = (flow.time(), flow.diagnostics().energy);
        println!("t = {time:.4}, energy {energy:.6}, {cost:.0} ns a node");
    }
    Ok(())
}
