//! The sharpened Gaussian filter, as one stencil.

use crate::Result;
use crate::error::filter_failure;
use rles_lattice::Stencil;

/// The Gaussian's own pass, and three of van Cittert's; each raises the order by two.
const PASSES: usize = 4;

/// The quotient's outer weights are dropped up to this share of its least gain.
const NEGLIGIBLE: f64 = 0.1;

fn convolved(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; a.len() + b.len() - 1];
    for (i, j) in (0..a.len()).flat_map(|i| (0..b.len()).map(move |j| (i, j))) {
        product[i + j] += a[i] * b[j];
    }
    product
}

fn power(taps: &[f64]) -> Vec<f64> {
    (0..PASSES).fold(vec![1.0], |product, _| convolved(&product, taps))
}

/// `1 − (ρ (1 − G))⁴` along one axis, for a Gaussian `G` of this width in cells. The factor `ρ`
/// removes the shortest wave altogether, whose slope no difference can tell.
///
/// It is shortened as `1 − D⁴ (ρ Q)⁴`, with `Q = (G − 1)/D`, by cutting `Q⁴`, which keeps its order.
pub(crate) fn sharpened(width: f64) -> Result<Stencil> {
    let gaussian = rles_filter::gaussian_stencil(width).map_err(filter_failure)?;
    let weights = gaussian.weights();
    let reach = weights.len() as i64;
    let tap = |at: i64| {
        let beyond = (1..)
            .zip(weights)
            .map(|(k, w)| (k - at.abs()).max(0) as f64 * w);
        beyond.sum::<f64>()
    };
    let mut quotient = power(&Vec::from_iter((1 - reach..reach).map(tap)));
    let least_gain = quotient.iter().fold(0.0, |sum, weight| weight - sum).abs();
    let least = quotient.iter().sum::<f64>() - NEGLIGIBLE * least_gain;
    while let [_, inner @ .., _] = &quotient[..]
        && inner.iter().sum::<f64>() >= least
    {
        quotient = inner.to_vec();
    }
    let removed = convolved(&quotient, &power(&[1.0, -2.0, 1.0]));
    let sides = &removed[removed.len() / 2 + 1..];
    let of_shortest_wave = -4.0 * sides.iter().step_by(2).sum::<f64>();
    let weights = sides.iter().map(|weight| -weight / of_shortest_wave);
    Ok(Stencil::smoothing(weights.collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_passes_each_wave_as_four_gaussians_would() {
        let gain = |stencil: &Stencil, k: f64| {
            let pairs = (1..).zip(stencil.weights());
            1.0 - (pairs.map(|(i, w)| 2.0 * w * (1.0 - (f64::from(i) * k).cos()))).sum::<f64>()
        };
        assert_eq!(sharpened(2.5).unwrap().reach(), 5);
        for width in [0.5, 1.7, 2.5, 3.0, 4.0, 8.0] {
            let gaussian = rles_filter::gaussian_stencil(width).unwrap();
            for k in (0..=20).map(|i| f64::from(i) * std::f64::consts::PI / 20.0) {
                let loss = |k| 1.0 - gain(&gaussian, k);
                let removed = (loss(k) / loss(std::f64::consts::PI)).powi(4);
                let found = 1.0 - gain(&sharpened(width).unwrap(), k);
                assert!(
                    (found - removed).abs() <= 0.2 * removed + 1e-12,
                    "{width} {k}"
                );
            }
        }
    }
}
