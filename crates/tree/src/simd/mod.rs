//! Vectors of reals, and the choice among instruction sets at run time.
//!
//! A kernel is written once, against [`Vector`]. The vector types are private to this module and
//! reach a kernel only through [`Level::run`], which is what makes their instructions safe to use.
//! Everything that a kernel calls with a vector must be `#[inline(always)]`, or it is compiled
//! without the wide instructions.

#[macro_use]
mod define;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
mod scratch;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::{Add, AddAssign, Mul, Sub};
use std::sync::OnceLock;

use bytemuck::Pod;

pub(crate) use portable::Scalar;
pub(crate) use scratch::{Scratch, take};
#[cfg(target_arch = "x86_64")]
pub(crate) use x86::prefetch;

#[cfg(not(target_arch = "x86_64"))]
pub(crate) fn prefetch<T>(_: &T) {}

/// Asks for some values to be brought to the cache.
#[inline(always)]
pub(crate) fn prefetch_all<T>(values: &[T]) {
    for line in values.chunks(LINE_BYTES / size_of::<T>()) {
        prefetch(&line[0]);
    }
}

/// Runs the body for each lane. A loop is not unrolled, and then keeps the lanes in memory.
macro_rules! each_lane {
    ($lane:ident => $body:expr) => {
        each_lane!($lane, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($lane:ident, $body:expr, $($number:literal)*) => {
        $(if const { $number < V::LANES } {
            let $lane = $number;
            $body;
        })*
    };
}
pub(crate) use each_lane;

/// A line of the cache, which is also the widest vector.
pub(crate) const LINE_BYTES: usize = 64;
/// The lanes of the widest vector. Arrays that kernels read past their end are padded by this.
pub(crate) const MOST_LANES: usize = 16;

/// `f32` or `f64`.
pub(crate) trait Real:
    Pod
    + Default
    + Send
    + Sync
    + PartialOrd
    + AddAssign
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
{
    const ZERO: Self;
    const EPSILON: f64;
    /// The bits after the point.
    const BITS: u32;
    const IS_DOUBLE: bool = size_of::<Self>() == size_of::<f64>();
    /// 0, 1, 2 and so on, one for each lane.
    const LANE_NUMBERS: [Self; MOST_LANES];

    fn of(value: f64) -> Self;
    fn wide(self) -> f64;
    fn run<K: Kernel<Self>>(level: Level, kernel: K) -> K::Output;
}

macro_rules! real {
    ($real:ty, $avx512:ident, $avx2:ident, $narrow:ident) => {
        impl Real for $real {
            const ZERO: Self = 0.0;
            const EPSILON: f64 = <$real>::EPSILON as f64;
            const BITS: u32 = <$real>::MANTISSA_DIGITS - 1;
            const LANE_NUMBERS: [Self; MOST_LANES] = [
                0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.,
            ];

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as $real
            }

            #[inline(always)]
            fn wide(self) -> f64 {
                f64::from(self)
            }

            fn run<K: Kernel<Self>>(level: Level, kernel: K) -> K::Output {
                match level.0 {
                    #[cfg(target_arch = "x86_64")]
                    Set::Avx512 => x86::$avx512::call(kernel),
                    #[cfg(target_arch = "x86_64")]
                    Set::Avx2 => x86::$avx2::call(kernel),
                    #[cfg(target_arch = "aarch64")]
                    Set::Neon => neon::$narrow::call(kernel),
                    Set::Portable => portable::$narrow::call(kernel),
                }
            }
        }
    };
}

real!(f32, F32x16, F32x8, F32x4);
real!(f64, F64x8, F64x4, F64x2);

/// Work that can run at any vector width. Mark `run` `#[inline(always)]`.
pub(crate) trait Kernel<T: Real> {
    type Output;

    fn run<V: Vector<Real = T>>(self) -> Self::Output;
}

/// One register of reals.
pub(crate) trait Vector:
    Pod + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    type Real: Real;
    /// The lanes as an array, which may lie anywhere in memory.
    type Loose: Pod;
    const LANES: usize = size_of::<Self>() / size_of::<Self::Real>();
    /// The correct bits of [`Vector::rsqrt_estimate`].
    const RSQRT_BITS: u32;

    fn splat(value: Self::Real) -> Self;
    fn load(values: &[Self::Real]) -> Self;
    /// `self * factor + term`
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// `term - self * factor`
    fn neg_mul_add(self, factor: Self, term: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn rsqrt_estimate(self) -> Self;
    /// Lane by lane, `if self < limit { then } else { otherwise }`.
    fn select_below(self, limit: Self, then: Self, otherwise: Self) -> Self;
    /// The lanes of both in turn: `[a0 b0 a1 b1 …]`, over two vectors.
    fn zip(self, other: Self) -> [Self; 2];

    /// Runs a large kernel as a function of its own, so that it is compiled only once.
    #[inline(never)]
    fn call<K: Kernel<Self::Real>>(kernel: K) -> K::Output {
        kernel.run::<Self>()
    }

    /// A bit for each lane that is below `limit`.
    #[inline(always)]
    fn lanes_below(self, limit: Self) -> u32 {
        let mut bits = 0;
        for lane in 0..Self::LANES {
            bits |= u32::from(self.lanes()[lane] < limit.lanes()[lane]) << lane;
        }
        bits
    }

    #[inline(always)]
    fn sum(mut self) -> Self::Real {
        for _ in 0..Self::LANES.ilog2() {
            let [low, high] = self.zip(self);
            self = low + high;
        }
        self.lanes()[0]
    }

    /// See [`transpose`].
    #[inline(always)]
    fn transpose(rows: &mut [Self; MOST_LANES]) {
        transpose_by_zips(rows);
    }

    /// `(values - origin) * scale - rest`, worked out in `f64` and rounded once.
    #[inline(always)]
    fn load_relative(values: &[f64], origin: f64, scale: f64, rest: f64) -> Self {
        let mut vector = Self::zeroed();
        let lanes: &mut [Self::Real] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut vector));
        for (lane, value) in lanes.iter_mut().zip(&values[..Self::LANES]) {
            *lane = Real::of((value - origin) * scale - rest);
        }
        vector
    }

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::splat(Real::of(value))
    }

    /// The whole vectors at the start of some values. Indexing them needs one check, not two.
    #[inline(always)]
    fn loose(values: &[Self::Real]) -> &[Self::Loose] {
        bytemuck::cast_slice(&values[..values.len() / Self::LANES * Self::LANES])
    }

    #[inline(always)]
    fn loose_mut(values: &mut [Self::Real]) -> &mut [Self::Loose] {
        let whole = values.len() / Self::LANES * Self::LANES;
        bytemuck::cast_slice_mut(&mut values[..whole])
    }

    #[inline(always)]
    fn of_loose(lanes: &Self::Loose) -> Self {
        Self::load(bytemuck::cast_slice(std::slice::from_ref(lanes)))
    }

    #[inline(always)]
    fn lanes(&self) -> &[Self::Real] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    #[inline(always)]
    fn store(self, values: &mut [Self::Real]) {
        values[..Self::LANES].copy_from_slice(self.lanes());
    }

    #[inline(always)]
    fn add_to(self, values: &mut [Self::Real]) {
        (self + Self::load(values)).store(values);
    }

    /// The first `count` lanes, one at least, and `filler` in the others.
    #[inline(always)]
    fn first(self, count: usize, filler: Self) -> Self {
        let count = Self::Real::LANE_NUMBERS[count.clamp(1, MOST_LANES) - 1];
        Self::splat(count).select_below(Self::load(&Self::Real::LANE_NUMBERS), filler, self)
    }

    /// `1/√self` to the precision of the type.
    #[inline(always)]
    fn rsqrt(self) -> Self {
        let mut root = self.rsqrt_estimate();
        let mut bits = Self::RSQRT_BITS;
        while bits < Self::Real::BITS {
            let miss = (self * root).neg_mul_add(root, Self::of(1.0));
            root = (root * Self::of(0.5)).mul_add(miss, root);
            bits = 2 * bits - 1;
        }
        root
    }
}

