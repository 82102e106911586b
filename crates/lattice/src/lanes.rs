//! Vectors out of runs of any length, for kernels that do much with each number that they load.

pub use fearless_simd::{Level, dispatch, f32x16, prelude::*};

/// The vector from a place on, with zeros beyond the end of the values.
#[inline(always)]
pub fn load<S: Simd, V: SimdFloat<S, Element: Default>>(
    simd: S,
    values: &[V::Element],
    at: usize,
) -> V {
    match values.get(at..at + V::LEN) {
        Some(whole) => V::from_slice(simd, whole),
        None => V::from_slice(simd, &filled_up(&values[at.min(values.len())..])[..V::LEN]),
    }
}

/// The vectors from each of the first `W` places on.
#[inline(always)]
pub fn window<S: Simd, V: SimdFloat<S>, const W: usize>(simd: S, values: &[V::Element]) -> [V; W] {
    let values = &values[..V::LEN + W - 1];
    let mut window = [V::from_slice(simd, &values[..V::LEN]); W];
    for (place, vector) in window.iter_mut().enumerate() {
        *vector = V::from_slice(simd, &values[place..place + V::LEN]);
    }
    window
}

/// Two of the widest vectors.
pub const SLID: usize = 32;

/// The same, from [`SLID`] values at least.
#[inline(always)]
pub fn slid<S: Simd, V: SimdFloat<S>, const W: usize>(simd: S, values: &[V::Element]) -> [V; W] {
    // A vector as long as a cache line nearly always straddles two, which costs more than a shuffle.
    if V::LEN < 16 || W > 11 {
        return window(simd, values);
    }
    let (mut window, next) = (
        [V::from_slice(simd, &values[..V::LEN]); W],
        V::from_slice(simd, &values[V::LEN..][..V::LEN]),
    );
    macro_rules! slide {
        ($($place:literal)*) => {$(
            if let Some(vector) = window.get_mut($place) {
                *vector = vector.slide::<$place>(next);
            }
        )*};
    }
    slide!(1 2 3 4 5 6 7 8 9 10);
    window
}

#[cold]
fn filled_up<T: Copy + Default>(values: &[T]) -> [T; 16] {
    let mut all = [T::default(); 16];
    all[..values.len()].copy_from_slice(values);
    all
}

/// Writes up to `count` lanes from a place on.
#[inline(always)]
pub fn store<S: Simd, V: SimdFloat<S>>(
    simd: S,
    vector: V,
    out: &mut [V::Element],
    [at, count]: [usize; 2],
) {
    match out.get_mut(at..at + V::LEN) {
        Some(whole) if count >= V::LEN => vector.store_slice(whole),
        Some(whole) => first::<S, V>(simd, count)
            .select(vector, V::from_slice(simd, whole))
            .store_slice(whole),
        None => write(&vector.as_slice()[..count], &mut out[at..]),
    }
}

#[cold]
fn write<T: Copy>(values: &[T], out: &mut [T]) {
    out[..values.len()].copy_from_slice(values);
}

/// The first so many lanes.
#[inline(always)]
pub fn first<S: Simd, V: SimdFloat<S>>(simd: S, count: usize) -> V::Mask {
    V::from_fn(simd, |lane| V::Element::from(lane as u8))
        .simd_lt(V::Element::from(count.min(V::LEN) as u8))
}

/// Shows `work` each vector of some inputs and outputs, for the length of the first input. The last
/// is filled up with zeros.
#[inline(always)]
pub fn each<S: Simd, const N: usize, const M: usize>(
    simd: S,
    inputs: [&[f32]; N],
    outputs: [&mut [f32]; M],
    mut work: impl FnMut([S::f32s; N], &mut [S::f32s; M]),
) {
    let (length, lanes, zero) = (inputs[0].len(), S::f32s::LEN, S::f32s::splat(simd, 0.0));
    let (mut inputs, mut outputs) = (inputs, outputs);
    for input in &mut inputs {
        *input = &input[..length];
    }
    for output in &mut outputs {
        *output = &mut std::mem::take(output)[..length];
    }
    let (mut given, mut made, mut at) = ([zero; N], [zero; M], 0);
    while at + lanes <= length {
        for n in 0..N {
            given[n] = S::f32s::from_slice(simd, &inputs[n][at..at + lanes]);
        }
        for m in 0..M {
            made[m] = S::f32s::from_slice(simd, &outputs[m][at..at + lanes]);
        }
        work(given, &mut made);
        for m in 0..M {
            made[m].store_slice(&mut outputs[m][at..at + lanes]);
        }
        at += lanes;
    }
    if at < length {
        for n in 0..N {
            given[n] = load(simd, inputs[n], at);
        }
        for m in 0..M {
            made[m] = load(simd, outputs[m], at);
        }
        work(given, &mut made);
        for m in 0..M {
            store(simd, made[m], outputs[m], [at, length - at]);
        }
    }
}

/// Sums in single precision go on in double after this many numbers.
pub const RUN: usize = 2048;

/// Of some lanes, in double precision.
#[inline(always)]
pub(crate) fn total(lanes: &[f32]) -> f64 {
    let mut sums = [0.0; 4];
    for four in lanes.as_chunks::<4>().0 {
        for (sum, &lane) in sums.iter_mut().zip(four) {
            *sum += f64::from(lane);
        }
    }
    sums.iter().sum()
}

/// The sums of the terms that `work` makes of each vector of [`each`].
#[inline(always)]
pub fn sums<S: Simd, const N: usize, const M: usize, const K: usize>(
    simd: S,
    inputs: [&[f32]; N],
    mut outputs: [&mut [f32]; M],
    mut work: impl FnMut([S::f32s; N], &mut [S::f32s; M], &mut [S::f32s; K]),
) -> [f64; K] {
    let mut totals = [0.0; K];
    for start in (0..inputs[0].len()).step_by(RUN) {
        let (end, mut sums) = (
            inputs[0].len().min(start + RUN),
            [S::f32s::splat(simd, 0.0); K],
        );
        each(
            simd,
            inputs.map(|of| &of[start..end]),
            outputs.each_mut().map(|of| &mut of[start..end]),
            #[inline(always)]
            |given, made| work(given, made, &mut sums),
        );
        for k in 0..K {
            totals[k] += total(sums[k].as_slice());
        }
    }
    totals
}

/// Asks for the cache line at any address, which will soon be read or written.
#[inline(always)]
pub fn prefetch<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: it only hints, and never faults. Every such processor has it.
    #[expect(unsafe_code)]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
}

/// The same for as many values as these, that lie so far beyond them.
#[inline(always)]
pub fn prefetch_after<T>(values: &[T], distance: usize) {
    let first = values.as_ptr().wrapping_add(distance);
    for byte in (0..size_of_val(values)).step_by(64) {
        prefetch(first.wrapping_byte_add(byte));
    }
}
