//! Values from beyond a rank's own blocks.

use crate::faces::Image;
use crate::lanes::prefetch;
use crate::layout::images;
use crate::{
    Face, Faces, Field, Layout, Ranks, Region, Tile, Value, each_block, parallel, vectorised,
    with_scratch,
};
use bytemuck::{cast_slice, cast_slice_mut};
use std::array::from_fn;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Arc;

/// Part of a block, as it goes from one rank to another.
#[derive(Clone, Copy, Debug)]
struct Patch {
    block: usize,
    region: Region,
}

/// All that goes to, or comes from, one other rank.
#[derive(Clone, Debug)]
struct Parcel {
    rank: usize,
    patches: Vec<Patch>,
    nodes: usize,
}

/// A plan for fetching the nodes that each rank wants from their owners, each node once.
#[derive(Clone, Debug)]
pub struct Halo {
    layout: Arc<Layout>,
    faces: Faces,
    outgoing: Vec<Parcel>,
    incoming: Vec<Parcel>,
    /// For another rank's block, its patches here: the parcel, the place in it, and the nodes.
    ghosts: HashMap<usize, Vec<(usize, usize, Region)>>,
}

impl Halo {
    /// The plan by which each rank can read the regions `wanted(rank)`, which may lie anywhere.
    pub fn new(layout: &Arc<Layout>, faces: Faces, wanted: impl Fn(usize) -> Vec<Region>) -> Self {
        let (mut outgoing, mut incoming) = (Vec::new(), Vec::new());
        for reader in (0..layout.ranks()).filter(|_| layout.ranks() > 1) {
            for (owner, patches) in patches_for(layout, &faces, reader, &wanted(reader)) {
                let nodes = patches.iter().map(|patch| patch.region.nodes()).sum();
                let (parcels, rank) = match reader == layout.rank() {
                    true => (&mut incoming, owner),
                    false => (&mut outgoing, reader),
                };
                parcels.push(Parcel {
                    rank,
                    patches,
                    nodes,
                });
            }
        }
        let mut ghosts: HashMap<_, Vec<_>> = HashMap::new();
        for (number, parcel) in incoming.iter().enumerate() {
            let mut start = 0;
            for &Patch { block, region } in &parcel.patches {
                ghosts
                    .entry(block)
                    .or_default()
                    .push((number, start, region));
                start += region.nodes();
            }
        }
        Self {
            layout: Arc::clone(layout),
            faces,
            outgoing,
            incoming,
            ghosts,
        }
    }

    /// The plan for reading each block with this many layers around it, edges and corners included.
    pub fn around(layout: &Arc<Layout>, layers: [usize; 3], faces: Faces) -> Self {
        Self::new(layout, faces, |rank| {
            let blocks = layout.owned_by(rank);
            blocks.map(|block| block.grown(layers)).collect()
        })
    }

    /// The same without edges and corners, for stencils along one axis at a time.
    pub fn along_axes(layout: &Arc<Layout>, layers: [usize; 3], faces: Faces) -> Self {
        Self::new(layout, faces, |rank| {
            let arms = |block: Region| [0, 1, 2].map(|axis| block.grown_along(axis, layers[axis]));
            layout.owned_by(rank).flat_map(arms).collect()
        })
    }

    /// The number of nodes of one field that this rank sends.
    pub fn nodes_sent(&self) -> usize {
        self.outgoing.iter().map(|parcel| parcel.nodes).sum()
    }

    /// Fetches what this rank wants of some fields, in one exchange. Every rank makes the call.
    pub fn gather<'a, T: Value, const N: usize>(
        &'a self,
        ranks: &dyn Ranks,
        fields: [&'a Field<T>; N],
    ) -> [View<'a, T>; N] {
        let room = |parcel: &Parcel| bytemuck::zeroed_vec::<T>(N * parcel.nodes);
        let mut received: Vec<_> = self.incoming.iter().map(room).collect();
        if self.layout.ranks() > 1 {
            let mut packed: Vec<_> = self.outgoing.iter().map(room).collect();
            self.pack(&fields, &mut packed);
            let outgoing = self.outgoing.iter().zip(&packed);
            let incoming = self.incoming.iter().zip(&mut received);
            ranks.exchange_known(
                &Vec::from_iter(outgoing.map(|(to, values)| (to.rank, cast_slice(values)))),
                &mut Vec::from_iter(incoming.map(|(of, room)| (of.rank, cast_slice_mut(room)))),
            );
        }
        let received = Arc::new(received);
        from_fn(|channel| View {
            halo: self,
            field: fields[channel],
            received: Arc::clone(&received),
            channel,
        })
    }

