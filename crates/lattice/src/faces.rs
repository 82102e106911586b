//! What lies beyond the faces of a box.

use crate::Region;
use std::array::from_fn;

/// How a field goes on beyond a face that is not periodic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Face {
    /// As zero.
    Zero,
    /// With the face's value.
    Nearest,
    /// As its mirror image in the outermost layer of nodes.
    Mirror,
    /// As that image with its sign changed.
    NegatedMirror,
}

/// The low and the high face of each axis.
pub type Faces = [[Face; 2]; 3];

impl Face {
    /// This at every face.
    pub fn all(self) -> Faces {
        [[self; 2]; 3]
    }
}

/// A run of indices along one axis, and the indices within the box that give their values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub start: i64,
    pub length: i64,
    /// The source of `start`.
    pub source: i64,
    /// From one source to the next: 1, 0 or −1.
    pub step: i64,
    pub is_negated: bool,
}

impl Span {
    #[inline]
    pub fn source_of(&self, index: i64) -> i64 {
        self.source + self.step * (index - self.start)
    }

    /// The ends of the part whose sources lie from `low` to before `high`, of which there is one.
    pub fn fed_by(&self, low: i64, high: i64) -> [i64; 2] {
        let (first, end) = match self.step {
            0 => (0, self.length),
            1 => (low - self.source, high - self.source),
            _ => (self.source - high + 1, self.source - low + 1),
        };
        [self.start + first.max(0), self.start + end.min(self.length)]
    }
}

/// A box of nodes anywhere, whose values come from one box within the lattice.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Image(pub [Span; 3]);

impl Image {
    pub fn sources(&self) -> Region {
        let last = self
            .0
            .map(|span| span.source_of(span.start + span.length - 1));
        Region::new(
            from_fn(|axis| self.0[axis].source.min(last[axis])),
            from_fn(|axis| self.0[axis].source.max(last[axis]) + 1),
        )
    }
}

/// The longest run from `start` on, none where it is zero, and its length.
pub(crate) fn span_from(
    start: i64,
    [first, last]: [i64; 2],
    faces: Option<[Face; 2]>,
) -> (Option<Span>, i64) {
    let (mut source, mut step, mut is_negated, mut length) = (start, 1, false, i64::MAX);
    while !(first..=last).contains(&source) {
        let Some(faces) = faces else {
            source = first + (source - first).rem_euclid(last + 1 - first);
            break;
        };
        let (face, edge) = match source < first {
            true => (faces[0], first),
            false => (faces[1], last),
        };
        if (edge - source).signum() == step {
            length = length.min((edge - source).abs());
        }
        match face {
            Face::Zero => return (None, length),
            Face::Mirror | Face::NegatedMirror if first < last => {
                (source, step) = (2 * edge - source, -step);
                is_negated ^= face == Face::NegatedMirror;
            }
            _ => (source, step) = (edge, 0),
        }
    }
    match step {
        1 => length = length.min(last + 1 - source),
        -1 => length = length.min(source + 1 - first),
        _ => {}
    }
    let span = Span {
        start,
        length,
        source,
        step,
        is_negated,
    };
    (Some(span), length)
}
