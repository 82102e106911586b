//! Vectors as plain arrays: the fallback, and the scalar twin of the others.
// The unsafe blocks come from the shared macro, and wrap safe code here.
#![allow(unsafe_code, unused_unsafe)]

use std::array::from_fn;

macro_rules! array {
    ($name:ident, $real:ty, $lanes:literal) => {
        vector! {
            $name([$real; $lanes]): $real, rsqrt_bits <$real>::MANTISSA_DIGITS - 1;
            |a, b, c, d|
            splat [a; $lanes];
            add from_fn(|i| a[i] + b[i]);
            sub from_fn(|i| a[i] - b[i]);
            mul from_fn(|i| a[i] * b[i]);
            mul_add from_fn(|i| a[i] * b[i] + c[i]);
            neg_mul_add from_fn(|i| c[i] - a[i] * b[i]);
            min from_fn(|i| if a[i] < b[i] { a[i] } else { b[i] });
            rsqrt from_fn(|i| 1.0 / a[i].sqrt());
            select_below from_fn(|i| if a[i] < b[i] { c[i] } else { d[i] });
            zip [from_fn(|i| [a, b][i % 2][i / 2]), from_fn(|i| [a, b][i % 2][(i + $lanes) >> 1])];
        }
    };
}

array!(F32x4, f32, 4);
array!(F64x2, f64, 2);
array!(Scalar, f64, 1);