    fn pack<T: Value>(&self, fields: &[&Field<T>], packed: &mut [Vec<T>]) {
        let mut tasks = Vec::new();
        for (parcel, values) in self.outgoing.iter().zip(packed) {
            let mut rest = &mut values[..];
            for field in fields {
                for patch in &parcel.patches {
                    let (out, after) = rest.split_at_mut(patch.region.nodes());
                    tasks.push((field.block(patch.block), patch, out));
                    rest = after;
                }
            }
        }
        parallel::each(tasks.into_iter(), |(values, patch, out)| {
            let block = self.layout.blocks()[patch.block].region;
            let length = patch.region.counts()[0];
            for (first, out) in patch.region.rows().zip(out.chunks_mut(length)) {
                out.copy_from_slice(&values[block.offset(first)..][..length]);
            }
        });
    }
}

/// What `reader` needs of each other rank, as far as this rank is one of the two.
fn patches_for(
    layout: &Layout,
    faces: &Faces,
    reader: usize,
    wanted: &[Region],
) -> BTreeMap<usize, Vec<Patch>> {
    let mut pieces: BTreeMap<usize, Vec<Region>> = BTreeMap::new();
    for image in wanted.iter().flat_map(|want| images(layout, faces, want)) {
        for number in layout.meeting(&image.sources()) {
            let block = layout.blocks()[number];
            if block.owner != reader && [reader, block.owner].contains(&layout.rank()) {
                let piece = block.region.meet(&image.sources());
                pieces.entry(number).or_default().push(piece);
            }
        }
    }
    let mut patches: BTreeMap<usize, Vec<Patch>> = BTreeMap::new();
    for (block, mut pieces) in pieces {
        pieces.sort_by_key(|piece| std::cmp::Reverse(piece.nodes()));
        let mut apart: Vec<Region> = Vec::new();
        for piece in pieces {
            let trim =
                |parts: Vec<Region>, taken| parts.iter().flat_map(|p| p.without(taken)).collect();
            let new = apart.iter().fold(vec![piece], trim);
            apart.extend(new);
        }
        let parcel = patches.entry(layout.blocks()[block].owner).or_default();
        parcel.extend(apart.into_iter().map(|region| Patch { block, region }));
    }
    patches
}

/// A field with its halo.
pub struct View<'a, T> {
    halo: &'a Halo,
    field: &'a Field<T>,
    received: Arc<Vec<Vec<T>>>,
    channel: usize,
}

impl<T: Value> View<'_, T> {
    /// The field without its halo.
    pub fn field(&self) -> &Field<T> {
        self.field
    }

    /// Fills `out` with the region's values, x fastest. Nodes that do not exist read as zero, and so
    /// do those of other ranks that the plan did not ask for.
    pub fn read(&self, region: &Region, out: &mut [T]) {
        let [nx, ny, _] = region.counts();
        self.read_strided(region, out, [nx, nx * ny]);
    }

    /// Lends `work` the region's values.
    pub fn with_tile<R>(&self, region: Region, work: impl FnOnce(Tile<T>) -> R) -> R {
        with_scratch([region.nodes()], |[values]| {
            self.read(&region, values);
            work(Tile::new(region, values))
        })
    }

    /// Like [`View::read`], with these distances in `out` from one row to the next and one plane to the next.
    pub fn read_strided(&self, region: &Region, out: &mut [T], strides: [usize; 2]) {
        self.copy(region, out, strides, true);
    }

    fn copy(&self, region: &Region, out: &mut [T], strides: [usize; 2], clears_gaps: bool) {
        let layout = &self.halo.layout;
        let mut copies = Vec::new();
        for image in images(layout, &self.halo.faces, region) {
            let sources = image.sources();
            for number in layout.meeting(&sources) {
                if layout.place_of(number).is_some() {
                    let held = layout.blocks()[number].region;
                    copies.push(Copied::new(image, held, self.field.block(number)));
                }
                for &(parcel, start, held) in self.halo.ghosts.get(&number).into_iter().flatten() {
                    if !held.meet(&sources).is_empty() {
                        let start = self.channel * self.halo.incoming[parcel].nodes + start;
                        copies.push(Copied::new(image, held, &self.received[parcel][start..]));
                    }
                }
            }
        }
        let place = |node: [i64; 3]| {
            let [x, y, z] = from_fn(|axis| (node[axis] - region.low[axis]) as usize);
            x + y * strides[0] + z * strides[1]
        };
        let copied = copies.iter().map(|copy| copy.to.nodes()).sum::<usize>();
        if clears_gaps && copied < region.nodes() {
            for first in region.rows() {
                out[place(first)..][..region.counts()[0]].fill(T::zeroed());
            }
        }
        // Long rows go first, so that memory streams them in, and the short ones find them in the cache.
        copies.sort_by_key(|copy| std::cmp::Reverse(copy.to.counts()[0]));
        let copies = Vec::from_iter(copies.iter().map(|of| of.planes(place(of.to.low), strides)));
        vectorised(
            #[inline(always)]
            || {
                for z in region.low[2]..region.high[2] {
                    for copy in copies.iter().filter(|of| of.heights.contains(&z)) {
                        copy.run((z - copy.heights.start) as isize, out);
                    }
                }
            },
        );
    }
}

/// The nodes of an image that one stored box feeds.
struct Copied<'a, T> {
    image: Image,
    to: Region,
    held: Region,
    values: &'a [T],
}

