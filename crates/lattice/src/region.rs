//! Boxes of nodes on the endless lattice.

use std::array::from_fn;

/// The nodes from `low` up to, but without, `high`. Its values are stored with x fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Region {
    /// The first node.
    pub low: [i64; 3],
    /// One past the last node along each axis.
    pub high: [i64; 3],
}

impl Region {
    /// The nodes from `low` up to, but without, `high`.
    pub fn new(low: [i64; 3], high: [i64; 3]) -> Self {
        Self { low, high }
    }

    /// The region of a single node.
    pub fn of_node(node: [i64; 3]) -> Self {
        Self::new(node, node.map(|index| index + 1))
    }

    /// This many nodes along each axis, from node (0, 0, 0).
    pub fn of_counts(counts: [usize; 3]) -> Self {
        Self::new([0; 3], counts.map(|count| count as i64))
    }

    /// The number of nodes along each axis.
    #[inline]
    pub fn counts(&self) -> [usize; 3] {
        from_fn(|axis| (self.high[axis] - self.low[axis]).max(0) as usize)
    }

    /// The number of nodes.
    #[inline]
    pub fn nodes(&self) -> usize {
        self.counts().iter().product()
    }

    /// Whether it has no node.
    #[inline]
    pub fn is_empty(&self) -> bool {
        (0..3).any(|axis| self.high[axis] <= self.low[axis])
    }

    /// Whether the node lies in it.
    #[inline]
    pub fn contains(&self, node: [i64; 3]) -> bool {
        (0..3).all(|axis| (self.low[axis]..self.high[axis]).contains(&node[axis]))
    }

    /// With this many more layers at both ends of each axis.
    pub fn grown(&self, layers: [usize; 3]) -> Self {
        Self::new(
            from_fn(|axis| self.low[axis] - layers[axis] as i64),
            from_fn(|axis| self.high[axis] + layers[axis] as i64),
        )
    }

    /// With this many more layers at both ends of one axis.
    pub fn grown_along(&self, axis: usize, layers: usize) -> Self {
        self.grown(from_fn(|other| if other == axis { layers } else { 0 }))
    }

    /// Without this many layers at every face.
    pub fn shrunk(&self, layers: usize) -> Self {
        let layers = layers as i64;
        Self::new(self.low.map(|i| i + layers), self.high.map(|i| i - layers))
    }

    /// Moved by this many nodes.
    pub fn shifted(&self, by: [i64; 3]) -> Self {
        Self::new(
            from_fn(|axis| self.low[axis] + by[axis]),
            from_fn(|axis| self.high[axis] + by[axis]),
        )
    }

    /// With other ends along one axis.
    pub fn with_ends(mut self, axis: usize, low: i64, high: i64) -> Self {
        (self.low[axis], self.high[axis]) = (low, high);
        self
    }

    /// Its plane at this z.
    pub fn plane(&self, z: i64) -> Self {
        self.with_ends(2, z, z + 1)
    }

    /// Its planes, in even groups of at most this many.
    pub fn slabs(&self, most: usize) -> impl Iterator<Item = Self> + use<> {
        let (this, planes) = (*self, self.counts()[2]);
        let parts = planes.div_ceil(most);
        let end = move |part: usize| this.low[2] + (planes * part / parts) as i64;
        (0..parts).map(move |part| this.with_ends(2, end(part), end(part + 1)))
    }

    /// The nodes in both, which may be none.
    #[inline]
    pub fn meet(&self, other: &Self) -> Self {
        Self::new(
            from_fn(|axis| self.low[axis].max(other.low[axis])),
            from_fn(|axis| self.high[axis].min(other.high[axis])),
        )
    }

    /// The smallest region that holds both.
    pub fn hull(&self, other: &Self) -> Self {
        Self::new(
            from_fn(|axis| self.low[axis].min(other.low[axis])),
            from_fn(|axis| self.high[axis].max(other.high[axis])),
        )
    }

    /// Regions that together hold the nodes that `other` lacks, each once.
    pub fn without(&self, other: &Self) -> Vec<Self> {
        let common = self.meet(other);
        if common.is_empty() {
            return vec![*self];
        }
        let (mut rest, mut parts) = (*self, Vec::new());
        // Cutting along z first keeps the rows long.
        for axis in [2, 1, 0] {
            parts.push(rest.with_ends(axis, rest.low[axis], common.low[axis]));
            parts.push(rest.with_ends(axis, common.high[axis], rest.high[axis]));
            rest = rest.with_ends(axis, common.low[axis], common.high[axis]);
        }
        parts.retain(|part| !part.is_empty());
        parts
    }

    /// The place of a node among the region's values.
    #[inline]
    pub fn offset(&self, node: [i64; 3]) -> usize {
        let [nx, ny, _] = self.counts();
        let [x, y, z] = from_fn(|axis| (node[axis] - self.low[axis]) as usize);
        (z * ny + y) * nx + x
    }

    /// From a node's value to the next one's along each axis; zero along one with a single layer.
    #[inline]
    pub fn steps(&self) -> [usize; 3] {
        let [nx, ny, nz] = self.counts();
        [(1, nx), (nx, ny), (nx * ny, nz)].map(|(step, count)| step * usize::from(count > 1))
    }

    /// The node at a place among the region's values.
    #[inline]
    pub fn node_at(&self, offset: usize) -> [i64; 3] {
        let [nx, ny, _] = self.counts();
        let within = [offset % nx, offset / nx % ny, offset / nx / ny];
        from_fn(|axis| self.low[axis] + within[axis] as i64)
    }

    /// The first node of each row along x, in the order of storage.
    pub fn rows(&self) -> impl Iterator<Item = [i64; 3]> + use<> {
        let Self { low, high } = *self;
        let planes = low[2]..if self.is_empty() { low[2] } else { high[2] };
        planes.flat_map(move |z| (low[1]..high[1]).map(move |y| [low[0], y, z]))
    }

    /// Every node, in the order of storage.
    pub fn iter(&self) -> impl Iterator<Item = [i64; 3]> + use<> {
        let end = self.high[0];
        self.rows()
            .flat_map(move |[x, y, z]| (x..end).map(move |x| [x, y, z]))
    }
}

/// What some regions hold beyond another.
pub fn all_without(regions: Vec<Region>, other: &Region) -> Vec<Region> {
    let (mut apart, cut): (Vec<_>, Vec<_>) =
        (regions.into_iter()).partition(|of| of.meet(other).is_empty());
    apart.extend(cut.iter().flat_map(|of| of.without(other)));
    apart
}

/// The same nodes in fewer regions: those that follow each other with the same section are one.
pub fn joined(mut regions: Vec<Region>) -> Vec<Region> {
    regions.retain(|of| !of.is_empty());
    for axis in 0..3 {
        let section = |of: &Region| of.with_ends(axis, 0, 0);
        regions.sort_by_key(|of| (section(of).low, section(of).high, of.low[axis]));
        regions.dedup_by(|next, last| {
            let joins = section(next) == section(last) && next.low[axis] <= last.high[axis];
            if joins {
                last.high[axis] = last.high[axis].max(next.high[axis]);
            }
            joins
        });
    }
    regions
}

/// The smallest region that holds some.
pub fn hull_of(regions: impl IntoIterator<Item = Region>) -> Option<Region> {
    regions.into_iter().reduce(|all, next| all.hull(&next))
}
