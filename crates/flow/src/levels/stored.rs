//! Nested levels in a checkpoint. `docs/long-runs.md` gives the format.

use super::Levels;
use super::needs::{check_count, nodes_of};
use crate::context::Context;
use crate::grid::tier::{FURTHEST, Tier};
use crate::grid::{Grid, unit_for};
use crate::level::{Kept, Lead, Level, Slot, slots};
use crate::measures::Measures;
use crate::saved::incomplete;
use crate::{DVec3, Result, Saved, agree};
use rles_lattice::{Layout, Region, exchange};
use std::array::from_fn;
use std::sync::Arc;

/// A row's id has its level and slot above this many bits, and its node's number below.
const NODE_BITS: u32 = 48;

/// Numbers a level's nodes box by box, so that the numbers do not depend on the ranks.
struct Numbering {
    boxes: Vec<Region>,
    layout: Arc<Layout>,
    /// Where each box begins, and where the last ends.
    starts: Vec<usize>,
}

impl Numbering {
    fn new(grid: &Grid) -> Self {
        let mut starts = vec![0];
        (grid.boxes.iter()).for_each(|of| starts.push(starts[starts.len() - 1] + of.nodes()));
        Self {
            boxes: grid.boxes.clone(),
            layout: Arc::clone(&grid.layout),
            starts,
        }
    }

    /// Those of this rank's nodes.
    fn own(&self) -> impl Iterator<Item = u64> {
        self.layout.own().iter().flat_map(|block| {
            let place = self
                .boxes
                .iter()
                .position(|of| of.contains(block.low))
                .unwrap_or(0);
            let (start, region) = (self.starts[place], self.boxes[place]);
            block
                .iter()
                .map(move |node| (start + region.offset(node)) as u64)
        })
    }

    /// The block that has the node with this number, and its place there. `guess` is a likely one.
    fn find(&self, number: usize, guess: usize) -> Option<(usize, usize)> {
        let place = self.starts.partition_point(|&start| start <= number) - 1;
        let node = self.boxes.get(place)?.node_at(number - self.starts[place]);
        let blocks = self.layout.blocks();
        let block = match blocks.get(guess).is_some_and(|of| of.region.contains(node)) {
            true => guess,
            false => self.layout.block_at(node)?,
        };
        Some((block, blocks[block].region.offset(node)))
    }
}

/// This rank's rows in a slot.
fn rows_in(slot: &Slot) -> usize {
    slot.iter()
        .flatten()
        .next()
        .map_or(0, |of| of.values().len())
}

/// Two numbers in each word, which is finite if they are.
fn packed(values: [f32; 6]) -> DVec3 {
    let bits = values.map(|of| u64::from(of.to_bits()));
    [0, 2, 4]
        .map(|low| f64::from_bits(bits[low] | bits[low + 1] << 32))
        .into()
}

fn unpacked(words: DVec3) -> [u32; 6] {
    from_fn(|place| (words[place / 2].to_bits() >> (32 * (place % 2))) as u32)
}

/// The ids and the one column that nested levels have in a [`Saved`], made as they are read.
pub struct LevelRows<'a>(Vec<(Numbering, Vec<Slot<'a>>)>);

impl LevelRows<'_> {
    /// The column's name.
    pub const NAME: &'static str = "values";

    fn slots(&self) -> impl Iterator<Item = (&Numbering, &Slot<'_>)> {
        (self.0.iter())
            .flat_map(|(numbering, slots)| slots.iter().map(move |slot| (numbering, slot)))
    }

    /// Of each row.
    pub fn ids(&self) -> impl Iterator<Item = u64> {
        (0u64..)
            .zip(self.slots())
            .flat_map(|(number, (numbering, slot))| {
                numbering
                    .own()
                    .take(rows_in(slot))
                    .map(move |node| number << NODE_BITS | node)
            })
    }

    /// Of each row.
    pub fn values(&self) -> impl Iterator<Item = DVec3> {
        self.slots().flat_map(|(_, slot)| {
            let fields = slot
                .each_ref()
                .map(|of| of.as_ref().map_or(&[][..], |of| of.values()));
            (0..rows_in(slot))
                .map(move |row| packed(from_fn(|n| fields[n].get(row).copied().unwrap_or(0.0))))
        })
    }
}

impl Levels {
    /// Whether a checkpoint is of nested levels.
    pub fn is_in(saved: &Saved) -> bool {
        saved.scalar("levels").is_ok()
    }

    /// All but the fields.
    pub fn saved(&self) -> Saved {
        let mut saved = Saved::default();
        saved.add_numbers("levels", &[self.all.len() as f64]);
        saved.add_numbers("base_step", &[self.base]);
        saved.add_loads(self.loads());
        for (number, level) in self.all.iter().enumerate() {
            let name = |what: &str| format!("level_{number}_{what}");
            let corners = level.grid().boxes.iter().flat_map(|of| [of.low, of.high]);
            saved.add_numbers(
                &name("boxes"),
                &Vec::from_iter(corners.flatten().map(|of| of as f64)),
            );
            saved.add_numbers(&name("steps"), &[self.steps[number] as f64]);
            saved.add_numbers(&name("unit"), &[level.carried().1]);
            let lead = level.lead().map(std::slice::from_ref).unwrap_or_default();
            saved.add_numbers(&name("lead"), bytemuck::cast_slice(lead));
            level.scalars().save(number, &mut saved);
        }
        saved
    }

