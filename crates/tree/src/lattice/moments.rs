//! The sums of values and of their squares, whatever the threads.

use rles_lattice::parallel;

use crate::Error;
use crate::simd::{Kernel, Level, Real, Vector};

const VALUES_A_TASK: usize = 1 << 15;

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
