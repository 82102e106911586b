//! Vortices along curves, with the core of a ring.

use crate::input::formula::Formula;
use crate::input::limits::CURVE_POINTS;
use crate::settings::Tube;
use glam::{DVec3, I64Vec3};
use rles_filter::Lattice;
use rles_flow::Region;
use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

/// Beyond this many cores from the curve the vorticity is below 10⁻¹⁰ of its peak.
const REACH: f64 = 5.0;

const POINTS_A_CORE: f64 = 4.0;

/// The points at which a curve's speed is first found.
const FIRST_POINTS: usize = 4096;

/// Keeps the seam of a closed curve off its planes of symmetry, where rounding would count it twice.
const PHASE: f64 = 0.381_966_011_25;

fn point(curve: &[Formula; 3], s: f64) -> DVec3 {
    curve.each_ref().map(|of| of.of(s)).into()
}

/// Points along a tube, a fraction of its core apart, with one more beyond each end.
pub fn points(tube: &Tube) -> Result<Vec<DVec3>, String> {
    let sample = |count: usize| {
        let s = |i: usize| (i as f64 + PHASE) * TAU / count as f64;
        Vec::from_iter((0..count).map(|i| point(&tube.curve, s(i))))
    };
    let first = sample(FIRST_POINTS);
    let gaps = first.array_windows().map(|[a, b]| a.distance(*b));
    let longest = gaps.fold(0.0, f64::max) * FIRST_POINTS as f64;
    let count = (POINTS_A_CORE * longest / tube.core).ceil().max(64.0);
    if count > CURVE_POINTS {
        return Err(format!(
            "the curve jumps, or is longer than the limit of {:e} cores",
            CURVE_POINTS / POINTS_A_CORE
        ));
    }
    let mut points = sample(count as usize);
    if longest == 0.0 || !first.iter().chain(&points).all(|point| point.is_finite()) {
        return Err("the curve must be finite, and vary with s from 0 to 2*pi".into());
    }
    let gap = gap(tube);
    points.insert(0, points[points.len() - 1] - gap);
    points.push(points[1] + gap);
    Ok(points)
}

/// From a curve's start to its end.
pub fn gap(tube: &Tube) -> DVec3 {
    point(&tube.curve, TAU) - point(&tube.curve, 0.0)
}

/// A tube's points with their neighbours, sorted into cubes as wide as its reach.
type Cubes = HashMap<I64Vec3, Vec<[DVec3; 3]>>;

pub struct Tubes {
    tubes: Vec<(Tube, Cubes)>,
    lattice: Lattice,
}

impl Tubes {
    pub fn new(tubes: &[Tube], lattice: &Lattice) -> Result<Self, String> {
        let sorted = |tube: &Tube| {
            let (mut cubes, reach) = (Cubes::new(), REACH * tube.core);
            for near in points(tube)?.array_windows::<3>() {
                for offset in images(lattice, near[1], reach) {
                    let cube = ((near[1] + offset) / reach).floor().as_i64vec3();
                    cubes
                        .entry(cube)
                        .or_default()
                        .push(near.map(|of| of + offset));
                }
            }
            Ok((tube.clone(), cubes))
        };
        Ok(Self {
            tubes: tubes.iter().map(sorted).collect::<Result<_, String>>()?,
            lattice: *lattice,
        })
    }

    /// `Γ/(πa²) exp(−d²/a²)` along each part of a curve that comes nearest to the place.
    pub fn vorticity(&self, place: DVec3) -> DVec3 {
        let (lattice, mut sum) = (&self.lattice, DVec3::ZERO);
        let turns = ((place - lattice.origin) / lattice.sides()).floor();
        let place = DVec3::select(
            lattice.periodic_axes().into(),
            place - turns * lattice.sides(),
            place,
        );
        for (tube, cubes) in &self.tubes {
            let cube = (place / (REACH * tube.core)).floor().as_i64vec3();
            let around = Region::new([-1; 3], [2; 3]).iter().map(I64Vec3::from);
            for near in around
                .filter_map(|by| cubes.get(&cube.saturating_add(by)))
                .flatten()
            {
                let [before, here, after] = near.map(|point| point.distance_squared(place));
                if here < before && here <= after {
                    let (apart, along) = nearest(near, place);
                    let profile = (-apart / tube.core.powi(2)).exp();
                    sum += along * profile * tube.circulation / (PI * tube.core.powi(2));
                }
            }
        }
        sum
    }
}

/// The squared distance from a place to the parabola through three points, and its direction there.
fn nearest(&[before, here, after]: &[DVec3; 3], place: DVec3) -> (f64, DVec3) {
    let (slope, bend) = (0.5 * (after - before), after + before - 2.0 * here);
    let at = |u: f64| {
        (
            here + u * (slope + 0.5 * u * bend) - place,
            slope + u * bend,
        )
    };
    let closer = |u: f64, _| {
        let (apart, along) = at(u);
        let stiffness =
            (along.length_squared() + apart.dot(bend)).max(0.1 * along.length_squared());
        (u - apart.dot(along) / stiffness.max(f64::MIN_POSITIVE)).clamp(-1.0, 1.0)
    };
    let (apart, along) = at((0..3).fold(0.0, closer));
    (apart.length_squared(), along.normalize_or_zero())
}

/// The offsets that bring a point within reach of the box along its periodic axes.
fn images(lattice: &Lattice, point: DVec3, reach: f64) -> impl Iterator<Item = DVec3> + use<> {
    let (sides, mut turns) = (lattice.sides(), Region::of_counts([1; 3]));
    for axis in (0..3).filter(|&axis| lattice.periodic_axes()[axis]) {
        let [first, last] = [-reach, sides[axis] + reach]
            .map(|end| (lattice.origin[axis] + end - point[axis]) / sides[axis]);
        turns = turns.with_ends(
            axis,
            first.ceil() as i64,
            last.min(first + 64.0).floor() as i64 + 1,
        );
    }
    turns
        .iter()
        .map(move |turns| I64Vec3::from(turns).as_dvec3() * sides)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::initial::rings;
    use crate::settings::Ring;

    #[test]
    fn a_circle_at_any_pace_is_a_ring_and_a_line_closes_through_the_box() {
        let tube = |curve: [&str; 3]| Tube {
            curve: curve.map(|text| Formula::parse(text, &["s"]).unwrap()),
            core: 0.2,
            circulation: 2.0,
        };
        let lattice = Lattice::new(DVec3::splat(-1.5), DVec3::splat(0.1), [30; 3], true);
        let ring = Ring {
            center: DVec3::new(1.0, 0.0, 0.0),
            axis: DVec3::Z,
            radius: 1.0,
            core: 0.2,
            circulation: 2.0,
        };
        let circle = tube(["1 + cos(s + sin(s)/2)", "sin(s + sin(s)/2)", "0"]);
        let circle = Tubes::new(&[circle], &lattice).unwrap();
        let line = Tubes::new(&[tube(["0", "0", "3*s/(2*pi)"])], &lattice).unwrap();
        let peak = 2.0 / (PI * 0.04);
        for place in (0..lattice.nodes()).map(|node| lattice.position(node)) {
            let exact = rings::vorticity(&[ring], &lattice, place);
            assert!(
                circle.vorticity(place).distance(exact) < 1e-3 * peak,
                "{place}"
            );
            let exact = peak * (-place.truncate().length_squared() / 0.04).exp() * DVec3::Z;
            assert!(
                line.vorticity(place).distance(exact) < 1e-8 * peak,
                "{place}"
            );
        }
    }
}
