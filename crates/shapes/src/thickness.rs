//! The largest ball in a solid, from its sign alone: a level gives no depth far inside.

use crate::grid::shell;
use crate::level::crossing;
use crate::survey::Region;
use glam::DVec3;

/// The diameter of the largest ball that is centred in `within`, climbing from each of `starts`.
/// It is at most the longest side of that box.
pub(crate) fn of(region: &dyn Region, starts: &[(f64, DVec3)], within: [DVec3; 2]) -> f64 {
    let limit = (within[1] - within[0]).max_element() / 2.0;
    let rays: Vec<_> = shell(2).map(|step| step.as_dvec3().normalize()).collect();
    let mut largest: f64 = 0.0;
    for &(guess, mut centre) in starts {
        let first_step = (guess / 4.0).max(1e-4 * limit);
        let radius_at =
            |centre, to_beat| radius(region, centre, &rays, first_step, [to_beat, limit]);
        let mut best = radius_at(centre, 0.0);
        let mut stride = best.max(first_step);
        for _ in 0..60 {
            let before = best;
            for step in shell(1) {
                let next = (centre + stride * step.as_dvec3().normalize())
                    .max(within[0])
                    .min(within[1]);
                let radius = radius_at(next, 1.002 * best);
                if radius > 1.002 * best {
                    (centre, best) = (next, radius);
                }
            }
            stride *= if best > before { 1.5 } else { 0.5 };
            if stride < 0.02 * best {
                break;
            }
        }
        largest = largest.max(best);
    }
    2.0 * largest
}

/// The shortest way out along `rays`, up to `limit`; or 0 if it is seen not to exceed `to_beat`.
fn radius(
    region: &dyn Region,
    centre: DVec3,
    rays: &[DVec3],
    first_step: f64,
    [to_beat, limit]: [f64; 2],
) -> f64 {
    let inside = |place| region.contains(place);
    if to_beat >= limit || !inside(centre) || rays.iter().any(|ray| !inside(centre + ray * to_beat))
    {
        return 0.0;
    }
    let mut reached = 0.0;
    while reached < limit {
        let next = (reached + first_step.max(0.25 * reached)).min(limit);
        let exits = rays.iter().filter(|&ray| !inside(centre + ray * next));
        let ways = exits.map(|ray| {
            crossing(&inside, centre + ray * reached, centre + ray * next, 8).distance(centre)
        });
        if let Some(shortest) = ways.reduce(f64::min) {
            return shortest;
        }
        reached = next;
    }
    limit
}