    pub fn rows(&mut self) -> LevelRows<'_> {
        LevelRows(Vec::from_iter(
            self.all
                .iter_mut()
                .map(|of| (Numbering::new(of.grid()), of.stored())),
        ))
    }

    pub fn restore(cx: &mut Context, mut saved: Saved) -> Result<(Self, Measures)> {
        let count = Some(saved.scalar("levels")?).filter(|of| (1.0..64.0).contains(of));
        let mut this = Self::new(Vec::new());
        this.base = saved.scalar("base_step")?;
        for number in 0..count.ok_or_else(|| incomplete("levels"))? as usize {
            let level = empty_level(cx, &saved, number)?;
            (this.all.last_mut().into_iter()).for_each(|child| child.attach(cx, &level));
            this.all.push(level);
            this.steps
                .push(saved.scalar(&format!("level_{number}_steps"))? as u64);
        }
        (0..this.all.len()).for_each(|number| this.weigh(cx, number));
        let values = agree(cx.ranks, saved.take(LevelRows::NAME))?;
        this.fill(cx, &saved.id, values)?;
        for number in 1..this.all.len() {
            this.descend(cx, number - 1);
            this.on_level(cx, this.present(cx, number), |cx, level, _, _| {
                match level.lead() {
                    Some(_) => drop(level.filter(cx)),
                    None => level.refresh(cx)?,
                }
                Ok(())
            })?;
        }
        let kept = Kept {
            g: None,
            kick_pressure: Some(this.all[0].kick_pressure().clone()),
            loads: saved.loads(cx.setup.bodies.len())?,
        };
        this.all[0].resume(cx, kept)?;
        let measures = this.measures(cx);
        Ok((this, measures))
    }

    /// Puts rows, of which a rank may have any, in their places.
    fn fill(&mut self, cx: &Context, ids: &[u64], values: Vec<DVec3>) -> Result<()> {
        let (ranks, a_level, mut block) = (cx.ranks, slots(cx.setup), 0);
        let numberings = Vec::from_iter(self.all.iter().map(|of| Numbering::new(of.grid())));
        let mut slots = Vec::from_iter(self.all.iter_mut().flat_map(Level::stored));
        let mut lacking = Vec::from_iter(slots.iter().map(rows_in));
        // A row is its level and slot, its block, its place there, and its values.
        let mut put = |[slot, block, place, values @ ..]: [u32; 9]| {
            let (slot, block) = (slot as usize, block as usize);
            let start = numberings[slot / a_level]
                .layout
                .place_of(block)
                .unwrap_or_default()
                .start;
            for (field, bits) in slots[slot].iter_mut().zip(values) {
                (field.iter_mut())
                    .for_each(|of| of.values_mut()[start + place as usize] = f32::from_bits(bits));
            }
            lacking[slot] = lacking[slot].wrapping_sub(1);
        };
        let mut others = vec![Vec::new(); ranks.count()];
        let routed = std::iter::zip(ids, values).try_for_each(|(id, words)| {
            let (slot, number) = ((id >> NODE_BITS) as usize, (id % (1 << NODE_BITS)) as usize);
            let numbering = numberings.get(slot / a_level)?;
            let [a, b, c, d, e, f] = unpacked(words);
            let found = numbering.find(number, block)?;
            block = found.0;
            let row = [slot as u32, block as u32, found.1 as u32, a, b, c, d, e, f];
            match numbering.layout.blocks()[block].owner {
                owner if owner == ranks.rank() => put(row),
                owner => others[owner].push(row),
            }
            Some(())
        });
        agree(ranks, routed.ok_or_else(|| incomplete("a particle")))?;
        exchange(ranks, others).into_iter().flatten().for_each(put);
        let is_whole = lacking.iter().all(|&count| count == 0);
        agree(
            ranks,
            is_whole
                .then_some(())
                .ok_or_else(|| incomplete("a particle")),
        )
    }
}

/// With its blocks and its unit, and zeros in its fields.
fn empty_level(cx: &Context, saved: &Saved, number: usize) -> Result<Level> {
    let (name, tier) = (
        |what: &str| format!("level_{number}_{what}"),
        Tier::new(cx.setup, number),
    );
    let corners = saved.numbers(&name("boxes"));
    let corner = |of: &[f64]| DVec3::from_slice(of).as_i64vec3().to_array();
    let boxes = Vec::from_iter(
        (corners.chunks_exact(6)).map(|of| Region::new(corner(of), corner(&of[3..]))),
    );
    let fits = |of: &Region| !of.is_empty() && of.meet(&tier.cubes.bounds) == *of;
    let is_near = corners.iter().all(|of| of.abs() < FURTHEST as f64);
    let unit = saved.scalar(&name("unit"))?;
    if boxes.is_empty() || !is_near || !boxes.iter().all(fits) || unit != unit_for(unit) {
        return Err(incomplete(&name("boxes")));
    }
    check_count(cx.setup, nodes_of(&boxes))?;
    let grid = Grid::nested(tier, boxes, cx.ranks);
    let w = grid.vectors();
    let mut level = Level::new(cx, grid, w, unit)?;
    level.scalars_mut().restore(number, saved)?;
    match bytemuck::try_cast_slice::<_, Lead>(&saved.numbers(&name("lead"))) {
        Ok([]) => {}
        Ok(&[lead]) => level.begin_lead(lead),
        _ => return Err(incomplete(&name("lead"))),
    }
    Ok(level)
}
