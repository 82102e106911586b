//! One direction of one level, and the step from it to the next level.

use std::ops::Range;

use rles_lattice::Face;

use super::split::Order;

/// Lengths that differ by less than this share are equal.
pub(super) const SLACK: f64 = 1.0 + 1e-12;
/// The spacing of an open axis grows by a multiple of one over this.
const FINEST_GROWTH: i64 = 4;

/// The nodes of a level along one direction.
#[derive(Clone, Debug)]
pub(super) struct Axis {
    /// From a mirror or the first block to the other mirror or the last block; or the period.
    pub nodes: Range<i64>,
    pub spacing: f64,
    /// None where it is periodic.
    pub faces: Option<[Face; 2]>,
}

impl Axis {
    pub fn count(&self) -> i64 {
        self.nodes.end - self.nodes.start
    }

    pub fn mirrors(&self) -> [bool; 2] {
        let faces = self.faces.unwrap_or([Face::Zero; 2]);
        faces.map(|face| face != Face::Zero)
    }

    /// The nodes after which the charges repeat, as they also do between two mirrors.
    pub fn period(&self) -> Option<i64> {
        let Some([low, high]) = self.faces else {
            return Some(self.count());
        };
        let crossings = if low == high { 2 } else { 4 };
        (self.mirrors() == [true; 2]).then(|| crossings * (self.count() - 1))
    }

    /// The nodes that can hold a charge, images in a lone mirror included; or one period.
    pub fn sources(&self) -> Range<i64> {
        let Range { start, end } = self.nodes;
        let [low, high] = self.mirrors().map(|is| i64::from(is) * (self.count() - 1));
        match self.period() {
            Some(period) => start..start + period,
            None => start - low..end + high,
        }
    }

    /// The farthest that a charge or its nearest image is from a node.
    pub fn reach(&self) -> i64 {
        let sources = self.sources();
        let open = sources.end - sources.start - 1;
        self.period().map_or(open, |period| period / 2)
    }

    /// What must be read for these nodes: no more than a period, and nothing beyond an open face.
    pub fn to_read(&self, wanted: Range<i64>) -> Range<i64> {
        let sources = self.sources();
        match self.period() {
            Some(period) if wanted.end - wanted.start > period => sources,
            Some(_) => wanted,
            None => wanted.start.max(sources.start)..wanted.end.min(sources.end),
        }
    }

    /// The next level's axis, whose spacing is at most `spacing` unless it is this one's.
    pub fn coarsened(&self, spacing: f64, order: Order) -> (Self, Step) {
        let (growth, points) = (SLACK * spacing / self.spacing, order.points() as i64);
        let [coarse, fine] = match self.period() {
            Some(_) => {
                let cells = self.count() - i64::from(self.faces.is_some());
                let fewest = (cells as f64 / growth.min(2.0)).ceil() as i64;
                [fewest.clamp((cells + 1) / 2, cells), cells]
            }
            // Its margins would make it longer.
            None if self.count() <= points => [1, 1],
            None => {
                let steps = (FINEST_GROWTH as f64 * growth.min(2.0)) as i64;
                [FINEST_GROWTH, steps.max(FINEST_GROWTH)]
            }
        };
        let step = Step {
            anchor: match self.mirrors() {
                [false, true] => self.nodes.end - 1,
                _ => self.nodes.start,
            },
            cells: [coarse, fine],
            half_window: if coarse == fine { 1 } else { points / 2 },
        };
        let around = step.coarse_around(&self.nodes);
        let nodes = match (self.faces, self.mirrors()) {
            (None, _) => 0..coarse,
            (_, [true, true]) => 0..coarse + 1,
            (_, [true, false]) => 0..around.end,
            (_, [false, true]) => around.start..1,
            (_, [false, false]) => around,
        };
        let axis = Self {
            nodes,
            spacing: self.spacing * (fine as f64 / coarse as f64),
            faces: self.faces,
        };
        (axis, step)
    }
}

/// Where the nodes of a level lie among those of the next.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    /// The fine node at coarse node 0.
    anchor: i64,
    /// This many coarse cells are as long as this many fine ones.
    cells: [i64; 2],
    half_window: i64,
}

impl Step {
    /// The parts of a coarse cell that lie before and after a fine node.
    pub fn place(&self, fine: i64) -> [f64; 2] {
        let (_, before) = scaled(fine - self.anchor, self.cells);
        [before, self.cells[1] - before].map(|part| part as f64 / self.cells[1] as f64)
    }

    /// The first coarse node at or after a fine one.
    pub fn first_coarse(&self, fine: i64) -> i64 {
        -scaled(self.anchor - fine, self.cells).0
    }

    /// The coarse nodes that a fine one is interpolated from.
    pub fn window(&self, fine: i64) -> Range<i64> {
        match scaled(fine - self.anchor, self.cells) {
            (node, 0) => node..node + 1,
            (node, _) => node + 1 - self.half_window..node + 1 + self.half_window,
        }
    }

    /// The coarse nodes in the windows of these.
    pub fn coarse_around(&self, fine: &Range<i64>) -> Range<i64> {
        // A node that lies on a coarse one reaches less far than its neighbour.
        let (first, last) = (fine.start, fine.end - 1);
        let [low, high] = [[first, last.min(first + 1)], [last, first.max(last - 1)]]
            .map(|nodes| nodes.map(|node| self.window(node)));
        low[0].start.min(low[1].start)..high[0].end.max(high[1].end)
    }

    /// The fine nodes whose windows can hold one of these.
    pub fn fine_around(&self, coarse: &Range<i64>) -> Range<i64> {
        let back = |node| scaled(node, [self.cells[1], self.cells[0]]).0;
        let first = back(coarse.start - self.half_window) + 1;
        self.anchor + first..self.anchor - back(1 - coarse.end - self.half_window)
    }
}

/// `node × times / over`, rounded down, and the remainder.
fn scaled(node: i64, [times, over]: [i64; 2]) -> (i64, i64) {
    let (product, over) = (i128::from(node) * i128::from(times), i128::from(over));
    (
        product.div_euclid(over) as i64,
        product.rem_euclid(over) as i64,
    )
}
