//! One walk of the tree for a leaf of targets, and the sums over what it finds.

use super::Rule;
use super::moments::{Truncated, expand};
use super::nodes::{Bounds, Cloud};
use crate::direct::{Pairs, across_lanes, add_lanes};
use crate::harmonics::{Side, pair};
use crate::law::{Form, Outputs};
use crate::simd::{Kernel, Level, Real, Scratch, Vector};
use glam::DVec3;

/// In `f32`, what is closer to the targets than this share of their spread is summed in `f64`.
const CLOSE: f64 = 0.02;

/// A node, and the shift of the image in which it is seen.
pub(super) type Image = (usize, DVec3);

/// Sums one quantity of one set by one rule.
pub(super) struct Walker<'a, T> {
    level: Level,
    form: Form,
    sources: &'a Cloud,
    strengths: &'a [Vec<f64>],
    core: f64,
    orders: Vec<Truncated<T>>,
    /// For each order, the least squared distance, in spreads, at which it is good enough.
    reaches: Vec<f64>,
}

/// What a walk found. Coordinates in `T` are about `origin`.
#[derive(Default)]
pub(super) struct Lists<T> {
    origin: DVec3,
    /// By order.
    far: Vec<Vec<Far<T>>>,
    /// The x, y, z and inputs of one source after another.
    near: Vec<T>,
    close: Vec<f64>,
}

struct Far<T> {
    node: usize,
    centre: [T; 3],
    inverse_radius: T,
}

impl<'a, T: Real> Walker<'a, T> {
    const SINGLE: bool = !T::IS_DOUBLE;

    pub fn new(
        level: Level,
        form: Form,
        sources: &'a Cloud,
        strengths: &'a [Vec<f64>],
        core: f64,
        rule: &Rule,
    ) -> Self {
        Self {
            level,
            form,
            sources,
            strengths,
            core,
            orders: expand(level, form, sources, strengths, rule.orders()),
            reaches: rule
                .orders()
                .map(|order| rule.reach(order).powi(2))
                .collect(),
        }
    }

    /// Adds to `results` the sums over these images at targets that lie within `bounds`.
    pub fn add(
        &self,
        images: impl Iterator<Item = Image>,
        bounds: &Bounds,
        targets: &[DVec3],
        lists: &mut Lists<T>,
        results: &mut [f64],
    ) {
        lists.origin = if Self::SINGLE {
            bounds.centre()
        } else {
            DVec3::ZERO
        };
        lists.far.resize_with(self.orders.len(), Vec::new);
        lists.far.iter_mut().for_each(Vec::clear);
        lists.near.clear();
        lists.close.clear();
        images.for_each(|image| self.walk(image, bounds, lists));
        let (core, origin) = (self.core, lists.origin);
        let far = &lists.far[..];
        self.level.run(Expansions {
            form: self.form,
            orders: &self.orders,
            far,
            origin,
            targets,
            results,
        });
        let near = Pairs {
            sources: &lists.near,
            core,
            origin,
            targets,
        };
        near.add(self.level, self.form, results);
        let close = Pairs {
            sources: &lists.close,
            core,
            origin: DVec3::ZERO,
            targets,
        };
        close.add(self.level, self.form, results);
    }

    fn walk(&self, (first, shift): Image, bounds: &Bounds, lists: &mut Lists<T>) {
        let nodes = &self.sources.nodes;
        let close = match Self::SINGLE {
            true => (CLOSE * bounds.radius())
                .max(super::FINEST_IN_SINGLE[self.form.last_radial()])
                .powi(2),
            false => 0.0,
        };
        let mut index = first;
        while index < nodes[first].next {
            let node = &nodes[index];
            let centre = node.centre + shift;
            let apart = bounds.distance_squared(centre);
            let enough = |reach: &f64| apart > reach * node.spread * node.spread;
            // The reaches fall as the orders rise, so this is the lowest order that will do.
            let lowest = self.reaches.iter().filter(|reach| !enough(reach)).count();
            let clear = apart > close.max((node.radius + self.core).powi(2)) && node.radius > 0.0;
            // A pair costs about as much as two terms of an expansion.
            let worthwhile = |truncated: &&Truncated<T>| {
                node.slots.is_empty() || 2 * node.slots.len() > pair(truncated.basis.order + 1, 0)
            };
            if clear && self.orders.get(lowest).filter(worthwhile).is_some() {
                lists.far[lowest].push(Far {
                    node: index,
                    centre: (centre - lists.origin).to_array().map(T::of),
                    inverse_radius: T::of(1.0 / node.radius),
                });
                index = node.next;
                continue;
            }
            for slot in node.slots.clone() {
                let point = self.sources.points[slot] + shift;
                let inputs = self.strengths.iter().map(|column| column[slot]);
                if bounds.distance_squared(point) < close {
                    lists.close.extend(point.to_array());
                    lists.close.extend(inputs);
                } else {
                    lists
                        .near
                        .extend((point - lists.origin).to_array().map(T::of));
                    lists.near.extend(inputs.map(T::of));
                }
            }
            index += 1;
        }
    }
}

struct Expansions<'a, T> {
    form: Form,
    orders: &'a [Truncated<T>],
    far: &'a [Vec<Far<T>>],
    origin: DVec3,
    targets: &'a [DVec3],
    results: &'a mut [f64],
}

impl<T: Real> Kernel<T> for Expansions<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let mut scratch = Scratch::borrow();
        let (form, count) = (self.form, self.targets.len().div_ceil(V::LANES));
        let (points, sums) = scratch.room::<V>(12 * count).split_at_mut(3 * count);
        sums.fill(V::zeroed());
        let (points, sums): (_, &mut [Outputs<V>]) =
            (points.as_chunks_mut().0, sums.as_chunks_mut().0);
        for (points, targets) in points.iter_mut().zip(self.targets.chunks(V::LANES)) {
            *points = across_lanes(targets, self.origin, 1.0);
        }
        // The targets run inside, so that an expansion is fetched once for all of them.
        for (truncated, far) in self.orders.iter().zip(self.far) {
            for far in far {
                let ([cx, cy, cz], scale) = (far.centre, V::splat(far.inverse_radius));
                let factor = V::of(form.rescaling(far.inverse_radius.wide()));
                let prepared = truncated.of(far.node);
                for ([x, y, z], sums) in points.iter().zip(&mut *sums) {
                    let at = [
                        (*x - V::splat(cx)) * scale,
                        (*y - V::splat(cy)) * scale,
                        (*z - V::splat(cz)) * scale,
                    ];
                    let basis = &truncated.basis;
                    let values = basis.evaluate((form, 1), prepared, at, factor, Side::Outside);
                    for k in 0..form.outputs() {
                        sums[k] = sums[k] + values[k];
                    }
                }
            }
        }
        let results = self.results.chunks_mut(V::LANES * form.outputs());
        for (sums, results) in sums.iter().zip(results) {
            add_lanes(sums, form, results);
        }
    }
}

/// `f32` is not used on lengths below this share of the whole cloud.
/// By how often `1/r` is differentiated.
pub(super) const FINEST_IN_SINGLE: [f64; 4] = [1e-7, 1e-7, 1e-6, 1e-4];
