//! What one source adds at one target, for each kernel.

use super::form::{Carried, Form};
use crate::simd::Vector;

/// The potential `g₀` of a unit charge, and `gₙ₊₁ = −gₙ′/r`.
pub(crate) type Radial<V> = [V; 4];
/// Room for what any source carries.
pub(crate) type Inputs<V> = [V; 4];
/// Room for the sums at any target.
pub(crate) type Outputs<V> = [V; MOST_OUTPUTS];
pub(crate) const MOST_OUTPUTS: usize = 9;

/// The row and the column of each output of a symmetric matrix.
const UPPER_HALF: [(usize, usize); 6] = [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)];

/// A kernel as a type.
pub(crate) trait Law {
    const FORM: Form;

    /// Adds the term of a source that lies `apart` from the target, or the other way if `BACK`.
    fn add<V: Vector, const BACK: bool>(
        apart: [V; 3],
        g: &Radial<V>,
        source: &Inputs<V>,
        sums: &mut Outputs<V>,
    );
}

/// Derivative `D` of the potential of charges.
pub(crate) struct Charges<const D: usize>;
/// Derivative `D` of the potential of charges and dipoles.
pub(crate) struct Dipoles<const D: usize>;
/// The velocity of vortices (`D = 1`), or its gradient.
pub(crate) struct Vortices<const D: usize>;

/// `sum + a b`, or `sum − a b`.
#[inline(always)]
pub(crate) fn add_product<V: Vector>(is_negative: bool, a: V, b: V, sum: V) -> V {
    if is_negative {
        a.neg_mul_add(b, sum)
    } else {
        a.mul_add(b, sum)
    }
}

/// The axes along which an output of charges is differentiated.
#[inline(always)]
pub(crate) fn axes_of(derivatives: usize, output: usize) -> [usize; 2] {
    match derivatives {
        2 => UPPER_HALF[output].into(),
        _ => [output; 2],
    }
}

/// One output of a unit charge that lies `apart` along its axes. `diagonal` is 1 if they are one.
#[inline(always)]
pub(crate) fn of_unit_charge<V: Vector>(
    derivatives: usize,
    apart: [V; 2],
    diagonal: V,
    g: &Radial<V>,
) -> V {
    match derivatives {
        0 => g[0],
        1 => g[1] * apart[0],
        _ => diagonal.neg_mul_add(g[1], g[2] * apart[0] * apart[1]),
    }
}

#[inline(always)]
fn times<V: Vector>([x, y, z]: [V; 3], factor: V) -> [V; 3] {
    [x * factor, y * factor, z * factor]
}

impl<const D: usize> Law for Charges<D> {
    const FORM: Form = Form {
        carried: Carried::Charges,
        derivatives: D,
    };

    #[inline(always)]
    fn add<V: Vector, const BACK: bool>(
        apart: [V; 3],
        g: &Radial<V>,
        &[charge, ..]: &Inputs<V>,
        sums: &mut Outputs<V>,
    ) {
        if D == 0 {
            sums[0] = g[0].mul_add(charge, sums[0]);
        } else if D == 1 {
            let size = g[1] * charge;
            for i in 0..3 {
                sums[i] = add_product(BACK, size, apart[i], sums[i]);
            }
        } else {
            // The matrix is the same both ways, so a mutual pair works it out once.
            let steep = times(apart, g[2]);
            for k in 0..6 {
                let (i, j) = UPPER_HALF[k];
                sums[k] = match i == j {
                    true => (steep[i].neg_mul_add(apart[j], g[1])).neg_mul_add(charge, sums[k]),
                    false => (steep[i] * apart[j]).mul_add(charge, sums[k]),
                };
            }
        }
    }
}

impl<const D: usize> Law for Dipoles<D> {
    const FORM: Form = Form {
        carried: Carried::Dipoles,
        derivatives: D,
    };

    #[inline(always)]
    fn add<V: Vector, const BACK: bool>(
        apart: [V; 3],
        g: &Radial<V>,
        &[charge, x, y, z]: &Inputs<V>,
        sums: &mut Outputs<V>,
    ) {
        let dipole = [x, y, z];
        let along = x.mul_add(apart[0], y.mul_add(apart[1], z * apart[2]));
        let size = add_product(!BACK, along, g[D + 1], charge * g[D]);
        if D == 0 {
            sums[0] = sums[0] + size;
        } else if D == 1 {
            for i in 0..3 {
                sums[i] = sums[i] + add_product(BACK, size, apart[i], dipole[i] * g[1]);
            }
        } else {
            let diagonal = add_product(!BACK, along, g[2], charge * g[1]);
            let dipole = times(dipole, g[2]);
            for k in 0..6 {
                let (i, j) = UPPER_HALF[k];
                let both = add_product(BACK, size, apart[i], dipole[i]);
                let start = if i == j { sums[k] - diagonal } else { sums[k] };
                let half = add_product(BACK, apart[i], dipole[j], start);
                sums[k] = add_product(BACK, both, apart[j], half);
            }
        }
    }
}

impl<const D: usize> Law for Vortices<D> {
    const FORM: Form = Form {
        carried: Carried::Vortices,
        derivatives: D,
    };

    #[inline(always)]
    fn add<V: Vector, const BACK: bool>(
        apart: [V; 3],
        g: &Radial<V>,
        vortex: &Inputs<V>,
        sums: &mut Outputs<V>,
    ) {
        let arm = times(apart, g[D]);
        for i in 0..3 {
            let (j, k) = ((i + 1) % 3, (i + 2) % 3);
            if D == 1 {
                let half = add_product(BACK, arm[j], vortex[k], sums[i]);
                sums[i] = add_product(!BACK, arm[k], vortex[j], half);
                continue;
            }
            let swirl = arm[k].neg_mul_add(vortex[j], arm[j] * vortex[k]);
            let row = 3 * i;
            sums[row + i] = swirl.mul_add(apart[i], sums[row + i]);
            sums[row + j] = swirl.mul_add(apart[j], g[1].neg_mul_add(vortex[k], sums[row + j]));
            sums[row + k] = swirl.mul_add(apart[k], g[1].mul_add(vortex[j], sums[row + k]));
        }
    }
}
