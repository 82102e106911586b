//! What the sources of a sum carry.

use glam::DVec3;

use crate::error::{check_finite, check_length};
use crate::law::Carried;
use crate::{Error, parallel};

/// Charges, dipoles or both, in one set or several.
///
/// A dipole `d` at `x` has the potential `d · (t − x) / 4π|t − x|³`.
#[derive(Clone, Copy, Debug)]
pub struct Strengths<'a> {
    pub(crate) charges: Option<&'a [f64]>,
    pub(crate) dipoles: Option<&'a [DVec3]>,
    pub(crate) sets: usize,
    /// Whether the three sets of charges are the components of vortices.
    pub(crate) are_vortices: bool,
}

impl<'a> Strengths<'a> {
    const NONE: Self = Self {
        charges: None,
        dipoles: None,
        sets: 1,
        are_vortices: false,
    };

    /// A charge at each source.
    pub fn charges(charges: &'a [f64]) -> Self {
        Self {
            charges: Some(charges),
            ..Self::NONE
        }
    }

    /// A dipole at each source.
    pub fn dipoles(dipoles: &'a [DVec3]) -> Self {
        Self::NONE.with_dipoles(dipoles)
    }

    /// Adds a dipole to each charge.
    pub fn with_dipoles(self, dipoles: &'a [DVec3]) -> Self {
        let dipoles = Some(dipoles);
        Self { dipoles, ..self }
    }

    /// Reads the slices as several sets, each summed by itself: source `j` of set `s` is at
    /// `j * sets + s`.
    pub fn sets(self, sets: usize) -> Self {
        Self { sets, ..self }
    }

    pub(crate) fn vortices(vortices: &'a [DVec3]) -> Self {
        Self {
            are_vortices: true,
            ..Self::charges(bytemuck::cast_slice(vortices)).sets(3)
        }
    }

    /// The results of each quantity at one target.
    pub(crate) fn results(&self) -> usize {
        if self.are_vortices { 1 } else { self.sets }
    }

    #[inline]
    pub(crate) fn charge(&self, source: usize, set: usize) -> f64 {
        self.charges
            .map_or(0.0, |all| all[source * self.sets + set])
    }

    #[inline]
    pub(crate) fn dipole(&self, source: usize, set: usize) -> DVec3 {
        self.dipoles
            .map_or(DVec3::ZERO, |all| all[source * self.sets + set])
    }

    pub(crate) fn carried(&self) -> Carried {
        match (self.are_vortices, self.dipoles) {
            (true, _) => Carried::Vortices,
            (_, Some(_)) => Carried::Dipoles,
            (_, None) => Carried::Charges,
        }
    }

    /// Refuses what is not one finite value for each source and set.
    pub(crate) fn check(&self, sources: usize) -> Result<(), Error> {
        self.check_lengths(sources)?;
        let name = if self.are_vortices {
            "vortex"
        } else {
            "charge"
        };
        check_finite(name, self.charges.unwrap_or_default(), self.sets)?;
        let dipoles = bytemuck::cast_slice(self.dipoles.unwrap_or_default());
        check_finite("dipole", dipoles, self.sets.saturating_mul(3))
    }

    pub(crate) fn check_lengths(&self, sources: usize) -> Result<(), Error> {
        let count = sources.saturating_mul(self.sets);
        match self.charges.map(<[f64]>::len) {
            Some(given) if self.are_vortices => check_length("vortices", given / 3, sources)?,
            given => check_length("charges", given.unwrap_or(count), count)?,
        }
        check_length("dipoles", self.dipoles.map_or(count, <[DVec3]>::len), count)
    }

    /// For each set, the largest charge and the largest component of a dipole.
    pub(crate) fn largest(&self) -> Vec<[f64; 2]> {
        let charges = largest_by_column(self.charges.unwrap_or_default(), self.sets);
        let dipoles = bytemuck::cast_slice(self.dipoles.unwrap_or_default());
        let dipoles = largest_by_column(dipoles, 3 * self.sets);
        let dipoles = dipoles.chunks(3).map(|d| d[0].max(d[1]).max(d[2]));
        charges.into_iter().zip(dipoles).map(Into::into).collect()
    }
}

fn largest_by_column(values: &[f64], width: usize) -> Vec<f64> {
    // Some rows side by side have maxima that do not wait for each other.
    let wide = width.max(1) * 32_usize.div_ceil(width.max(1));
    let of_rows = |rows: &[f64]| {
        let mut most = vec![0.0; wide];
        for values in rows.chunks(wide) {
            for (most, value) in most.iter_mut().zip(values) {
                *most = if value.abs() > *most {
                    value.abs()
                } else {
                    *most
                };
            }
        }
        most
    };
    let parts = parallel::map(values.chunks(wide << 9), of_rows).concat();
    let column = |at: usize| {
        parts
            .iter()
            .skip(at)
            .step_by(width)
            .copied()
            .fold(0.0, f64::max)
    };
    (0..width).map(column).collect()
}
