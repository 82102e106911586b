//! The Gaussian filter, and what it gives at a point.

use crate::error::{Error, check_positive};
use crate::moments::Moments;
use glam::{DMat3, DVec3};
use std::f64::consts::PI;

/// The filter `χ(r) = (6/πΔ²)^{3/2} exp(−6r²/Δ²)` of width `Δ`, cut off at some multiple of its
/// standard deviation `Δ/√12`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gaussian {
    width: f64,
    cutoff: f64,
    particle_volume: Option<f64>,
}

/// A filter sum at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The filtered value; zero where no particle is in reach.
    pub value: DVec3,
    /// Its gradient: column `b` is the derivative along axis `b`.
    pub gradient: DMat3,
    /// The number density `Σ χ`.
    pub density: f64,
}

impl Gaussian {
    /// The weighted mean `Σ χ v / Σ χ`, which is exact for a uniform field.
    pub fn normalised(width: f64, deviations: f64) -> Result<Self, Error> {
        check_positive("filter width", width)?;
        check_positive("cutoff", deviations)?;
        let cutoff = deviations * width / 12f64.sqrt();
        Ok(Self {
            width,
            cutoff,
            particle_volume: None,
        })
    }

    /// The quadrature `Σ V χ v`, in which each particle stands for the volume `V`.
    pub fn quadrature(width: f64, deviations: f64, volume: f64) -> Result<Self, Error> {
        check_positive("particle volume", volume)?;
        let particle_volume = Some(volume);
        Ok(Self {
            particle_volume,
            ..Self::normalised(width, deviations)?
        })
    }

    /// The distance beyond which a particle adds nothing.
    pub fn cutoff(&self) -> f64 {
        self.cutoff
    }

    /// The `a` of `exp(−a r²)`.
    pub(crate) fn sharpness(&self) -> f64 {
        6.0 / (self.width * self.width)
    }

    pub(crate) fn sample(&self, sums: &Moments) -> Sample {
        let peak = self.sharpness() / PI * (self.sharpness() / PI).sqrt();
        // ∇χ(|x − X|) = 2a (X − x) χ
        let slope = 2.0 * self.sharpness();
        let (value, gradient) = match self.particle_volume {
            Some(volume) => (
                sums.value * (volume * peak),
                sums.product * (volume * peak * slope),
            ),
            None if sums.weight == 0.0 => (DVec3::ZERO, DMat3::ZERO),
            None => {
                let mean = sums.value / sums.weight;
                let [x, y, z] = sums.offset.to_array().map(|offset| mean * offset);
                let centred = sums.product - DMat3::from_cols(x, y, z);
                (mean, centred * (slope / sums.weight))
            }
        };
        Sample {
            value,
            gradient,
            density: peak * sums.weight,
        }
    }
}
