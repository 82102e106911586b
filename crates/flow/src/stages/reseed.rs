//! Re-seeding: new particles on the nodes take over what the old ones carry.

use crate::context::Context;
use crate::error::filter_failure;
use crate::grid::surround::{Kind, VELOCITY};
use crate::grid::{Grid, Vectors, convolve};
use crate::timings::Part;
use crate::{Diffusion, Increments, Result};
use rles_lattice::lanes::{self, Level, dispatch};
use rles_lattice::{Field, Ranks, Stencil, each_block, rows, with_scratch};

/// The width of the filter behind `ū`, in spacings. Narrower ones feed the grid scale by aliasing;
/// wider ones drain the resolved flow.
const FILL_WIDTH: f64 = 2.5;

/// Where fewer particles than this are about, as at an inflow, the stream makes up the rest.
const LEAST_COVER: f32 = 0.5;

/// The largest `ν T / h²` that one pass of the expected diffusion takes.
const DIFFUSION_A_PASS: f64 = 1.0 / 3.0;

/// The kernel's sharpness grows by this for each further part that the flow's own step is cut
/// into. One would match that step's damping of a wave, and one and a half its delay.
const SHARPENING: f64 = 1.15;

/// `Σ W w` and `Σ W` at each node.
pub(crate) type Spread = [Field<f32>; 4];

/// Particles that can be spread over the nodes.
pub(crate) trait Carriers {
    /// Fills `sums` from all copies of the particles, after jumps of this kind.
    fn spread(&mut self, jumps: Option<Increments>, sums: &mut Spread) -> Result<()>;
}

/// Λ₄,₂ damps short waves less, and delays them more, the shorter the step. With this sharpness
/// the parts of a step together treat them as the whole would. It is not for independent jumps,
/// which do not shorten in proportion.
pub(crate) fn sharpness(parts: f64) -> f32 {
    (1.0 + SHARPENING * (parts - 1.0)) as f32
}

/// `w = Σ W w + (1 − Σ W) ū`, where `ū` is the ratio of the two sums after filtering.
pub(crate) fn reseed(
    ranks: &dyn Ranks,
    grid: &Grid,
    (increments, copies): (Option<Increments>, usize),
    particles: &mut dyn Carriers,
    sums: &mut Spread,
    w: &mut Vectors,
) -> Result<()> {
    let copies = copies as f32;
    // Noise that `ū` shared with `Σ W` would act as viscosity, so independent jumps stay out of it.
    let quiet = increments.filter(|&increments| increments == Increments::Antithetic);
    particles.spread(quiet, sums)?;
    let is_final = quiet == increments;
    filtered_mean(
        ranks,
        grid,
        sums,
        LEAST_COVER * copies,
        w,
        |number, axis, mean| {
            if is_final {
                fill_up(sums, (number, axis), copies, mean);
            }
        },
    )?;
    if !is_final {
        particles.spread(increments, sums)?;
        each_block(w.each_mut(), |number, _, w| {
            (w.into_iter().enumerate())
                .for_each(|(axis, w)| fill_up(sums, (number, axis), copies, w));
        });
    }
    Ok(())
}

/// Turns one component of `ū` on a block into that of `w`.
fn fill_up(sums: &Spread, (number, axis): (usize, usize), copies: f32, mean: &mut [f32]) {
    let (share, sums) = (
        copies.recip(),
        [axis, 3].map(|channel| sums[channel].block(number)),
    );
    rows::update(mean, sums, |mean, [sum, cover]| {
        share * sum + (1.0 - share * cover) * mean
    });
}

/// `then` gets each component on each block while it is in the cache.
fn filtered_mean(
    ranks: &dyn Ranks,
    grid: &Grid,
    sums: &Spread,
    least_cover: f32,
    mean: &mut Vectors,
    then: impl Fn(usize, usize, &mut [f32]) + Sync,
) -> Result<()> {
    let gaussian = rles_filter::gaussian_stencil(FILL_WIDTH).map_err(filter_failure)?;
    let (gaussian, halo) = (&gaussian, grid.around(gaussian.reach()));
    let [x, y, z] = VELOCITY;
    let views = grid.gather(ranks, &halo, sums.each_ref(), [x, y, z, Kind::Scalar]);
    each_block(mean.each_mut(), |number, block, mean| {
        with_scratch([block.nodes()], |[cover]| {
            convolve(gaussian, &views[3], number, cover);
            for (axis, (view, mean)) in views.iter().zip(mean).enumerate() {
                convolve(gaussian, view, number, mean);
                rows::update(mean, [cover], |sum, [cover]| sum / cover.max(least_cover));
                then(number, axis, mean);
            }
        });
    });
    Ok(())
}

/// With expected diffusion, takes the expectation of the Brownian motion since the last seeding.
pub(crate) fn diffuse(cx: &mut Context, grid: &Grid, w: &mut Vectors, spare: &mut Vectors) {
    if cx.setup.scheme.diffusion != Diffusion::Expected {
        return;
    }
    let elapsed = cx.globals.clock.time - cx.globals.clock.seeded_at;
    let diffusion = cx.setup.viscosity * elapsed / grid.spacing().powi(2);
    let passes = (diffusion / DIFFUSION_A_PASS).ceil();
    let r = diffusion / passes;
    // exp(r h² ∂²) to fourth order, with h² ∂² = D − D²/12.
    let stencil = Stencil::differences(&[r, r * r / 2.0 - r / 12.0]);
    for _ in 0..passes as u64 {
        grid.convolve(cx.ranks, &stencil, (w, VELOCITY), spare);
        std::mem::swap(w, spare);
    }
    cx.timings.lap(Part::Reseeding);
}

/// The first kick, `w += τ/2 g`. It also turns the velocity `u` into the cells that each particle
/// drifts: `τ (u + τ/2 g)`.
pub(crate) fn kick_and_drift(grid: &Grid, [w, u]: [&mut Vectors; 2], g: &Vectors, tau: f64) {
    let (factors, half) = ((tau / grid.cell()).as_vec3(), (tau / 2.0) as f32);
    let ([a, b, c], [d, e, f]) = (w.each_mut(), u.each_mut());
    each_block([a, d, b, e, c, f], |number, _, [a, d, b, e, c, f]| {
        for (axis, out) in [[a, d], [b, e], [c, f]].into_iter().enumerate() {
            let factor = factors[axis];
            dispatch!(Level::new(), simd => lanes::each(
                simd,
                [g[axis].block(number)],
                out,
                #[inline(always)]
                |[g], [w, u]| (*w, *u) = (*w + g * half, (*u + g * half) * factor),
            ));
        }
    });
}