/// Swaps the rows and the lanes of the first `V::LANES` vectors.
#[inline(always)]
pub(crate) fn transpose<V: Vector>(rows: &mut [V; MOST_LANES]) {
    V::transpose(rows);
}

#[inline(always)]
fn transpose_by_zips<V: Vector>(rows: &mut [V; MOST_LANES]) {
    #[inline(always)]
    fn shuffle<V: Vector>(rows: &mut [V; MOST_LANES]) {
        let before = *rows;
        for row in 0..V::LANES / 2 {
            [rows[2 * row], rows[2 * row + 1]] = before[row].zip(before[row + V::LANES / 2]);
        }
    }
    // Written out, since a loop of this size is not unrolled and then keeps the rows in memory.
    shuffle(rows);
    if V::LANES > 2 {
        shuffle(rows);
    }
    if V::LANES > 4 {
        shuffle(rows);
    }
    if V::LANES > 8 {
        shuffle(rows);
    }
}

/// The sum of each of `V::LANES` vectors, one a lane.
#[inline(always)]
pub(crate) fn sum_each<V: Vector>(vectors: &[V]) -> V {
    #[inline(always)]
    fn fold<V: Vector>(rows: &mut [V; MOST_LANES], half: usize) {
        for row in 0..half {
            let [low, high] = rows[row].zip(rows[row + half]);
            rows[row] = low + high;
        }
    }
    let mut rows = [V::zeroed(); MOST_LANES];
    rows[..V::LANES].copy_from_slice(vectors);
    fold(&mut rows, V::LANES / 2);
    fold(&mut rows, V::LANES / 4);
    fold(&mut rows, V::LANES / 8);
    fold(&mut rows, V::LANES / 16);
    rows[0]
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Set {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "aarch64")]
    Neon,
    Portable,
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Level(Set);

