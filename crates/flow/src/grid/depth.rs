//! How deep each node lies within the nodes that exist.

use rles_lattice::Region;

/// A level's outermost layers are its parent's alone.
pub(crate) const PARENTS_LAYERS: usize = 4;

/// From this depth on a level is its own, and all depths are alike.
pub(crate) const DEEP: i8 = 8;

/// For each node of a region, the layers of nodes between it and the nearest gap; −1 in a gap.
#[derive(Clone)]
pub(crate) struct Depths {
    region: Region,
    values: Vec<i8>,
}

impl Depths {
    pub fn new(region: Region, gaps: &[Region]) -> Self {
        let mut values = vec![DEEP; region.nodes()];
        for gap in gaps {
            let near = gap.grown([DEEP as usize; 3]).meet(&region);
            let along = |axis: usize, index: i64| {
                let beyond = (gap.low[axis] - 1 - index).max(index - gap.high[axis]);
                beyond.max(-1) as i8
            };
            let along_x = Vec::from_iter((near.low[0]..near.high[0]).map(|x| along(0, x)));
            for first in near.rows() {
                let across = along(1, first[1]).max(along(2, first[2]));
                for (depth, &along) in values[region.offset(first)..].iter_mut().zip(&along_x) {
                    *depth = along.max(across).min(*depth);
                }
            }
        }
        Self { region, values }
    }

    /// The share of each node that is the level's own. It rises smoothly across the margin.
    pub fn own_shares(&self, out: &mut [f32]) {
        let last = PARENTS_LAYERS as f64 - 1.0;
        let shares: [f32; DEEP as usize + 1] = std::array::from_fn(|depth| {
            let risen = (depth as f64 - last).max(0.0) / (f64::from(DEEP) - last);
            libm::sin(std::f64::consts::FRAC_PI_2 * risen).powi(2) as f32
        });
        for (out, &depth) in out.iter_mut().zip(&self.values) {
            *out = shares[depth.max(0) as usize];
        }
    }

    #[inline]
    pub fn at(&self, node: [i64; 3]) -> i8 {
        self.values[self.region.offset(node)]
    }

    /// The depths of some of its nodes, a row at a time.
    pub fn rows(&self, nodes: &Region) -> impl Iterator<Item = &[i8]> + use<'_> {
        let length = nodes.counts()[0];
        (nodes.rows()).map(move |first| &self.values[self.region.offset(first)..][..length])
    }

    /// Sets to zero the values on some nodes that lie less than `layers` deep.
    pub fn keep_deeper(&self, layers: i8, nodes: &Region, values: &mut [f32]) {
        let rows = self.rows(nodes).zip(values.chunks_mut(nodes.counts()[0]));
        rles_lattice::vectorised(
            #[inline(always)]
            || {
                for (depths, row) in rows {
                    for (value, &depth) in row.iter_mut().zip(depths) {
                        *value = if depth < layers { 0.0 } else { *value };
                    }
                }
            },
        );
    }
}

/// The outermost layers of nodes, whose differences see beyond them. No sum has a source there.
pub(crate) const EDGE_LAYERS: usize = 3;
