//! A dense box of nodes.

use crate::Fault;
use glam::{DVec3, IVec3};
use rayon::prelude::*;

/// The most nodes that a mesh's table of distances may have: 512³.
pub const MOST_NODES: usize = 1 << 27;

/// The cells inside and outside to which distances are accurate. Beyond them a bound will do.
pub(crate) const PROMISED: [f64; 2] = [2.5, 4.5];

#[derive(Clone, Copy)]
pub(crate) struct Grid {
    pub origin: DVec3,
    pub spacing: DVec3,
    pub counts: IVec3,
}

impl Grid {
    /// The part of the lattice through `node` that covers a box and `margin` around it.
    pub fn around(
        [low, high]: [DVec3; 2],
        margin: f64,
        node: DVec3,
        spacing: DVec3,
    ) -> Result<Self, Fault> {
        let first = ((low - margin - node) / spacing).floor();
        let counts = ((high + margin - node) / spacing).ceil() - first + 1.0;
        if !counts.is_finite() || counts.element_product() > MOST_NODES as f64 {
            return Err(Fault::new(format!(
                "the mesh measures {}, too large for a table of {MOST_NODES} nodes; if it is in millimetres, set `scale` to 0.001",
                in_cells(high - low, spacing)
            )));
        }
        if first.abs().max_element() > 1e9 {
            return Err(Fault::new(
                "the mesh lies over a billion cells from the lattice; move it, or check its `scale`",
            ));
        }
        Ok(Self {
            origin: node + first * spacing,
            spacing,
            counts: counts.as_ivec3(),
        })
    }

    /// The longest side of a cell.
    pub fn cell(&self) -> f64 {
        self.spacing.max_element()
    }

    pub fn len(&self) -> usize {
        self.counts.element_product() as usize
    }

    pub fn index(&self, node: IVec3) -> Option<usize> {
        (node.cmpge(IVec3::ZERO).all() && node.cmplt(self.counts).all())
            .then(|| (node.x + self.counts.x * (node.y + self.counts.y * node.z)) as usize)
    }

    pub fn node(&self, index: usize) -> IVec3 {
        let (index, IVec3 { x, y, .. }) = (index as i32, self.counts);
        IVec3::new(index % x, index / x % y, index / (x * y))
    }

    pub fn place(&self, index: usize) -> DVec3 {
        self.origin + self.node(index).as_dvec3() * self.spacing
    }

    /// The nodes within one step of this one along every axis.
    pub fn neighbours(&self, index: usize) -> impl Iterator<Item = usize> {
        let node = self.node(index);
        shell(1).filter_map(move |step| self.index(node + step))
    }

    /// A number for each node.
    pub fn tabulate(&self, value: &(dyn Fn(usize) -> f64 + Sync)) -> Vec<f32> {
        (0..self.len())
            .into_par_iter()
            .with_max_len(4096)
            .map(|index| value(index) as f32)
            .collect()
    }
}

/// The nodes of a cube that has this many a side, from 0.
pub(crate) fn cube(side: i32) -> impl Iterator<Item = IVec3> {
    (0..side.pow(3)).map(move |n| IVec3::new(n % side, n / side % side, n / (side * side)))
}

/// The steps to the surface of a cube that reaches `reach` along each axis.
pub(crate) fn shell(reach: i32) -> impl Iterator<Item = IVec3> {
    cube(2 * reach + 1)
        .map(move |step| step - reach)
        .filter(move |step| step.abs().max_element() == reach)
}

/// A size in words, for messages.
pub(crate) fn in_cells(size: DVec3, spacing: DVec3) -> String {
    let [x, y, z] = (size / spacing).to_array().map(|cells| match cells {
        1e9.. => format!("{cells:.1e}"),
        10.0.. => format!("{cells:.0}"),
        0.1.. => format!("{cells:.1}"),
        _ => format!("{cells:.4}"),
    });
    format!("{x} by {y} by {z} cells")
}
