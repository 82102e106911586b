//! Moving fields between a fine lattice and a coarse one.
//!
//! Interpolation goes through six coarse nodes along each axis. Restriction is its transpose, scaled
//! to keep a uniform field, so it also keeps a field's moments up to the fifth.

use crate::layout::images;
use crate::taps::{Taps, pass};
use crate::{Face, Faces, Field, Halo, Layout, Ranks, Region};
use crate::{Tile, each_block_by_cost, hull_of, rows, with_scratch};
use std::array::from_fn;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The coarse nodes on either side of a place that it is interpolated from.
const REACH: i64 = 3;

/// Where the nodes of a fine lattice lie among those of a coarse one, along one axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scale {
    /// A fine node, and the coarse one at the same place.
    pub anchors: [i64; 2],
    /// So many fine cells are as long as so many coarse ones.
    pub cells: [i64; 2],
}

impl Scale {
    /// The coarse node at or below a fine one, and the share of a cell that this lies beyond it.
    fn place(&self, fine: i64) -> (i64, f64) {
        let scaled = (fine - self.anchors[0]) * self.cells[1];
        let beyond = scaled.rem_euclid(self.cells[0]) as f64 / self.cells[0] as f64;
        (self.anchors[1] + scaled.div_euclid(self.cells[0]), beyond)
    }

    /// The same the other way round.
    pub fn reversed(&self) -> Self {
        let [anchors, cells] = [self.anchors, self.cells].map(|[a, b]| [b, a]);
        Self { anchors, cells }
    }

    /// The fewest coarse nodes that span some fine ones, each as the first and one past the last.
    pub fn around(&self, [low, high]: [i64; 2]) -> [i64; 2] {
        let (last, beyond) = self.place(high - 1);
        [self.place(low).0, last + 1 + i64::from(beyond > 0.0)]
    }

    /// Lagrange's weights at a fine node.
    fn weights(&self, fine: i64) -> impl Iterator<Item = (i64, f64)> + use<> {
        let ((below, beyond), offsets) = (self.place(fine), 1 - REACH..=REACH);
        let weight = move |own: i64| {
            let others = (1 - REACH..=REACH).filter(|&other| other != own);
            (others.map(|other| (beyond - other as f64) / (own - other) as f64)).product::<f64>()
        };
        let all = offsets.map(move |offset| (below + offset, weight(offset)));
        all.filter(|(_, weight)| *weight != 0.0)
    }

    fn transposed(&self, coarse: i64) -> Vec<(i64, f64)> {
        let [low, high] = self.reversed().around([coarse - REACH, coarse + REACH + 1]);
        let own = |fine: i64| Some((fine, self.weights(fine).find(|of| of.0 == coarse)?.1));
        let terms = Vec::from_iter((low..high).filter_map(own));
        let total: f64 = terms.iter().map(|term| term.1).sum();
        terms.into_iter().map(|(i, of)| (i, of / total)).collect()
    }
}

/// The map onto one block.
struct Map {
    read: Region,
    /// The nodes that those reach.
    reached: Region,
    taps: [Taps; 3],
}

/// A plan for moving fields from the blocks of one lattice to those of another.
///
/// Beyond a [`Face::Mirror`] a field is even, and beyond a [`Face::NegatedMirror`] it is odd about its
/// value there. Nodes that do not exist count as zero. A flat axis holds the mean along a finer one.
pub struct Transfer {
    halo: Halo,
    /// By block number, for this rank's blocks that anything reaches.
    maps: Vec<Option<Map>>,
    is_restriction: bool,
}

struct Way<'a> {
    from: &'a Layout,
    to: &'a Layout,
    scales: [Scale; 3],
    faces: Faces,
    is_restriction: bool,
}

impl Transfer {
    /// From coarse blocks to fine ones.
    pub fn interpolation(
        coarse: &Arc<Layout>,
        fine: &Layout,
        scales: [Scale; 3],
        faces: Faces,
    ) -> Self {
        Self::new(coarse, fine, scales, faces, false)
    }

    /// From fine blocks to coarse ones.
    pub fn restriction(
        fine: &Arc<Layout>,
        coarse: &Layout,
        scales: [Scale; 3],
        faces: Faces,
    ) -> Self {
        Self::new(fine, coarse, scales, faces, true)
    }

