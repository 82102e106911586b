//! The potential of a lattice's charges at a few nodes, for checking a sum over the lattice.

use std::array::from_fn;
use std::f64::consts::PI;

use glam::DVec3;
use rles_lattice::{Field, parallel};

use super::FULL_ACCURACY;
use super::cell::Cell;
use super::node_pairs::{Screened, free_space};
use super::node_waves::NodeWaves;
use super::screen::Screen;
use crate::Error;
use crate::error::check_finite;
use crate::lattice::checks::check_lattice;

/// The reach of the screened pairs in mean sides of the box, at which both parts cost about the same.
const CUTOFF: f64 = 0.4;

/// The potential `Σ q / 4πr` that this rank's charges give at some nodes, with no core.
///
/// The layout says which axes are periodic, and the results of its ranks add up to the whole. Ewald's
/// two parts are cut off at `accuracy` of their leading terms. Some dozens of targets cost about as
/// much as two sums by [`LatticeSum`](crate::LatticeSum), with which this shares no method.
pub fn potentials_at_nodes(
    spacing: DVec3,
    accuracy: f64,
    charges: &Field<f64>,
    nodes: &[[i64; 3]],
) -> Result<Vec<f64>, Error> {
    let layout = charges.layout();
    check_lattice(layout, spacing)?;
    check_finite("charge", charges.values(), 1)?;
    let (extent, periodic) = (layout.extent(), layout.periodic());
    if !nodes.iter().all(|&node| extent.contains(node)) {
        return Err(Error::Lattice("targets within the layout's box"));
    }
    let sums = if periodic == [false; 3] || layout.own().is_empty() {
        parallel::map(nodes.iter(), |&node| free_space(charges, spacing, node))
    } else {
        let sides = DVec3::from(extent.counts().map(|count| count as f64)) * spacing;
        let only =
            |is: bool| DVec3::from(from_fn(|n| if periodic[n] == is { sides[n] } else { 0.0 }));
        let cutoff = CUTOFF * sides.to_array().map(f64::cbrt).iter().product::<f64>();
        let decay = 2.0 - FULL_ACCURACY.max(accuracy).min(1e-2).ln();
        let (cell, alpha) = (
            Cell::new(only(true), only(false), cutoff, decay),
            decay.sqrt() / cutoff,
        );
        let waves = NodeWaves::new(layout, spacing, cell, alpha, 2.0 * decay / cutoff)?;
        let pairs = Screened::new(layout, spacing, Screen::new(alpha, cutoff));
        let near = parallel::map(nodes.iter(), |&node| pairs.sum(charges, node));
        let smooth = waves.sum(charges, nodes);
        near.iter()
            .zip(smooth)
            .map(|(near, smooth)| near + smooth)
            .collect()
    };
    Ok(sums.into_iter().map(|sum| sum / (4.0 * PI)).collect())
}
