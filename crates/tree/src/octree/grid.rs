//! Where the cells are: one root cube in free space, a grid of top cells in a periodic box.

use bytemuck::{Pod, Zeroable};
use glam::{BVec3, DVec3, IVec3};

use super::Exact;
use crate::parallel;

/// Deeper cells would overflow `f64` when their squared fields are put in the root's units.
const MOST_LEVELS: u8 = 200;
/// Narrower cells would overflow `f64` when lengths are put in their units.
const NARROWEST: f64 = 1e-290;
/// The longest diagonal of a top cell over its shortest side. Expansions diverge from 2.
const MOST_DIAGONAL: f64 = 1.9;
/// With this many cells along the shortest side of a periodic box, they are always near-cubic.
const MOST_ACROSS: u8 = 8;

/// The box around some points, and their number.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Extent {
    pub(crate) min: DVec3,
    pub(crate) max: DVec3,
    pub(crate) count: u64,
}

impl Extent {
    pub(crate) const EMPTY: Self = Self {
        min: DVec3::INFINITY,
        max: DVec3::NEG_INFINITY,
        count: 0,
    };

    pub(crate) fn around(point: DVec3) -> Self {
        Self {
            min: point,
            max: point,
            count: 1,
        }
    }

    pub(crate) fn of(points: &[DVec3]) -> Self {
        let around = |part: &[DVec3]| {
            part.iter()
                .copied()
                .map(Self::around)
                .fold(Self::EMPTY, Self::with)
        };
        parallel::map(points.chunks(1 << 14), around)
            .into_iter()
            .fold(Self::EMPTY, Self::with)
    }

    /// The sides of the box.
    pub(crate) fn span(&self) -> DVec3 {
        (self.max - self.min).max(DVec3::ZERO)
    }

    #[inline]
    pub(crate) fn with(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
            count: self.count + other.count,
        }
    }
}

/// The cells of level 0, which all trees of one sum share.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    pub(crate) corner: Exact,
    /// The sides of a top cell.
    pub(crate) width: DVec3,
    pub(crate) counts: IVec3,
    /// 0 along an open axis.
    pub(crate) period: Option<DVec3>,
    /// Whether some points are outside the top cells, and stand for their images there.
    pub(crate) wraps: bool,
    /// Top cells this many steps apart, or fewer, are neighbours.
    pub(crate) reach: i32,
    /// The last level whose cells are as wide as the core.
    pub(crate) deepest: u8,
}

impl Grid {
    /// A root cube sized so that an even cloud has `occupancy` points a leaf.
    pub(crate) fn free(extent: &Extent, occupancy: f64, core: f64) -> Self {
        let (min, sides) = match extent.count {
            0 => (DVec3::ZERO, DVec3::ZERO),
            _ => (extent.min, extent.max - extent.min),
        };
        let longest = match sides.max_element() {
            0.0 => 1.0,
            longest => longest.max(NARROWEST),
        };
        let mut shares = (sides / longest).to_array();
        shares.sort_by(f64::total_cmp);
        let leaf_share = occupancy / extent.count.max(1) as f64;
        // The leaf of a solid, a sheet or a line, whichever is widest.
        let solid = (shares[0] * shares[1] * leaf_share).cbrt();
        let leaf = longest
            * solid
                .max((shares[1] * leaf_share).sqrt())
                .max(leaf_share)
                .min(1.0);
        // Half a spacing of margin keeps a lattice off the faces, where expansions are worst.
        let margin = 0.5 * leaf / occupancy.cbrt();
        let span = longest + 2.0 * margin;
        let across = (span / leaf).round();
        let leaf = (span / across).max(core);
        let root = leaf * (across as u64).next_power_of_two() as f64;
        // A third of the way across the root is off the faces at every level.
        let thin_inset = |side: f64| (root / 3.0 - side / 2.0).max(margin);
        let inset = sides.map(|side| {
            if side < leaf / 2.0 {
                thin_inset(side)
            } else {
                margin
            }
        });
        Self {
            corner: Exact::new(min).plus(-inset),
            width: DVec3::splat(root),
            counts: IVec3::ONE,
            period: None,
            wraps: false,
            reach: 0,
            deepest: deepest_level(root, core),
        }
    }