    fn new(
        from: &Arc<Layout>,
        to: &Layout,
        scales: [Scale; 3],
        faces: Faces,
        is_restriction: bool,
    ) -> Self {
        let way = Way {
            from,
            to,
            scales,
            faces,
            is_restriction,
        };
        let mut known = BTreeMap::new();
        let mut maps =
            Vec::from_iter((to.blocks().iter()).map(|of| way.map(&of.region, &mut known)));
        let wanted = |rank| {
            let own = std::iter::zip(to.blocks(), &maps).filter(|(block, _)| block.owner == rank);
            own.filter_map(|(_, map)| Some(map.as_ref()?.read))
                .collect()
        };
        let halo = Halo::new(from, Face::Zero.all(), wanted);
        for (number, map) in maps.iter_mut().enumerate() {
            map.take_if(|_| to.place_of(number).is_none());
        }
        Self {
            halo,
            maps,
            is_restriction,
        }
    }

    /// Fills the `wanted` blocks of `out` from a weighted sum of some fields. Every rank makes the call.
    pub fn apply<const N: usize>(
        &self,
        ranks: &dyn Ranks,
        terms: [(f64, &Field<f32>); N],
        wanted: impl Fn(usize) -> bool + Sync,
        out: &mut Field<f32>,
    ) {
        let views = self.halo.gather(ranks, terms.map(|term| term.1));
        let cost = |number: usize| {
            self.maps[number]
                .as_ref()
                .filter(|_| wanted(number))
                .map_or(0, |of| of.read.nodes() + of.reached.nodes())
        };
        each_block_by_cost([out], cost, |number, block, [out]| {
            let Some(Map {
                read,
                reached,
                taps,
            }) = self.maps[number].as_ref().filter(|_| wanted(number))
            else {
                return out.fill(0.0);
            };
            // The pass along x costs most, so it runs where the box is smallest.
            let order = if self.is_restriction {
                [2, 1, 0]
            } else {
                [0, 1, 2]
            };
            let mut counts = [read.counts(); 3];
            for pass in 0..2 {
                counts[pass + 1] = counts[pass];
                counts[pass + 1][order[pass]] = reached.counts()[order[pass]];
            }
            let sizes = counts.map(|counts| counts.iter().product());
            with_scratch(sizes, |[given, first, second]| {
                views[0].read(read, given);
                let factor = terms[0].0 as f32;
                if factor != 1.0 {
                    rows::update(given, [], |value, []| factor * value);
                }
                for (view, (factor, _)) in std::iter::zip(&views, terms).skip(1) {
                    view.with_tile(*read, |tile| rows::add(given, factor as f32, tile.values));
                }
                pass(&taps[order[0]], order[0], counts[0], given, first);
                pass(&taps[order[1]], order[1], counts[1], first, second);
                let last =
                    |out: &mut [f32]| pass(&taps[order[2]], order[2], counts[2], second, out);
                if reached == block {
                    return last(out);
                }
                with_scratch([reached.nodes()], |[part]| {
                    last(part);
                    out.fill(0.0);
                    Tile::new(*reached, part).copy_to(block, out);
                });
            });
        });
    }
}

