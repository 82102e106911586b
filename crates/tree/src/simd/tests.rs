//! Holds every operation of every level to scalar arithmetic.

use super::*;

struct Operations;

impl<T: Real> Kernel<T> for Operations {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        // Small multiples of a quarter, on which the arithmetic is exact in either precision.
        let column = |step: usize| -> Vec<f64> {
            (0..V::LANES)
                .map(|i| ((i + 1) * step % 13 + 1) as f64 / 4.0)
                .collect()
        };
        let (a, b, c) = (column(3), column(5), column(7));
        let [va, vb, vc] = [&a, &b, &c].map(|values| V::load_relative(values, 0.0, 1.0, 0.0));
        let expect = |vector: V, within: f64, scalar: &dyn Fn(usize) -> f64| {
            for (i, lane) in vector.lanes().iter().enumerate() {
                assert!(
                    (lane.wide() - scalar(i)).abs() <= within * scalar(i).abs(),
                    "lane {i} of {}",
                    V::LANES
                );
            }
        };
        expect(va + vb * vc - va * va, 0.0, &|i| {
            a[i] + b[i] * c[i] - a[i] * a[i]
        });
        expect(va.mul_add(vb, vc), 0.0, &|i| a[i] * b[i] + c[i]);
        expect(va.neg_mul_add(vb, vc), 0.0, &|i| c[i] - a[i] * b[i]);
        expect(va.min(vb), 0.0, &|i| a[i].min(b[i]));
        expect(va.select_below(vb, vc, va), 0.0, &|i| {
            if a[i] < b[i] { c[i] } else { a[i] }
        });
        expect(va.first(1, vb), 0.0, &|i| if i < 1 { a[i] } else { b[i] });
        expect(va.first(100, vb), 0.0, &|i| a[i]);
        expect(V::load_relative(&a, 1.0, 2.0, 0.5), 0.0, &|i| {
            (a[i] - 1.0) * 2.0 - 0.5
        });
        expect(
            va.rsqrt_estimate(),
            0.5_f64.powi(V::RSQRT_BITS as i32),
            &|i| 1.0 / a[i].sqrt(),
        );
        expect(va.rsqrt(), 2.0 * T::EPSILON, &|i| 1.0 / a[i].sqrt());
        assert_eq!(va.sum().wide(), a.iter().sum::<f64>());
        let below = (0..V::LANES).map(|i| u32::from(a[i] < b[i]) << i);
        assert_eq!(va.lanes_below(vb), below.sum());

        let numbers = V::load(&T::LANE_NUMBERS);
        let mut rows = std::array::from_fn(|row| numbers + V::of(100.0 * row as f64));
        transpose(&mut rows);
        for (row, &vector) in rows[..V::LANES].iter().enumerate() {
            expect(vector, 0.0, &|i| (100 * i + row) as f64);
        }
    }
}

#[test]
fn every_level_agrees_with_scalar_arithmetic() {
    for level in Level::available() {
        level.run::<f32, _>(Operations);
        level.run::<f64, _>(Operations);
    }
}
