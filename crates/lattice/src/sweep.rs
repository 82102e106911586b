//! The vector kernels behind every stencil.

use crate::Value;
use crate::lanes::{self, *};
use crate::lines::Lines;
use fearless_simd::SimdFloatElement;
use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

/// A stencil, and whether its result is added to the output.
#[derive(Clone, Copy)]
pub struct Sweep<'a> {
    pub weights: &'a [f64],
    pub total: f64,
    pub is_odd: bool,
    pub adds: bool,
}

/// `f32` or `f64`.
pub trait Real: Value + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    /// The nearest number of this type.
    fn nearest(value: f64) -> Self;

    /// The same number as an `f64`.
    fn widened(self) -> f64;

    #[doc(hidden)]
    fn sweep(sweep: &Sweep, lines: Lines, input: &[Self], out: &mut [Self]);
}

/// A number, with its widest vector.
trait Lane: Real + SimdFloatElement + Default {
    type Wide<S: Simd>: SimdFloat<S, Element = Self>;
}

macro_rules! real {
    ($type:ty, $wide:ident, $kernel:ident) => {
        impl Lane for $type {
            type Wide<S: Simd> = S::$wide;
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

            fn sweep(sweep: &Sweep, lines: Lines, input: &[Self], out: &mut [Self]) {
                match sweep.is_odd {
                    true => $kernel::<Self, true>(sweep, lines, input, out),
                    false => $kernel::<Self, false>(sweep, lines, input, out),
                }
            }
        }
    };
}

real!(f32, f32s, by_reach);
real!(f64, f64s, of_any_reach);

fn by_reach<T: Lane, const ODD: bool>(sweep: &Sweep, lines: Lines, input: &[T], out: &mut [T]) {
    let kernel = match sweep.weights.len() {
        1 => in_registers::<T, 1, 3, ODD>,
        2 => in_registers::<T, 2, 5, ODD>,
        3 => in_registers::<T, 3, 7, ODD>,
        4 => in_registers::<T, 4, 9, ODD>,
        5 => in_registers::<T, 5, 11, ODD>,
        _ => of_any_reach::<T, ODD>,
    };
    kernel(sweep, lines, input, out);
}

/// For `R` pairs of neighbours, in a window of `W` nodes.
fn in_registers<T: Lane, const R: usize, const W: usize, const ODD: bool>(
    sweep: &Sweep,
    lines: Lines,
    input: &[T],
    out: &mut [T],
) {
    let (weights, total): ([T; R], _) = (
        from_fn(|pair| T::nearest(sweep.weights[pair])),
        T::nearest(sweep.total),
    );
    dispatch!(Level::new(), simd => {
        let zero = zeros::<_, T>(simd);
        lines.run(
            simd,
            (input, out, sweep.adds),
            |_| (),
            #[inline(always)]
            move |(), window: &[_; W]| {
                let mut sum = zero;
                for pair in (0..R).rev() {
                    let sides = [window[R + 1 + pair], window[R - 1 - pair]];
                    sum = with_pair::<_, _, ODD>(sum, weights[pair], window[R], sides);
                }
                if ODD { sum } else { window[R].mul_add(total, sum) }
            },
        );
    });
}

fn of_any_reach<T: Lane, const ODD: bool>(sweep: &Sweep, lines: Lines, input: &[T], out: &mut [T]) {
    let (total, step) = (T::nearest(sweep.total), lines.step());
    dispatch!(Level::new(), simd => {
        let zero = zeros::<_, T>(simd);
        lines.run_by_place(
            simd,
            (out, sweep.adds),
            #[inline(always)]
            |_, at| {
                let (mut sum, centre) = (zero, lanes::load(simd, input, at));
                for (pair, &weight) in sweep.weights.iter().enumerate().rev() {
                    let reach = (pair + 1) * step;
                    let sides = [lanes::load(simd, input, at + reach), lanes::load(simd, input, at - reach)];
                    sum = with_pair::<_, _, ODD>(sum, T::nearest(weight), centre, sides);
                }
                if ODD { sum } else { centre.mul_add(total, sum) }
            },
        );
    });
}

/// The widest vector of zeros.
#[inline(always)]
fn zeros<S: Simd, T: Lane>(simd: S) -> T::Wide<S> {
    T::Wide::<S>::splat(simd, T::default())
}

#[inline(always)]
fn with_pair<S: Simd, V: SimdFloat<S>, const ODD: bool>(
    sum: V,
    weight: V::Element,
    centre: V,
    [ahead, behind]: [V; 2],
) -> V {
    let term = if ODD {
        ahead - behind
    } else {
        (ahead + behind) - (centre + centre)
    };
    term.mul_add(V::splat(sum.token(), weight), sum)
}
