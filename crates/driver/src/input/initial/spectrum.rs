//! A random solenoidal field with a given energy in each shell of wavenumbers.

use crate::settings::Spectrum;
use crate::text::rounded;
use glam::DVec3;
use rand_philox::{philox4x32_10, u32_to_unit_f64};
use rayon::prelude::*;
use rles_filter::Lattice;
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;
use std::f64::consts::{PI, TAU};
use std::ops::Range;

/// Keeps these random numbers apart from the Brownian ones of the same seed.
const STREAM: u32 = 0x5bec_7a11;

/// The modes of one half of wavenumber space; the field is twice the real part of their sum.
struct Modes {
    /// The wavevector of mode (1, 1, 1).
    lowest: DVec3,
    shell_width: f64,
    /// The modulus of each mode in a shell.
    amplitudes: Vec<f64>,
    seed: u64,
}

/// The field on these planes. Any slab gets the same bits, and holds no more than itself.
pub fn synthesize(
    spectrum: &Spectrum,
    lattice: &Lattice,
    seed: u64,
    planes: &Range<usize>,
    warnings: &mut Vec<String>,
) -> Result<Vec<DVec3>, String> {
    let shell_width = TAU / lattice.sides().max_element();
    let energies = shell_energies(spectrum, lattice, shell_width)?;
    if energies.iter().all(|energy| *energy == 0.0) {
        warnings.push(format!(
            "is zero at every wavenumber that the lattice holds, from {} to {}",
            rounded(shell_width),
            rounded(shell_width * (energies.len() - 1) as f64),
        ));
    }
    if planes.is_empty() {
        return Ok(Vec::new());
    }
    let mut modes = Modes {
        lowest: TAU / lattice.sides(),
        shell_width,
        amplitudes: energies,
        seed,
    };
    // With its conjugate, a mode of modulus a has a mean ½|u|² of a².
    let populations = modes.populations(lattice);
    for (amplitude, population) in modes.amplitudes.iter_mut().zip(populations) {
        *amplitude = (*amplitude / population.max(1) as f64).sqrt();
    }
    let columns = transform_along_z(&modes, lattice, planes);
    Ok(transform_planes(&columns, lattice, planes.len()))
}

/// `E(k) Δk` for shell 0, which is empty, and each shell that the lattice holds whole.
fn shell_energies(spectrum: &Spectrum, lattice: &Lattice, width: f64) -> Result<Vec<f64>, String> {
    let nyquist = PI / lattice.spacing.max_element();
    let last = (nyquist / width - 0.5 + 1e-9) as usize;
    let energy = |shell: usize| {
        let k = shell as f64 * width;
        let density = match spectrum {
            _ if shell == 0 => 0.0,
            Spectrum::Formula(formula) => formula.of(k),
            Spectrum::Table(table) => interpolate(table, k),
        };
        if density.is_finite() && density >= 0.0 {
            return Ok(density * width);
        }
        let [k, density] = [k, density].map(rounded);
        Err(format!(
            "is {density} at k = {k}, but an energy must be finite and not negative"
        ))
    };
    (0..=last).map(energy).collect()
}

/// A power law between rows, or a line where a value is zero; nothing outside the table.
pub(crate) fn interpolate(table: &[[f64; 2]], k: f64) -> f64 {
    let next = table.partition_point(|row| row[0] < k * (1.0 - 1e-9));
    match (&table[..next], &table[next..]) {
        (_, [[at, energy], ..]) if *at < k * (1.0 + 1e-9) => *energy,
        ([.., [k0, e0]], [[k1, e1], ..]) if k0.min(*e0).min(*e1) > 0.0 => {
            e0 * (e1 / e0).powf((k / k0).log(k1 / k0))
        }
        ([.., [k0, e0]], [[k1, e1], ..]) => e0 + (e1 - e0) * (k - k0) / (k1 - k0),
        _ => 0.0,
    }
}

/// The number of columns along x, which has no negative wavenumbers.
fn half(lattice: &Lattice) -> usize {
    lattice.counts[0].div_ceil(2)
}

/// The signed indices of the modes in one column along z, in the order of the transform.
fn column_modes(lattice: &Lattice, column: usize) -> impl Iterator<Item = [i32; 3]> {
    let [_, ny, nz] = lattice.counts;
    let signed = |index: usize, n: usize| index as i32 - if 2 * index > n { n as i32 } else { 0 };
    (0..nz).map(move |k| [(column / ny) as i32, signed(column % ny, ny), signed(k, nz)])
}

