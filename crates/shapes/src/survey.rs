//! The volume, centroid and deepest places of what a solid has within a box.

use glam::DVec3;

/// A cell that the surface may cut is sampled at this many places.
const SAMPLES: u32 = 16;
/// How many deep places are kept.
const DEEPEST: usize = 8;

/// What a survey asks of a solid.
pub(crate) trait Region: Sync {
    fn contains(&self, place: DVec3) -> bool;
    fn distance(&self, place: DVec3) -> f64;
    /// Whether the whole box is surely inside, or surely outside.
    fn holds_box(&self, corners: [DVec3; 2]) -> Option<bool>;
}

#[derive(Default)]
pub(crate) struct Survey {
    pub volume: f64,
    moment: DVec3,
    /// Places inside, after their rough depths, the deepest first.
    pub deepest: Vec<(f64, DVec3)>,
}

impl Survey {
    /// Halves the box until the parts are uncut or no larger than `cell`.
    pub fn of(region: &dyn Region, [low, high]: [DVec3; 2], cell: DVec3) -> Self {
        let (size, middle) = (high - low, low.midpoint(high));
        let volume = size.element_product();
        match region.holds_box([low, high]) {
            Some(false) => return Self::default(),
            Some(true) => {
                let depth = (size.min_element() / 2.0).max(-region.distance(middle));
                return Self {
                    volume,
                    moment: volume * middle,
                    deepest: vec![(depth, middle)],
                };
            }
            None => {}
        }
        let axis = (size / cell).max_position();
        if size[axis] <= cell[axis] || middle[axis] <= low[axis] || middle[axis] >= high[axis] {
            return Self::sampled(region, low, size);
        }
        let mut halves = [[low, high]; 2];
        (halves[0][1][axis], halves[1][0][axis]) = (middle[axis], middle[axis]);
        let (mut sum, other) = rayon::join(
            || Self::of(region, halves[0], cell),
            || Self::of(region, halves[1], cell),
        );
        sum.volume += other.volume;
        sum.moment += other.moment;
        for place in other.deepest {
            sum.deepest
                .insert(sum.deepest.partition_point(|kept| kept.0 >= place.0), place);
        }
        sum.deepest.truncate(DEEPEST);
        sum
    }

    /// Every sample has its own x, y and z, and every cell its own shift, so thin plates are met.
    fn sampled(region: &dyn Region, low: DVec3, size: DVec3) -> Self {
        let phase = (low / size).dot(DVec3::new(0.819_172_513, 0.671_043_607, 0.549_700_478));
        let shift = DVec3::new(1.0, 7.3, 13.7) * phase;
        let weight = size.element_product() / f64::from(SAMPLES);
        let mut sum = Self::default();
        for sample in 0..SAMPLES {
            let share = shift + DVec3::new(1.0, 3.0, 5.0) * f64::from(sample) / f64::from(SAMPLES);
            let place = low + size * share.fract_gl();
            if region.contains(place) {
                sum.volume += weight;
                sum.moment += weight * place;
                if sum.deepest.is_empty() {
                    sum.deepest.push((-region.distance(place), place));
                }
            }
        }
        sum
    }

    pub fn centroid(&self) -> Option<DVec3> {
        (self.volume > 0.0).then(|| self.moment / self.volume)
    }
}
