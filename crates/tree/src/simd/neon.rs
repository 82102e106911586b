//! NEON vectors, which every 64-bit ARM processor has.
#![allow(unsafe_code, unused_unsafe)]

use std::arch::aarch64::*;

vector! {
    F32x4(float32x4_t): f32, rsqrt_bits 14;
    |a, b, c, d|
    splat vdupq_n_f32(a); add vaddq_f32(a, b); sub vsubq_f32(a, b); mul vmulq_f32(a, b);
    mul_add vfmaq_f32(c, a, b); neg_mul_add vfmsq_f32(c, a, b); min vminq_f32(a, b);
    rsqrt {
        // The instruction gives 8 bits, and one Newton step nearly doubles them.
        let rough = vrsqrteq_f32(a);
        vmulq_f32(rough, vrsqrtsq_f32(vmulq_f32(a, rough), rough))
    };
    select_below vbslq_f32(vcltq_f32(a, b), c, d);
    zip [vzip1q_f32(a, b), vzip2q_f32(a, b)];
}

vector! {
    F64x2(float64x2_t): f64, rsqrt_bits 52;
    |a, b, c, d|
    splat vdupq_n_f64(a); add vaddq_f64(a, b); sub vsubq_f64(a, b); mul vmulq_f64(a, b);
    mul_add vfmaq_f64(c, a, b); neg_mul_add vfmsq_f64(c, a, b); min vminq_f64(a, b);
    rsqrt vdivq_f64(vdupq_n_f64(1.0), vsqrtq_f64(a));
    select_below vbslq_f64(vcltq_f64(a, b), c, d);
    zip [vzip1q_f64(a, b), vzip2q_f64(a, b)];
}
