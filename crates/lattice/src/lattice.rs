//! The regular lattice that particles start from.

use glam::DVec3;
use std::ops::Range;

/// Nodes at `origin + index * spacing`, stored with x fastest and z slowest.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lattice {
    /// The position of node (0, 0, 0).
    pub origin: DVec3,
    /// The distance between neighbours along each axis.
    pub spacing: DVec3,
    /// The number of nodes along each axis.
    pub counts: [usize; 3],
    periodic: [bool; 3],
}

impl Lattice {
    /// A lattice; `spacing` is positive and no count is zero.
    pub fn new(origin: DVec3, spacing: DVec3, counts: [usize; 3], periodic: bool) -> Self {
        Self {
            origin,
            spacing,
            counts,
            periodic: [periodic; 3],
        }
    }

    /// The same nodes, repeating along these axes and no others.
    pub fn periodic_along(self, axes: [bool; 3]) -> Self {
        Self {
            periodic: axes,
            ..self
        }
    }

    /// Whether it repeats along each axis.
    #[inline]
    pub fn periodic_axes(&self) -> [bool; 3] {
        self.periodic
    }

    /// Whether it repeats along all three.
    #[inline]
    pub fn is_periodic(&self) -> bool {
        self.periodic == [true; 3]
    }

    /// The axes that repeat after one node, so that nothing varies along them.
    pub fn flat_axes(&self) -> [bool; 3] {
        [0, 1, 2].map(|axis| self.periodic[axis] && self.counts[axis] == 1)
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.plane_nodes() * self.counts[2]
    }

    /// The number of nodes in a plane of constant z.
    pub fn plane_nodes(&self) -> usize {
        self.counts[0] * self.counts[1]
    }

    /// The numbers of the nodes in these planes of constant z.
    pub fn nodes_in(&self, planes: &Range<usize>) -> Range<usize> {
        planes.start * self.plane_nodes()..planes.end * self.plane_nodes()
    }

    /// The three indices of a node.
    pub fn indices(&self, node: usize) -> [usize; 3] {
        let [nx, ny, _] = self.counts;
        [node % nx, node / nx % ny, node / (nx * ny)]
    }

    /// The position of a node.
    pub fn position(&self, node: usize) -> DVec3 {
        self.position_at(self.indices(node).map(|index| index as i64))
    }

    /// The position of the node with these indices, which may lie outside the box.
    #[inline]
    pub fn position_at(&self, indices: [i64; 3]) -> DVec3 {
        self.origin + DVec3::from(indices.map(|index| index as f64)) * self.spacing
    }

    /// Along each axis the period, or else the distance from the first node to the last.
    pub fn sides(&self) -> DVec3 {
        let repeats = self.periodic_axes();
        let cells = [0, 1, 2].map(|axis| (self.counts[axis] - usize::from(!repeats[axis])) as f64);
        DVec3::from(cells) * self.spacing
    }

    /// The volume that a node stands for.
    pub fn cell_volume(&self) -> f64 {
        self.spacing.element_product()
    }

    /// The side of a cube of the cell's volume.
    pub fn mean_spacing(&self) -> f64 {
        self.cell_volume().cbrt()
    }

    /// A position in cells from the origin.
    #[inline]
    pub fn cells(&self, position: DVec3) -> DVec3 {
        (position - self.origin) / self.spacing
    }

    /// Whether one of `indices` along `axis`, or an image of one, lies between two bounds in cells.
    pub fn overlaps(&self, axis: usize, [low, high]: [f64; 2], indices: &Range<usize>) -> bool {
        let (first, last) = (indices.start as f64, indices.end as f64 - 1.0);
        let count = self.counts[axis] as f64;
        let turns = if self.periodic_axes()[axis] {
            ((low - last) / count).ceil()
        } else {
            0.0
        };
        low <= last + turns * count && first + turns * count <= high
    }

    /// The index within the lattice for `index` along `axis`: its image, or the nearer face's.
    #[inline]
    pub fn nearest_index(&self, axis: usize, index: isize) -> usize {
        let count = self.counts[axis] as isize;
        if (0..count).contains(&index) {
            index as usize
        } else if self.periodic_axes()[axis] {
            index.rem_euclid(count) as usize
        } else {
            index.clamp(0, count - 1) as usize
        }
    }
}

/// The planes of constant z that one process holds of a lattice.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Slab {
    /// The whole lattice.
    pub lattice: Lattice,
    /// The planes held.
    pub planes: Range<usize>,
}

impl Slab {
    /// These planes of the lattice.
    pub fn new(lattice: Lattice, planes: Range<usize>) -> Self {
        Self { lattice, planes }
    }

    /// The whole lattice.
    pub fn whole(lattice: Lattice) -> Self {
        Self::new(lattice, 0..lattice.counts[2])
    }

    /// The numbers of the nodes held.
    pub fn nodes(&self) -> Range<usize> {
        self.lattice.nodes_in(&self.planes)
    }
}