    /// The ways to tile a periodic box with near-cubic cells. There is always one.
    /// Along an open axis, where the period is 0, they go on until they cover the points.
    ///
    /// Each has the cells of a cube that is `fewest` across, or more, but that is capped.
    pub(crate) fn periodic(
        extent: &Extent,
        period: DVec3,
        core: f64,
        fewest: f64,
    ) -> impl Iterator<Item = Self> {
        let open = period.cmpeq(DVec3::ZERO);
        let shortest = DVec3::select(open, DVec3::INFINITY, period).min_element();
        let span = extent.span();
        let sides = DVec3::select(open, span.max(DVec3::splat(shortest)), period);
        let spacing = sides.map(f64::cbrt).element_product() / (extent.count.max(1) as f64).cbrt();
        // Wrapping must lose no digits. Points that fit in one box stay where they are, half a
        // spacing off its faces. Others go to the box about the origin, which makes them smaller.
        let wraps = extent.count == 0 || span.cmpgt(sides).any();
        let is_centred = BVec3::splat(wraps) & (!open | BVec3::splat(extent.count == 0));
        let start = Exact::new(DVec3::select(is_centred, -0.5 * period, extent.min));
        let ratios = DVec3::select(open, DVec3::ONE, period / shortest);
        let first = (fewest.min(MOST_ACROSS.into()) / ratios.element_product().cbrt()).ceil();
        let first = (first as u8).max(1);
        // Twice the first is the first again, with one level more.
        let tilings = (first..=MOST_ACROSS.max(2 * first - 1)).map(move |across| {
            let counts = (ratios * f64::from(across)).round();
            let side = DVec3::select(open, DVec3::INFINITY, period / counts).min_element();
            let width = DVec3::select(open, DVec3::splat(side), period / counts);
            let counts = DVec3::select(open, (span / side).floor() + 1.0, counts);
            let slack = DVec3::select(open, counts * side, period) - span;
            let margin = 0.5 * slack.min(DVec3::splat(spacing));
            let is_thin = open & span.cmplt(width / 3.0);
            let inset = DVec3::select(is_thin, width / 3.0 - span / 2.0, margin);
            Self {
                corner: start.plus(DVec3::select(is_centred, DVec3::ZERO, -inset)),
                width,
                counts: counts.as_ivec3(),
                period: Some(period),
                wraps,
                reach: ((core / width.min_element()).ceil() as i32).max(1),
                deepest: deepest_level(width.min_element(), core),
            }
        });
        tilings.filter(|grid| grid.shape().length() <= MOST_DIAGONAL)
    }

    /// The shortest side of a cell: the unit of length of its expansions.
    #[inline]
    pub(crate) fn unit(&self, level: u8) -> f64 {
        self.width.min_element() / growth(level)
    }

    /// A cell's sides in its own unit.
    pub(crate) fn shape(&self) -> DVec3 {
        self.width / self.width.min_element()
    }

    /// The axes that have no period.
    pub(crate) fn open(&self) -> BVec3 {
        self.period.unwrap_or_default().cmpeq(DVec3::ZERO)
    }

    /// The top cells within reach of one, itself among them: the step to each, its index, and the
    /// periods by which it is moved.
    pub(crate) fn neighbours(&self, top: u32) -> impl Iterator<Item = (IVec3, u32, IVec3)> {
        let side = 2 * self.reach + 1;
        (0..side * side * side).filter_map(move |i| {
            let step = IVec3::new(i, i / side, i / (side * side)) % side - self.reach;
            let place = self.top_place(top) + step;
            let (home, image) = (place.rem_euclid(self.counts), place.div_euclid(self.counts));
            let exists = !(self.open() & image.cmpne(IVec3::ZERO)).any();
            exists.then(|| (step, self.top_index(home), image))
        })
    }

    /// This grid with room along its open axes, so that every step between cells has a place.
    pub(crate) fn padded(&self) -> Self {
        let counts = IVec3::select(self.open(), 2 * self.counts - 1, self.counts);
        Self { counts, ..*self }
    }

    pub(crate) fn top_count(&self) -> usize {
        self.counts.element_product() as usize
    }

    #[inline]
    pub(crate) fn top_index(&self, place: IVec3) -> u32 {
        (place.x + self.counts.x * (place.y + self.counts.y * place.z)) as u32
    }

    pub(crate) fn top_place(&self, index: u32) -> IVec3 {
        let (index, counts) = (index as i32, self.counts);
        IVec3::new(index, index / counts.x, index / (counts.x * counts.y)) % counts
    }

    pub(crate) fn top_centre(&self, index: u32) -> Exact {
        self.corner
            .plus_times(self.width, self.top_place(index).as_dvec3() + 0.5)
    }

    /// Puts points, given as columns, in the top cells.
    #[inline]
    pub(crate) fn wrap_all(&self, [x, y, z]: [&mut [f64]; 3]) {
        if self.wraps {
            for ((x, y), z) in x.iter_mut().zip(y).zip(z) {
                (*x, *y, *z) = self.wrap(DVec3::new(*x, *y, *z)).into();
            }
        }
    }

    /// The image of a point that lies in the top cells.
    #[inline]
    pub(crate) fn wrap(&self, point: DVec3) -> DVec3 {
        let Some(period) = self.period.filter(|_| self.wraps) else {
            return point;
        };
        let axis = |axis: usize| {
            let (low, side) = (self.corner.high[axis], period[axis]);
            let value = if side == 0.0 || point[axis].abs() < side {
                point[axis]
            } else {
                point[axis] % side
            };
            value + side * (f64::from(value < low) - f64::from(value >= low + side))
        };
        DVec3::new(axis(0), axis(1), axis(2))
    }
}

/// 2 to the power of `level`.
#[inline]
pub(crate) fn growth(level: u8) -> f64 {
    f64::from_bits((1023 + u64::from(level)) << 52)
}

fn deepest_level(top_width: f64, core: f64) -> u8 {
    let wide_enough = |&level: &u8| top_width / growth(level) >= core.max(NARROWEST);
    (1..=MOST_LEVELS)
        .take_while(wide_enough)
        .last()
        .unwrap_or(0)
}
