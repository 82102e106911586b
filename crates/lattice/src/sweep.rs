//! The vector kernel behind every stencil.
//!
//! It multiplies and adds in two steps, so that every instruction set gives the same bits.

use crate::{Value, vectorised};
use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

const LANES: usize = 8;

/// The pairs of neighbours that one pass along a row keeps in registers.
const PAIRS: usize = 5;

/// A stencil, and whether its result is added to the output.
#[derive(Clone, Copy)]
pub struct Sweep<'a> {
    pub weights: &'a [f64],
    pub total: f64,
    pub is_odd: bool,
    pub adds: bool,
}

/// The output is rows of this length, whose inputs lie `stride` apart.
#[derive(Clone, Copy)]
pub struct Lines {
    pub length: usize,
    pub stride: usize,
}

type Neighbours<'a, 'b, T> = &'b dyn Fn(isize) -> &'a [T];

/// `f32` or `f64`.
pub trait Real: Value + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    /// The nearest number of this type.
    fn nearest(value: f64) -> Self;

    /// The same number as an `f64`.
    fn widened(self) -> f64;

    #[doc(hidden)]
    fn sweep(sweep: &Sweep, neighbour: Neighbours<Self>, lines: Lines, out: &mut [Self]);
}

macro_rules! real {
    ($type:ty) => {
        impl Real for $type {
            #[inline(always)]
            fn nearest(value: f64) -> Self {
                value as $type
            }

            #[inline(always)]
            fn widened(self) -> f64 {
                self.into()
            }

            fn sweep(sweep: &Sweep, neighbour: Neighbours<Self>, lines: Lines, out: &mut [Self]) {
                match sweep.is_odd {
                    true => passes::<Self, true>(sweep, neighbour, lines, out),
                    false => passes::<Self, false>(sweep, neighbour, lines, out),
                }
            }
        }
    };
}

real!(f32);
real!(f64);

fn passes<T: Real, const ODD: bool>(
    sweep: &Sweep,
    neighbour: Neighbours<T>,
    lines: Lines,
    out: &mut [T],
) {
    for skipped in (0..sweep.weights.len().max(1)).step_by(PAIRS) {
        let pass = match sweep.weights.len() - skipped {
            0 => pass::<T, 0, ODD>,
            1 => pass::<T, 1, ODD>,
            2 => pass::<T, 2, ODD>,
            3 => pass::<T, 3, ODD>,
            4 => pass::<T, 4, ODD>,
            _ => pass::<T, PAIRS, ODD>,
        };
        pass(sweep, skipped, neighbour, lines, out);
    }
}

/// The `R` pairs of neighbours beyond the first `skipped`.
fn pass<T: Real, const R: usize, const ODD: bool>(
    sweep: &Sweep,
    skipped: usize,
    neighbour: Neighbours<T>,
    Lines { length, stride }: Lines,
    out: &mut [T],
) {
    let distance = |pair: usize| (skipped + pair + 1) as isize;
    let all = Row::<T, R, ODD> {
        weights: from_fn(|pair| T::nearest(sweep.weights[skipped + pair])),
        total: T::nearest(if skipped == 0 { sweep.total } else { 0.0 }),
        adds: sweep.adds || skipped > 0,
        centre: neighbour(0),
        ahead: from_fn(|pair| neighbour(distance(pair))),
        behind: from_fn(|pair| neighbour(-distance(pair))),
    };
    vectorised(
        #[inline(always)]
        || {
            for (line, out) in out.chunks_mut(length.max(1)).enumerate() {
                let row = all.part(line * stride, out.len());
                match out.len() < LANES {
                    true => row.fill::<1>(out),
                    false => row.fill::<LANES>(out),
                }
            }
        },
    );
}

#[derive(Clone, Copy)]
struct Row<'a, T, const R: usize, const ODD: bool> {
    weights: [T; R],
    total: T,
    adds: bool,
    centre: &'a [T],
    ahead: [&'a [T]; R],
    behind: [&'a [T]; R],
}

impl<T: Real, const R: usize, const ODD: bool> Row<'_, T, R, ODD> {
    /// One length for all rows leaves the loop a single bounds check.
    #[inline(always)]
    fn part(mut self, start: usize, length: usize) -> Self {
        self.centre = &self.centre[start..][..length];
        for pair in 0..R {
            self.ahead[pair] = &self.ahead[pair][start..][..length];
            self.behind[pair] = &self.behind[pair][start..][..length];
        }
        self
    }

    #[inline(always)]
    fn fill<const N: usize>(&self, out: &mut [T]) {
        // The last vector may overlap the one before, so it is formed first and stored last.
        let last = out.len() - N;
        let tail = self.at::<N>(out, last);
        let mut i = 0;
        while i < last {
            let sum = self.at::<N>(out, i);
            out[i..i + N].copy_from_slice(&sum);
            i += N;
        }
        out[last..].copy_from_slice(&tail);
    }

    #[inline(always)]
    fn at<const N: usize>(&self, out: &[T], i: usize) -> [T; N] {
        let (centre, mut sum) = (&self.centre[i..i + N], [T::zeroed(); N]);
        for pair in (0..R).rev() {
            let (ahead, behind) = (&self.ahead[pair][i..i + N], &self.behind[pair][i..i + N]);
            for lane in 0..N {
                let term = self.weights[pair]
                    * match ODD {
                        true => ahead[lane] - behind[lane],
                        false => (ahead[lane] + behind[lane]) - (centre[lane] + centre[lane]),
                    };
                sum[lane] = if pair + 1 == R {
                    term
                } else {
                    sum[lane] + term
                };
            }
        }
        if !ODD {
            for lane in 0..N {
                sum[lane] = sum[lane] + self.total * centre[lane];
            }
        }
        if self.adds {
            let before = &out[i..i + N];
            for lane in 0..N {
                sum[lane] = sum[lane] + before[lane];
            }
        }
        sum
    }
}