impl Way<'_> {
    /// The nodes that one is made from, all within the walls.
    fn terms(&self, axis: usize, node: i64) -> Vec<(i64, f64)> {
        let (extent, faces) = (self.from.extent(), self.faces[axis]);
        let walls = [extent.low[axis], extent.high[axis] - 1];
        let is_mirror = faces.map(|face| matches!(face, Face::Mirror | Face::NegatedMirror));
        if self.from.flat_axes()[axis] {
            return vec![(walls[0], 1.0)];
        }
        if self.is_restriction && self.to.flat_axes()[axis] {
            let is_half = |node: i64| is_mirror[0] && walls.contains(&node);
            let cells = (walls[1] - walls[0] + i64::from(!is_mirror[0])) as f64;
            let share = |node| (node, if is_half(node) { 0.5 } else { 1.0 } / cells);
            return (walls[0]..=walls[1]).map(share).collect();
        }
        let mut open = match self.is_restriction {
            true => self.scales[axis].transposed(node),
            false => self.scales[axis].weights(node).collect(),
        };
        let mut terms = BTreeMap::new();
        while let Some((node, weight)) = open.pop() {
            let is_beyond = [node < walls[0], node > walls[1]];
            match (0..2).find(|&end| is_mirror[end] && is_beyond[end]) {
                None => *terms.entry(node).or_insert(0.0) += weight,
                Some(end) if faces[end] == Face::Mirror => {
                    open.push((2 * walls[end] - node, weight));
                }
                Some(end) => {
                    open.extend([(2 * walls[end] - node, -weight), (walls[end], 2.0 * weight)]);
                }
            }
        }
        terms.into_iter().collect()
    }

    fn map(
        &self,
        block: &Region,
        known: &mut BTreeMap<(usize, i64), Vec<(i64, f64)>>,
    ) -> Option<Map> {
        let nodes = |axis: usize| (block.low[axis]..block.high[axis]).map(move |node| (axis, node));
        for key in (0..3).flat_map(nodes) {
            known.entry(key).or_insert_with(|| self.terms(key.0, key.1));
        }
        let inputs = |axis| nodes(axis).flat_map(|key| &known[&key]).map(|term| term.0);
        let mut read = Region::new(
            from_fn(|axis| inputs(axis).min().unwrap_or(0)),
            from_fn(|axis| inputs(axis).max().unwrap_or(0) + 1),
        );
        let images = images(self.from, &Face::Zero.all(), &read).into_iter();
        let numbers = images.flat_map(|image| self.from.meeting(&image.sources()));
        let held = hull_of(numbers.map(|number| self.from.blocks()[number].region))?;
        for axis in (0..3).filter(|&axis| !self.from.periodic()[axis]) {
            read = read.meet(&read.with_ends(axis, held.low[axis], held.high[axis]));
        }
        let mut taps: [Taps; 3] = from_fn(|axis| {
            let tap = |&(node, weight): &(i64, f64)| {
                let is_read = (read.low[axis]..read.high[axis]).contains(&node);
                is_read.then(|| ((node - read.low[axis]) as usize, weight as f32))
            };
            let of_node = |key| known[&key].iter().filter_map(tap).collect();
            nodes(axis).map(of_node).collect()
        });
        let mut reached = *block;
        for (axis, taps) in taps.iter_mut().enumerate() {
            let first = taps.iter().position(|of| !of.is_empty())?;
            taps.truncate(taps.iter().rposition(|of| !of.is_empty())? + 1);
            reached = reached.with_ends(
                axis,
                block.low[axis] + first as i64,
                block.low[axis] + taps.len() as i64,
            );
            taps.drain(..first);
        }
        Some(Map {
            read,
            reached,
            taps,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::on_ranks;
    use std::f64::consts::{PI, TAU};

    #[test]
    fn smooth_fields_pass_both_ways_across_periods_that_do_not_halve_and_mirrors() {
        // Periodic along x, a cosine between mirrors along y, and a sine about a value along z.
        let wave = |[x, y, z]: [f64; 3]| (TAU * x).sin() * (PI * y).cos() * (2.0 + (PI * z).sin());
        let (cells, periodic) = ([[37, 19], [24, 12], [21, 11]], [true, false, false]);
        let scales = cells.map(|cells| Scale {
            anchors: [0; 2],
            cells,
        });
        let faces = [[Face::Zero; 2], [Face::Mirror; 2], [Face::NegatedMirror; 2]];
        on_ranks(3, |ranks| {
            let [fine, coarse] = [0, 1].map(|level| {
                let counts = from_fn(|axis| cells[axis][level] as usize + usize::from(axis > 0));
                let layout = Layout::dense(Region::of_counts(counts), periodic, &*ranks);
                let place = |node: [i64; 3]| from_fn(|n| node[n] as f64 / cells[n][level] as f64);
                Field::from_fn(&layout, |node| wave(place(node)) as f32)
            });
            let (to_fine, to_coarse) = (
                Transfer::interpolation(coarse.layout(), fine.layout(), scales, faces),
                Transfer::restriction(fine.layout(), coarse.layout(), scales, faces),
            );
            for (plan, from, to, bound) in [
                (to_fine, &coarse, &fine, 5e-5),
                (to_coarse, &fine, &coarse, 5e-3),
            ] {
                let mut found = Field::zeros(to.layout());
                plan.apply(&*ranks, [(3.0, from), (-2.0, from)], |_| true, &mut found);
                for (found, exact) in std::iter::zip(found.values(), to.values()) {
                    assert!((found - exact).abs() < bound, "{found} for {exact}");
                }
            }
        });
    }
}
