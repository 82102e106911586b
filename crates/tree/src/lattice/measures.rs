//! The sizes of charges and results, which choose a sum's precision and order.

use rles_lattice::{Field, Ranks, parallel, share};

use super::Float;
use crate::Error;
use crate::simd::{Kernel, Level, Real, Vector};

const VALUES_A_TASK: usize = 1 << 15;
/// About this many nodes are asked for the median.
const SAMPLES: usize = 1024;

/// The sums of some values and of their squares.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moments {
    pub sum: f64,
    pub squares: f64,
}

impl std::iter::Sum for Moments {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |total, part| Self {
            sum: total.sum + part.sum,
            squares: total.squares + part.squares,
        })
    }
}

impl Moments {
    pub fn of<T: Real>(values: &[T]) -> Self {
        let task = |part| Level::chosen().run(Measure(part));
        parallel::map(values.chunks(VALUES_A_TASK), task)
            .into_iter()
            .sum()
    }

    /// Refuses a charge that is not finite.
    pub fn of_charges<T: Real>(charges: &[T]) -> Result<Self, Error> {
        let moments = Self::of(charges);
        let suspects = if moments.sum.is_finite() {
            &[]
        } else {
            charges
        };
        match suspects
            .iter()
            .position(|charge| !charge.wide().is_finite())
        {
            Some(place) => Err(Error::NotFinite {
                what: "charge",
                row: place + 1,
            }),
            None => Ok(moments),
        }
    }
}

struct Measure<'a, T>(&'a [T]);

impl<T: Real> Kernel<f64> for Measure<'_, T> {
    type Output = Moments;

    #[inline(always)]
    fn run<V: Vector<Real = f64>>(self) -> Moments {
        const CHAINS: usize = 16;
        let (mut sums, mut squares) = ([0.0; CHAINS], [0.0; CHAINS]);
        let (runs, rest) = self.0.as_chunks::<CHAINS>();
        let mut last = [T::ZERO; CHAINS];
        last[..rest.len()].copy_from_slice(rest);
        for runs in [runs, &[last]] {
            for run in runs {
                for n in 0..CHAINS {
                    sums[n] += run[n].wide();
                    squares[n] += run[n].wide() * run[n].wide();
                }
            }
        }
        Moments {
            sum: sums.iter().sum(),
            squares: squares.iter().sum(),
        }
    }
}

/// The root mean square and the median of the length of a result, over the nodes of all ranks.
pub(super) fn sizes<T: Float>(ranks: &dyn Ranks, components: &[Field<T>]) -> [f64; 2] {
    let (nodes, own) = (components[0].layout().nodes(), components[0].values().len());
    let squares = components
        .iter()
        .map(|part| Moments::of(part.values()).squares);
    let square_at = |sample: usize| {
        // Steps of the golden ratio fall in with no row or plane.
        let node = ((sample as f64 * std::f64::consts::GOLDEN_RATIO).fract() * own as f64) as usize;
        components
            .iter()
            .map(|part| part.values()[node].wide().powi(2))
            .sum()
    };
    let samples = (0..(SAMPLES * own).div_ceil(nodes)).map(square_at);
    let all = share(
        ranks,
        &Vec::from_iter([squares.sum::<f64>()].into_iter().chain(samples)),
    );
    let mut samples: Vec<f64> = all.iter().flat_map(|of| &of[1..]).copied().collect();
    let middle = samples.len() / 2;
    let median = *samples.select_nth_unstable_by(middle, f64::total_cmp).1;
    [
        all.iter().map(|of| of[0]).sum::<f64>() / nodes as f64,
        median,
    ]
    .map(f64::sqrt)
}