impl Level {
    /// Every level of this processor, the widest first.
    pub(crate) fn available() -> Vec<Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            (Set::Avx512, x86::has_avx512()),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx2, x86::has_avx2()),
            #[cfg(target_arch = "aarch64")]
            (Set::Neon, true),
            (Set::Portable, true),
        ];
        let present = sets.into_iter().filter(|&(_, present)| present);
        present.map(|(set, _)| Self(set)).collect()
    }

    /// The level that `RLES_SIMD` names if the processor has it, else the widest.
    pub(crate) fn chosen() -> Self {
        static CHOSEN: OnceLock<Level> = OnceLock::new();
        *CHOSEN.get_or_init(|| {
            let wanted = std::env::var("RLES_SIMD")
                .unwrap_or_default()
                .replace('-', "");
            let levels = Self::available();
            let is_wanted =
                |level: &&Self| level.name().replace('-', "").eq_ignore_ascii_case(&wanted);
            *levels.iter().find(is_wanted).unwrap_or(&levels[0])
        })
    }

    pub(crate) fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => "AVX2",
            #[cfg(target_arch = "aarch64")]
            Set::Neon => "NEON",
            Set::Portable => "portable",
        }
    }

    /// The size of its vectors.
    pub(crate) fn bytes(self) -> usize {
        struct Size;
        impl Kernel<f32> for Size {
            type Output = usize;

            #[inline(always)]
            fn run<V: Vector>(self) -> usize {
                size_of::<V>()
            }
        }
        self.run(Size)
    }

    /// Runs a kernel on this thread. Call it inside each rayon task, not around them.
    pub(crate) fn run<T: Real, K: Kernel<T>>(self, kernel: K) -> K::Output {
        T::run(self, kernel)
    }
}

/// The instruction set that the sums use: `AVX-512`, `AVX2`, `NEON` or `portable`.
///
/// It is the widest that the processor has, unless the environment variable `RLES_SIMD` names
/// another that it has.
pub fn simd_level() -> &'static str {
    Level::chosen().name()
}
