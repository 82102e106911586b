//! Energy spectra, by a Fourier transform that is spread over the ranks' slabs.

use crate::{Result, Team};
use glam::DVec3;
use rayon::prelude::*;
use rles_flow::{Column, Lattice, Simulation};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;
use std::f64::consts::TAU;

/// For each shell: its wavenumber, and E(k) of the carried and of the filtered velocity.
///
/// The shells are 2π over the longest side thick, and their energies add up to the box's mean.
pub(crate) fn spectra(team: &Team, flow: &mut Simulation) -> Result<Vec<[f64; 3]>> {
    let lattice = &flow.lattice();
    let carried = spectrum(team, lattice, &team.agree(flow.carried_columns())?);
    let filtered = spectrum(team, lattice, &team.agree(flow.velocity_columns())?);
    let both = std::iter::zip(carried, filtered);
    Ok(both
        .map(|([k, carried], [_, filtered])| [k, carried, filtered])
        .collect())
}

fn spectrum(team: &Team, lattice: &Lattice, field: &[Column; 3]) -> Vec<[f64; 2]> {
    let thickness = TAU / lattice.sides().max_element();
    let mut energy = vec![0.0; shell(lattice, lattice.counts.map(|count| count / 2)) + 1];
    for component in field {
        let planes = transform_planes(team, lattice, component);
        add_energy(team, lattice, &team.exchange(planes), &mut energy);
    }
    team.add_up(&mut energy);
    let scale = 0.5 / (lattice.nodes() as f64).powi(2) / thickness;
    let shells = energy.into_iter().enumerate();
    shells
        .map(|(i, energy)| [i as f64 * thickness, scale * energy])
        .collect()
}

fn shell(lattice: &Lattice, mode: [usize; 3]) -> usize {
    let cycles = [0, 1, 2].map(|axis| mode[axis].min(lattice.counts[axis] - mode[axis]) as f64);
    let sides = lattice.sides();
    let wavenumber = DVec3::from(cycles) * (sides.max_element() / sides);
    // The nudge keeps round-off from splitting the modes that lie on a boundary between shells.
    (wavenumber.length() + 1e-9).round() as usize
}

/// Transforms one component along x and y, and sorts the modes by the rank that takes their k_y.
///
/// The field is real, so only k_x ≥ 0 is kept. Each rank's part runs over z, k_y, then k_x.
fn transform_planes(team: &Team, lattice: &Lattice, field: &Column) -> Vec<Vec<[f64; 2]>> {
    let [nx, ny, _] = lattice.counts;
    let kept = nx / 2 + 1;
    let mut planner = FftPlanner::new();
    let [along_x, along_y] = [nx, ny].map(|count| planner.plan_fft_forward(count));
    let transform = |plane: usize| -> Vec<[f64; 2]> {
        let nodes = lattice.nodes_in(&(plane..plane + 1));
        let mut rows: Vec<Complex64> = nodes.map(|node| field.at(node).into()).collect();
        along_x.process(&mut rows);
        let mut columns: Vec<_> = (0..kept * ny).map(|k| rows[k % ny * nx + k / ny]).collect();
        along_y.process(&mut columns);
        let modes = (0..kept * ny).map(|k| columns[k % kept * ny + k / kept]);
        modes.map(|mode| [mode.re, mode.im]).collect()
    };
    let planes = (0..field.nodes() / (nx * ny)).into_par_iter();
    let planes: Vec<_> = planes.map(transform).collect();
    let part = |rank: usize| {
        let rows = team.planes_of(rank, ny);
        let modes = rows.start * kept..rows.end * kept;
        let parts: Vec<_> = planes.iter().map(|plane| &plane[modes.clone()]).collect();
        parts.concat()
    };
    (0..team.count()).map(part).collect()
}

/// Transforms this rank's k_y along z, and adds the squared moduli to their shells.
fn add_energy(team: &Team, lattice: &Lattice, slabs: &[Vec<[f64; 2]>], energy: &mut [f64]) {
    let [nx, ny, nz] = lattice.counts;
    let kept = nx / 2 + 1;
    let rows = team.planes_of(team.rank(), ny);
    let plane_modes = (rows.len() * kept).max(1);
    let planes: Vec<_> = slabs.iter().flat_map(|s| s.chunks(plane_modes)).collect();
    let along_z = FftPlanner::new().plan_fft_forward(nz);
    let row_energy = |ky: usize| {
        let first = (ky - rows.start) * kept;
        let modes = (0..kept * nz).map(|k| planes[k % nz][first + k / nz]);
        let mut lines: Vec<_> = modes.map(|[re, im]| Complex64::new(re, im)).collect();
        along_z.process(&mut lines);
        let mut shares = vec![0.0; energy.len()];
        for (k, mode) in lines.iter().enumerate() {
            let (kx, kz) = (k / nz, k % nz);
            let twins = if kx == 0 || 2 * kx == nx { 1.0 } else { 2.0 };
            shares[shell(lattice, [kx, ky, kz])] += twins * mode.norm_sqr();
        }
        shares
    };
    let rows: Vec<_> = rows.clone().into_par_iter().map(row_energy).collect();
    for shares in rows {
        std::iter::zip(&mut *energy, shares).for_each(|(sum, share)| *sum += share);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::tests::sampled;
    use glam::dvec3;

    #[test]
    fn each_wave_lands_in_its_shell_with_its_energy() {
        for counts in [[12, 20, 8], [11, 15, 9]] {
            let spacing = dvec3(0.5, 1.0, 0.25) * TAU / DVec3::from(counts.map(|n| n as f64));
            let lattice = Lattice::new(DVec3::ZERO, spacing, counts, true);
            let field = sampled(&lattice, |p| {
                let oblique = (4.0 * p.x - 3.0 * p.y + 12.0 * p.z).sin();
                dvec3(3.0 + (2.0 * p.y).cos(), 2.0 * oblique, (4.0 * p.z).sin())
            });
            for [k, carried] in spectrum(&Team::solo(), &lattice, &field) {
                let expected = match k.round() {
                    0.0 => 4.5,
                    2.0 | 4.0 => 0.25,
                    13.0 => 1.0,
                    _ => 0.0,
                };
                assert!((carried - expected).abs() < 1e-12, "{k}: {carried}");
            }
        }
    }
}
