//! The vector kernel behind every stencil.
//!
//! It multiplies and adds in two steps, so that every instruction set gives the same bits.

use crate::Value;
use fearless_simd::{Level, SimdFloatElement, dispatch, f32x4, f64x2, prelude::*};
use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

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

/// A number, with its widest vector and one for short rows.
trait Lane: Real + SimdFloatElement {
    type Wide<S: Simd>: SimdFloat<S, Element = Self>;
    type Narrow<S: Simd>: SimdFloat<S, Element = Self>;
}

macro_rules! real {
    ($type:ty, $wide:ident, $narrow:ident) => {
        impl Lane for $type {
            type Wide<S: Simd> = S::$wide;
            type Narrow<S: Simd> = $narrow<S>;
        }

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

real!(f32, f32s, f32x4);
real!(f64, f64s, f64x2);

fn passes<T: Lane, const ODD: bool>(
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
fn pass<T: Lane, const R: usize, const ODD: bool>(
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
    dispatch!(Level::new(), simd => all.fill_lines(simd, Lines { length, stride }, out));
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

impl<T: Lane, const R: usize, const ODD: bool> Row<'_, T, R, ODD> {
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
    fn fill_lines<S: Simd>(&self, simd: S, Lines { length, stride }: Lines, out: &mut [T]) {
        let lines = out.chunks_mut(length.max(1)).enumerate();
        for (line, out) in lines {
            let row = self.part(line * stride, out.len());
            if out.len() >= T::Wide::<S>::LEN {
                row.fill::<S, T::Wide<S>>(simd, out);
            } else if out.len() >= T::Narrow::<S>::LEN {
                row.fill::<S, T::Narrow<S>>(simd, out);
            } else {
                (0..out.len()).for_each(|i| out[i] = row.at(out, |of| of[i], |of| of));
            }
        }
    }

    #[inline(always)]
    fn fill<S: Simd, V: SimdFloat<S, Element = T>>(&self, simd: S, out: &mut [T]) {
        // The last vector may overlap the one before, so it is formed first and stored last.
        let last = out.len() - V::LEN;
        let tail: V = self.vector(simd, out, last);
        let mut i = 0;
        while i < last {
            (self.vector::<S, V>(simd, out, i)).store_slice(&mut out[i..i + V::LEN]);
            i += V::LEN;
        }
        tail.store_slice(&mut out[last..]);
    }

    #[inline(always)]
    fn vector<S: Simd, V: SimdFloat<S, Element = T>>(&self, simd: S, out: &[T], i: usize) -> V {
        self.at(
            out,
            #[inline(always)]
            |of| V::from_slice(simd, &of[i..i + V::LEN]),
            #[inline(always)]
            |of| V::splat(simd, of),
        )
    }

    /// The result where `load` reads a row.
    #[inline(always)]
    fn at<V: Copy + Add<Output = V> + Sub<Output = V> + Mul<Output = V>>(
        &self,
        out: &[T],
        load: impl Fn(&[T]) -> V,
        splat: impl Fn(T) -> V,
    ) -> V {
        let (centre, mut sum) = (load(self.centre), splat(T::zeroed()));
        for pair in (0..R).rev() {
            let (ahead, behind) = (load(self.ahead[pair]), load(self.behind[pair]));
            let term = splat(self.weights[pair])
                * match ODD {
                    true => ahead - behind,
                    false => (ahead + behind) - (centre + centre),
                };
            sum = if pair + 1 == R { term } else { sum + term };
        }
        if !ODD {
            sum = sum + splat(self.total) * centre;
        }
        if self.adds { sum + load(out) } else { sum }
    }
}
