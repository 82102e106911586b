//! The box around the negative part of a level, by interval branch and bound.

use crate::level::{Level, holds_box};
use glam::{DVec3, I64Vec3};
use std::collections::BinaryHeap;

/// The search counts in this share of a cell.
const TICK: f64 = 1.0 / 16.0;
/// What reaches this many ticks from the origin has no end.
const HORIZON: i64 = 1 << 30;
/// After splitting this many boxes, a side keeps the bound that it has, which is safe but loose.
const MOST_SPLITS: usize = 10_000;

pub(crate) struct Extent {
    pub bounds: [DVec3; 2],
    /// A place where the level was seen to be negative.
    pub witness: Option<DVec3>,
}

/// `None` if the level is surely nowhere negative.
pub(crate) fn of(level: &dyn Level, spacing: f64) -> Option<Extent> {
    let varies = [0, 1, 2].map(|axis| level.varies_along(axis));
    let reach = I64Vec3::from_array(varies.map(|varies| if varies { HORIZON } else { 0 }));
    let mut search = Search {
        level,
        tick: TICK * spacing,
        witness: None,
    };
    let mut region = [-reach, reach];
    let mut bounds = [DVec3::NEG_INFINITY, DVec3::INFINITY];
    // The second pass gains from the sides that the first has narrowed.
    for (axis, end) in (0..12)
        .map(|n| (n / 2 % 3, n % 2))
        .filter(|&(axis, _)| varies[axis])
    {
        let farthest = search.farthest(region, axis, end)?;
        region[end][axis] = farthest;
        if farthest.abs() < HORIZON / 4 || (farthest < 0) == (end == 1) {
            bounds[end][axis] = farthest as f64 * search.tick;
        }
    }
    Some(Extent {
        bounds,
        witness: search.witness,
    })
}

struct Search<'a> {
    level: &'a dyn Level,
    tick: f64,
    witness: Option<DVec3>,
}

impl Search<'_> {
    fn is_empty(&self, region: [I64Vec3; 2]) -> bool {
        holds_box(
            self.level,
            region.map(|corner| corner.as_dvec3() * self.tick),
        ) == Some(false)
    }

    /// How far the solid may reach towards the low (0) or the high (1) end of an axis.
    fn farthest(&mut self, whole: [I64Vec3; 2], axis: usize, end: usize) -> Option<i64> {
        let outward = 2 * end as i64 - 1;
        // The box that reaches farthest comes first, and of those the smallest.
        let mut boxes = BinaryHeap::new();
        let mut fresh = vec![whole];
        for _ in 0..MOST_SPLITS {
            for region in fresh.drain(..).filter(|&region| !self.is_empty(region)) {
                let region = self.shaved(region, axis, end);
                let size = (region[1] - region[0]).element_sum();
                boxes.push((
                    outward * region[end][axis],
                    -size,
                    region.map(|corner| corner.to_array()),
                ));
            }
            let [low, high] = boxes.peek()?.2.map(I64Vec3::from_array);
            let mut probe = (low + high).as_dvec3() / 2.0;
            probe[axis] = [low, high][end][axis] as f64 - outward as f64;
            if self.level.at(probe * self.tick) < 0.0 {
                self.witness = Some(probe * self.tick);
                break;
            }
            let longest = (high - low).max_position();
            if (high - low)[longest] <= 1 {
                break;
            }
            let middle = low[longest].midpoint(high[longest]);
            let mut halves = [[low, high]; 2];
            (halves[0][1][longest], halves[1][0][longest]) = (middle, middle);
            fresh.extend(halves);
            boxes.pop();
        }
        let waiting = fresh.iter().map(|region| outward * region[end][axis]);
        Some(outward * waiting.chain(boxes.peek().map(|top| top.0)).max()?)
    }

    /// The box without the empty slabs at one end, which spares splitting it along the others.
    fn shaved(&self, mut region: [I64Vec3; 2], axis: usize, end: usize) -> [I64Vec3; 2] {
        let outward = 2 * end as i64 - 1;
        let mut thickness = 1;
        let mut growing = true;
        while thickness > 0 {
            let mut slab = region;
            slab[1 - end][axis] = region[end][axis] - outward * thickness;
            if thickness < (region[1] - region[0])[axis] && self.is_empty(slab) {
                region[end][axis] = slab[1 - end][axis];
            } else {
                growing = false;
            }
            thickness = if growing {
                2 * thickness
            } else {
                thickness / 2
            };
        }
        region
    }
}