impl<'a, T: Value> Copied<'a, T> {
    fn new(image: Image, held: Region, values: &'a [T]) -> Self {
        let ends: [_; 3] = from_fn(|axis| image.0[axis].fed_by(held.low[axis], held.high[axis]));
        Self {
            image,
            to: Region::new(ends.map(|ends| ends[0]), ends.map(|ends| ends[1])),
            held,
            values,
        }
    }

    /// For an output in which it starts at this place.
    fn planes(&self, start: usize, [row, plane]: [usize; 2]) -> Planes<'a, T> {
        let spans = self.image.0;
        let ([mut nx, mut ny, _], [held_x, held_y, _]) = (self.to.counts(), self.held.counts());
        // Rows that follow each other at both ends are one long row.
        if [row, held_x] == [nx; 2] && spans[0].step == 1 && spans[1].step == 1 {
            (nx, ny) = (nx * ny, 1);
        }
        let first = from_fn(|axis| spans[axis].source_of(self.to.low[axis]));
        let strides = [1, held_x, held_x * held_y];
        Planes {
            values: self.values,
            heights: self.to.low[2]..self.to.high[2],
            counts: [nx, ny],
            from: (
                self.held.offset(first),
                from_fn(|n| spans[n].step as isize * strides[n] as isize),
            ),
            to: [start, row, plane],
            is_negated: spans.iter().fold(false, |odd, span| odd ^ span.is_negated),
        }
    }
}

/// The same, ready to be copied a plane at a time.
struct Planes<'a, T> {
    values: &'a [T],
    heights: Range<i64>,
    counts: [usize; 2],
    /// The first place, and the steps along the axes.
    from: (usize, [isize; 3]),
    to: [usize; 3],
    is_negated: bool,
}

impl<T: Value> Planes<'_, T> {
    #[inline(always)]
    fn run(&self, plane: isize, out: &mut [T]) {
        let ([nx, ny], (first, steps)) = (self.counts, self.from);
        let first = first.wrapping_add_signed(plane * steps[2]);
        let out = &mut out[self.to[0] + plane as usize * self.to[2]..];
        match nx {
            _ if steps[0] != 1 => {
                for y in 0..ny {
                    let row = first.wrapping_add_signed(y as isize * steps[1]);
                    for (x, out) in (0..).zip(&mut out[y * self.to[1]..][..nx]) {
                        *out = self.values[row.wrapping_add_signed(x * steps[0])];
                    }
                }
            }
            ..2 => self.copy_rows::<1>(first, out),
            2..4 => self.copy_rows::<2>(first, out),
            4..8 => self.copy_rows::<4>(first, out),
            8..16 => self.copy_rows::<8>(first, out),
            16.. => self.copy_rows::<16>(first, out),
        }
        for y in 0..ny * usize::from(self.is_negated) {
            out[y * self.to[1]..][..nx]
                .iter_mut()
                .for_each(|value| *value = -*value);
        }
    }

    /// In runs of `N`, of which the last may overlap. A call for each row would cost as much again.
    /// The processor does not foresee the next plane, so memory is asked for that.
    #[inline(always)]
    fn copy_rows<const N: usize>(&self, first: usize, out: &mut [T]) {
        let [nx, ny] = self.counts;
        for y in 0..ny {
            let row = &self.values[first.wrapping_add_signed(y as isize * self.from.1[1])..][..nx];
            let (out, mut at) = (&mut out[y * self.to[1]..][..nx], 0);
            loop {
                out[at..at + N].copy_from_slice(&row[at..at + N]);
                prefetch(
                    row.as_ptr()
                        .wrapping_add(at)
                        .wrapping_offset(self.from.1[2]),
                );
                at += N;
                if N < 16 || at + N >= nx {
                    break;
                }
            }
            prefetch(
                row.as_ptr()
                    .wrapping_add(nx - 1)
                    .wrapping_offset(self.from.1[2]),
            );
            out[nx - N..].copy_from_slice(&row[nx - N..]);
        }
    }
}

impl<T: Value> Field<T> {
    /// The same values on other blocks, with zero where this field has none. Every rank makes the call.
    pub fn onto(&self, ranks: &dyn Ranks, layout: &Arc<Layout>) -> Self {
        let mut moved = Self::zeros(layout);
        self.overlay(ranks, Face::Zero, &mut moved);
        moved
    }

    /// Writes its values into a field on other blocks, which keeps its own at the other nodes.
    /// Beyond its box it goes on as `face` says. Every rank makes the call.
    pub fn overlay(&self, ranks: &dyn Ranks, face: Face, other: &mut Self) {
        let wanted = |rank| other.layout().owned_by(rank).collect();
        let halo = Halo::new(self.layout(), face.all(), wanted);
        let [view] = halo.gather(ranks, [self]);
        each_block([other], |_, region, [out]| {
            let [nx, ny, _] = region.counts();
            view.copy(region, out, [nx, nx * ny], false);
        });
    }
}