impl Modes {
    fn wavevector(&self, mode: [i32; 3]) -> DVec3 {
        self.lowest * DVec3::from(mode.map(f64::from))
    }

    fn shell(&self, mode: [i32; 3]) -> Option<usize> {
        // As in the spectra that a run writes, a mode on a boundary goes to the outer shell.
        let shell = (self.wavevector(mode).length() / self.shell_width + 1e-9).round() as usize;
        (mode > [0; 3] && shell < self.amplitudes.len()).then_some(shell)
    }

    fn populations(&self, lattice: &Lattice) -> Vec<u64> {
        let none = || vec![0; self.amplitudes.len()];
        let count = |mut populations: Vec<u64>, column| {
            for shell in column_modes(lattice, column).filter_map(|mode| self.shell(mode)) {
                populations[shell] += 1;
            }
            populations
        };
        let add = |a: Vec<u64>, b: Vec<u64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
        let columns = (0..half(lattice) * lattice.counts[1]).into_par_iter();
        columns.fold(none, count).reduce(none, add)
    }

    /// Keyed on the mode, so that a finer lattice has the same large eddies.
    fn coefficient(&self, mode: [i32; 3]) -> Option<[Complex64; 3]> {
        let amplitude = self.amplitudes[self.shell(mode)?];
        let [i, j, k] = mode.map(i32::cast_unsigned);
        let key = [self.seed as u32, (self.seed >> 32) as u32];
        let [share, first, second, _] = philox4x32_10([i, j, k, STREAM], key).map(u32_to_unit_f64);
        // Uniform over the complex unit vectors across the wavevector.
        let a = Complex64::from_polar(amplitude * share.sqrt(), TAU * first);
        let b = Complex64::from_polar(amplitude * (1.0 - share).sqrt(), TAU * second);
        let (along_a, along_b) = self.wavevector(mode).normalize().any_orthonormal_pair();
        Some([0, 1, 2].map(|axis| a * along_a[axis] + b * along_b[axis]))
    }
}

/// For each column, the coefficients on each kept plane.
fn transform_along_z(
    modes: &Modes,
    lattice: &Lattice,
    planes: &Range<usize>,
) -> Vec<[Complex64; 3]> {
    let [_, ny, nz] = lattice.counts;
    let transform = FftPlanner::new().plan_fft_inverse(nz);
    let mut columns = vec![[Complex64::ZERO; 3]; half(lattice) * ny * planes.len()];
    let chunks = columns.par_chunks_mut(planes.len()).enumerate();
    chunks.for_each(|(column, kept)| {
        let mut lines = vec![Complex64::ZERO; 3 * nz];
        for (k, mode) in column_modes(lattice, column).enumerate() {
            for (axis, value) in modes.coefficient(mode).into_iter().flatten().enumerate() {
                lines[axis * nz + k] = value;
            }
        }
        transform.process(&mut lines);
        for (value, k) in kept.iter_mut().zip(planes.clone()) {
            *value = [0, 1, 2].map(|axis| lines[axis * nz + k]);
        }
    });
    columns
}

fn transform_planes(columns: &[[Complex64; 3]], lattice: &Lattice, planes: usize) -> Vec<DVec3> {
    let [nx, ny, _] = lattice.counts;
    let mut planner = FftPlanner::new();
    let [along_x, along_y] = [nx, ny].map(|count| planner.plan_fft_inverse(count));
    let mut field = vec![DVec3::ZERO; nx * ny * planes];
    let chunks = field.par_chunks_mut(nx * ny).enumerate();
    chunks.for_each(|(plane, nodes)| {
        for axis in 0..3 {
            let on_plane = columns.iter().skip(plane).step_by(planes);
            let mut lines: Vec<_> = on_plane.map(|value| value[axis]).collect();
            along_y.process(&mut lines);
            let mut rows = vec![Complex64::ZERO; nx * ny];
            for (column, value) in lines.into_iter().enumerate() {
                rows[column % ny * nx + column / ny] = value;
            }
            along_x.process(&mut rows);
            for (node, value) in nodes.iter_mut().zip(rows) {
                node[axis] = 2.0 * value.re;
            }
        }
    });
    field
}
