//! AVX-512 and AVX2 vectors.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::{Kernel, MOST_LANES, Vector};

pub(super) fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("fma")
        && is_x86_feature_detected!("popcnt")
}

pub(super) fn has_avx512() -> bool {
    has_avx2() && is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq")
}

/// Asks for a value to be brought to the cache.
#[inline(always)]
pub(crate) fn prefetch<T>(value: &T) {
    // SAFETY: every x86-64 processor has SSE.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast()) }
}

macro_rules! entry {
    ($features:literal) => {
        #[inline(always)]
        fn call<K: Kernel<Self::Real>>(kernel: K) -> K::Output {
            #[target_feature(enable = $features)]
            #[inline(never)]
            fn enter<V: Vector, K: Kernel<V::Real>>(kernel: K) -> K::Output {
                kernel.run::<V>()
            }
            // SAFETY: only a `Level` whose features were detected names this type.
            unsafe { enter::<Self, K>(kernel) }
        }
    };
}

vector! {
    F32x16(__m512): f32, rsqrt_bits 14;
    |a, b, c, d|
    splat _mm512_set1_ps(a); add _mm512_add_ps(a, b); sub _mm512_sub_ps(a, b);
    mul _mm512_mul_ps(a, b); mul_add _mm512_fmadd_ps(a, b, c);
    neg_mul_add _mm512_fnmadd_ps(a, b, c); min _mm512_min_ps(a, b); rsqrt _mm512_rsqrt14_ps(a);
    select_below _mm512_mask_blend_ps(_mm512_cmp_ps_mask::<_CMP_LT_OQ>(a, b), d, c);
    zip {
        let low = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
        let high = _mm512_add_epi32(low, _mm512_set1_epi32(8));
        [_mm512_permutex2var_ps(a, low, b), _mm512_permutex2var_ps(a, high, b)]
    };

    entry!("avx512f,avx512dq,avx2,fma,popcnt");

    #[inline(always)]
    fn lanes_below(self, limit: Self) -> u32 {
        unsafe { _mm512_cmp_ps_mask::<_CMP_LT_OQ>(self.0, limit.0).into() }
    }

    #[inline(always)]
    fn sum(self) -> f32 {
        unsafe { _mm512_reduce_add_ps(self.0) }
    }

    #[inline(always)]
    fn transpose(rows: &mut [Self; MOST_LANES]) {
        #[inline(always)]
        fn round<const ROUND: usize>(rows: &mut [F32x16; MOST_LANES]) {
            let before = *rows;
            for pair in 0..8 {
                [rows[pair], rows[pair + 8]] = before[2 * pair].deal::<ROUND>(before[2 * pair + 1]);
            }
        }
        round::<0>(rows);
        round::<1>(rows);
        // Those two rounds have left the second and the third quarter in each other's place.
        for row in 4..8 {
            rows.swap(row, row + 4);
        }
        round::<2>(rows);
        round::<2>(rows);
    }

    #[inline(always)]
    fn load_relative(values: &[f64], origin: f64, scale: f64, rest: f64) -> Self {
        let low = F64x8::load_relative(&values[..16], origin, scale, rest).0;
        let high = F64x8::load_relative(&values[8..16], origin, scale, rest).0;
        unsafe {
            let low = _mm512_castps256_ps512(_mm512_cvtpd_ps(low));
            Self(_mm512_insertf32x8::<1>(low, _mm512_cvtpd_ps(high)))
        }
    }
}

impl F32x16 {
    /// Deals out the lanes of two vectors singly, in twos, or in fours. These fixed shuffles are
    /// faster than a zip.
    #[inline(always)]
    fn deal<const ROUND: usize>(self, Self(b): Self) -> [Self; 2] {
        let a = self.0;
        // SAFETY: only a `Level` whose features were detected makes values of this type.
        let [low, high] = unsafe {
            match ROUND {
                0 => [_mm512_unpacklo_ps(a, b), _mm512_unpackhi_ps(a, b)],
                1 => [
                    _mm512_shuffle_ps::<0x44>(a, b),
                    _mm512_shuffle_ps::<0xEE>(a, b),
                ],
                _ => [
                    _mm512_shuffle_f32x4::<0x88>(a, b),
                    _mm512_shuffle_f32x4::<0xDD>(a, b),
                ],
            }
        };
        [Self(low), Self(high)]
    }
}

