//! How a field goes on where there are no nodes: beyond walls, and in the gaps around a flow.

use super::outline::Outline;
use crate::boundary::{Side, Sides};
use rles_lattice::{Face, Faces, Region, Tile, View, rows, with_scratch};

/// What a field is, as far as its continuation goes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// Even about a wall, and constant into a gap.
    Scalar,
    /// A straight line through a wall, and constant into a gap.
    Straight,
    /// Even about a wall, and a parabola into a gap, so that its slope holds up to the last node.
    Potential,
    /// A component of a vector whose mirror image lies beyond each wall; a parabola into a gap.
    Mirrored(usize),
    /// The same, but odd about a wall without slip, and constant into a gap.
    Velocity(usize),
    /// A component of the potential of a mirrored vector's curl.
    StreamFunction(usize),
}

pub(crate) const VELOCITY: [Kind; 3] = [Kind::Velocity(0), Kind::Velocity(1), Kind::Velocity(2)];
pub(crate) const MIRRORED: [Kind; 3] = [Kind::Mirrored(0), Kind::Mirrored(1), Kind::Mirrored(2)];

impl Kind {
    pub fn is_odd(self, axis: usize, wall: Side) -> bool {
        match self {
            Self::Scalar | Self::Potential => false,
            Self::Straight => true,
            Self::Mirrored(component) => component == axis,
            Self::Velocity(component) => component == axis || wall == Side::NoSlip,
            Self::StreamFunction(component) => component != axis,
        }
    }

    fn is_curved(self) -> bool {
        !matches!(self, Self::Scalar | Self::Straight | Self::Velocity(_))
    }

    /// The images that a sum for it takes.
    pub fn faces(self, sides: Sides) -> Faces {
        [0, 1, 2].map(|axis| {
            sides.0[axis].map(|side| match side.is_wall() {
                true if self.is_odd(axis, side) => Face::NegatedMirror,
                true => Face::Mirror,
                false => Face::Zero,
            })
        })
    }
}

/// A field with its halo and its continuation.
pub(crate) struct Surround<'a> {
    pub outline: &'a Outline,
    pub view: View<'a, f32>,
    pub kind: Kind,
}

impl Surround<'_> {
    /// Fills `out` on nodes around the block with this number. Along an axis on which they leave
    /// the flow, they reach as far into it.
    pub fn read(&self, number: usize, nodes: &Region, out: &mut [f32]) {
        self.view.read(nodes, out);
        // The halo itself continues a whole box with the values on its faces.
        if self.kind.is_curved() || self.outline.has_holes {
            self.bridge_gaps(number, nodes, out);
        }
        self.reflect(nodes, out);
    }

    pub fn with_tile<R>(
        &self,
        number: usize,
        nodes: Region,
        work: impl FnOnce(Tile<f32>) -> R,
    ) -> R {
        with_scratch([nodes.nodes()], |[values]| {
            self.read(number, &nodes, values);
            work(Tile::new(nodes, values))
        })
    }

    /// Fills each gap from the side that faces the block: along x, then y, then z.
    fn bridge_gaps(&self, number: usize, nodes: &Region, out: &mut [f32]) {
        let (block, gaps) = (self.outline.block(number), self.outline.gaps(number));
        for (axis, is_ahead) in (0..6 * usize::from(!gaps.is_empty())).map(|n| (n / 2, n % 2 == 1))
        {
            let mut zone = match is_ahead {
                true => nodes.with_ends(axis, block.high[axis], nodes.high[axis]),
                false => nodes.with_ends(axis, nodes.low[axis], block.low[axis]),
            };
            for later in axis + 1..3 {
                zone = zone.with_ends(later, block.low[later], block.high[later]);
            }
            let holes = gaps.iter().map(|gap| gap.meet(&zone).meet(nodes));
            let mut holes = Vec::from_iter(holes.filter(|hole| !hole.is_empty()));
            holes.sort_by_key(|hole| (hole.low[axis] - block.low[axis]).abs());
            for hole in holes {
                extend(nodes, &hole, (axis, is_ahead), self.kind.is_curved(), out);
            }
        }
    }

    /// Fills what lies beyond walls, outwards, since between near walls an image has images.
    pub fn reflect(&self, nodes: &Region, out: &mut [f32]) {
        let (extent, counts) = (self.outline.layout.extent(), nodes.counts());
        for (axis, sides) in self.outline.sides.0.into_iter().enumerate() {
            let walls = [extent.low[axis], extent.high[axis] - 1].map(|at| at - nodes.low[axis]);
            let beyond = [walls[0], counts[axis] as i64 - 1 - walls[1]];
            let beyond = [0, 1].map(|end| beyond[end] * i64::from(sides[end].is_wall()));
            let stride: usize = counts[..axis].iter().product();
            for layer in 1..=beyond[0].max(beyond[1]) {
                for end in (0..2).filter(|&end| layer <= beyond[end]) {
                    let outwards = layer * (2 * end as i64 - 1);
                    let [to, wall, from] =
                        [outwards, 0, -outwards].map(|by| (walls[end] + by) as usize * stride);
                    let is_odd = self.kind.is_odd(axis, sides[end]);
                    for line in out[..nodes.nodes()].chunks_mut(stride * counts[axis]) {
                        match stride {
                            1 => line[to] = line[from],
                            _ => line.copy_within(from..from + stride, to),
                        }
                        for i in 0..stride * usize::from(is_odd) {
                            line[to + i] = 2.0 * line[wall + i] - line[to + i];
                        }
                    }
                }
            }
        }
    }
}

/// Fills a hole in the values on some nodes, from the layers next to it along an axis.
fn extend(
    nodes: &Region,
    hole: &Region,
    (axis, is_ahead): (usize, bool),
    is_curved: bool,
    out: &mut [f32],
) {
    let stride = nodes.counts()[..axis].iter().product::<usize>() as isize;
    let (last, step) = match is_ahead {
        true => (hole.low[axis] - 1, stride),
        false => (hole.high[axis], -stride),
    };
    let (face, layers) = (hole.with_ends(axis, last, last + 1), hole.counts()[axis]);
    let length = face.counts()[0];
    for start in face.rows().map(|first| nodes.offset(first)) {
        let row = |layer: isize| start.wrapping_add_signed(layer * step);
        if length == 1 {
            let mut last = [0, -1, -2].map(|layer| out[row(layer * isize::from(is_curved))]);
            for layer in 1..=layers as isize {
                last = [
                    if is_curved { parabola(last) } else { last[0] },
                    last[0],
                    last[1],
                ];
                out[row(layer)] = last[0];
            }
            continue;
        }
        for layer in 1..=layers as isize {
            let [to, a, b, c] = [0, 1, 2, 3].map(|back| row(layer - back));
            if !is_curved {
                out.copy_within(a..a + length, to);
            } else if let Ok([to, a, b, c]) =
                out.get_disjoint_mut([to, a, b, c].map(|at| at..at + length))
            {
                rows::update(to, [a, b, c], |_, last| parabola(last));
            }
        }
    }
}

/// The next value after these, of which the first is the nearest.
#[inline(always)]
fn parabola([a, b, c]: [f32; 3]) -> f32 {
    c + 3.0 * (a - b)
}