vector! {
    F64x8(__m512d): f64, rsqrt_bits 14;
    |a, b, c, d|
    splat _mm512_set1_pd(a); add _mm512_add_pd(a, b); sub _mm512_sub_pd(a, b);
    mul _mm512_mul_pd(a, b); mul_add _mm512_fmadd_pd(a, b, c);
    neg_mul_add _mm512_fnmadd_pd(a, b, c); min _mm512_min_pd(a, b); rsqrt _mm512_rsqrt14_pd(a);
    select_below _mm512_mask_blend_pd(_mm512_cmp_pd_mask::<_CMP_LT_OQ>(a, b), d, c);
    zip {
        let low = _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11);
        let high = _mm512_add_epi64(low, _mm512_set1_epi64(4));
        [_mm512_permutex2var_pd(a, low, b), _mm512_permutex2var_pd(a, high, b)]
    };

    entry!("avx512f,avx512dq,avx2,fma,popcnt");

    #[inline(always)]
    fn lanes_below(self, limit: Self) -> u32 {
        unsafe { _mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0, limit.0).into() }
    }

    #[inline(always)]
    fn load_relative(values: &[f64], origin: f64, scale: f64, rest: f64) -> Self {
        (Self::load(values) - Self::splat(origin)).mul_add(Self::splat(scale), Self::splat(-rest))
    }
}

vector! {
    F32x8(__m256): f32, rsqrt_bits 11;
    |a, b, c, d|
    splat _mm256_set1_ps(a); add _mm256_add_ps(a, b); sub _mm256_sub_ps(a, b);
    mul _mm256_mul_ps(a, b); mul_add _mm256_fmadd_ps(a, b, c);
    neg_mul_add _mm256_fnmadd_ps(a, b, c); min _mm256_min_ps(a, b); rsqrt _mm256_rsqrt_ps(a);
    select_below _mm256_blendv_ps(d, c, _mm256_cmp_ps::<_CMP_LT_OQ>(a, b));
    zip {
        let (low, high) = (_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b));
        [_mm256_permute2f128_ps::<0x20>(low, high), _mm256_permute2f128_ps::<0x31>(low, high)]
    };

    entry!("avx2,fma,popcnt");

    #[inline(always)]
    fn lanes_below(self, limit: Self) -> u32 {
        unsafe { _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_LT_OQ>(self.0, limit.0)) as u32 }
    }

    // Shuffles across the halves are slow, and this way only the last round has them.
    #[inline(always)]
    fn transpose(rows: &mut [Self; MOST_LANES]) {
        for first in [0, 4] {
            let [a, b, c, d] = [rows[first].0, rows[first + 1].0, rows[first + 2].0, rows[first + 3].0];
            unsafe {
                let low = [_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d)];
                let high = [_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d)];
                rows[first].0 = _mm256_shuffle_ps::<0x44>(low[0], low[1]);
                rows[first + 1].0 = _mm256_shuffle_ps::<0xEE>(low[0], low[1]);
                rows[first + 2].0 = _mm256_shuffle_ps::<0x44>(high[0], high[1]);
                rows[first + 3].0 = _mm256_shuffle_ps::<0xEE>(high[0], high[1]);
            }
        }
        for row in 0..4 {
            let (a, b) = (rows[row].0, rows[row + 4].0);
            rows[row].0 = unsafe { _mm256_permute2f128_ps::<0x20>(a, b) };
            rows[row + 4].0 = unsafe { _mm256_permute2f128_ps::<0x31>(a, b) };
        }
    }
}

vector! {
    F64x4(__m256d): f64, rsqrt_bits 52;
    |a, b, c, d|
    splat _mm256_set1_pd(a); add _mm256_add_pd(a, b); sub _mm256_sub_pd(a, b);
    mul _mm256_mul_pd(a, b); mul_add _mm256_fmadd_pd(a, b, c);
    neg_mul_add _mm256_fnmadd_pd(a, b, c); min _mm256_min_pd(a, b);
    rsqrt _mm256_div_pd(_mm256_set1_pd(1.0), _mm256_sqrt_pd(a));
    select_below _mm256_blendv_pd(d, c, _mm256_cmp_pd::<_CMP_LT_OQ>(a, b));
    zip {
        let (low, high) = (_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
        [_mm256_permute2f128_pd::<0x20>(low, high), _mm256_permute2f128_pd::<0x31>(low, high)]
    };

    entry!("avx2,fma,popcnt");

    #[inline(always)]
    fn lanes_below(self, limit: Self) -> u32 {
        unsafe { _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_LT_OQ>(self.0, limit.0)) as u32 }
    }
}
