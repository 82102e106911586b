//! Particles on the nodes of one level, from what was saved of them on any number of ranks.
//!
//! Up to the second format every flow was saved so. One that now has levels gets them here.

use crate::context::Context;
use crate::grid::tier::{FURTHEST, Tier};
use crate::grid::{Grid, unit_for, vectors};
use crate::level::{Kept, Level};
use crate::levels::Levels;
use crate::measures::Measures;
use crate::saved::incomplete;
use crate::start::origin_of;
use crate::{Result, Saved, agree};
use glam::DVec3;
use rles_lattice::{Block, Field, Layout, Ranks, Region, exchange, joined, largest, share};
use std::sync::Arc;

pub(crate) fn on_nodes(cx: &mut Context, mut saved: Saved) -> Result<(Levels, Measures)> {
    let (setup, ranks) = (cx.setup, cx.ranks);
    let (grid, listing, routes) = grid_and_routes(cx, &mut saved)?;
    // The first format has the whole velocity and no unit. Its acceleration is summed anew.
    let unit = saved.scalar("unit").ok().filter(|&u| u == unit_for(u));
    let mut kept = Kept {
        loads: saved.loads(setup.bodies.len())?,
        ..Kept::default()
    };
    let mut take = |name: &str| routes.deliver(ranks, agree(ranks, saved.take(name))?);
    let on_blocks =
        |v: Vec<_>, offset, unit| vectors::from_listing(ranks, (&listing, &grid), &v, offset, unit);
    let (unit, w) = match unit {
        Some(unit) => {
            kept.g =
                Some(on_blocks(take("push")?, DVec3::ZERO, 1.0)).filter(|_| !setup.is_nested());
            if setup.has_solids() {
                let [pressure, ..] = on_blocks(take("pressure")?, DVec3::ZERO, 1.0);
                kept.kick_pressure = Some(pressure);
            }
            (unit, on_blocks(take("relative")?, DVec3::ZERO, unit))
        }
        None => {
            let (w, stream) = (take("carried")?, cx.globals.frame.stream);
            let speeds = w.iter().map(|w| w.distance(stream));
            let unit = unit_for(largest(ranks, speeds.fold(0.0, f64::max)));
            (unit, on_blocks(w, stream, unit))
        }
    };
    let mut scalars = Vec::new();
    for group in 0..setup.scalars.len().div_ceil(3) {
        scalars.extend(on_blocks(
            take(&format!("scalars_{group}"))?,
            DVec3::ZERO,
            1.0,
        ));
    }
    scalars.truncate(setup.scalars.len());
    if setup.is_nested() {
        // The levels stay in place while a box follows the flow.
        let (mut origin, by) = (
            origin_of(cx, &grid, w, unit),
            cx.globals.frame.shift.as_i64vec3().to_array(),
        );
        (origin.nodes.iter_mut()).for_each(|of| *of = of.shifted(by));
        let fields = origin
            .velocity
            .iter_mut()
            .chain(&mut origin.vorticity)
            .flatten();
        fields.for_each(|field| *field = shifted(field, by));
        return Levels::migrate(cx, origin, (&grid, kept));
    }
    let mut level = Level::new(cx, grid, w, unit)?;
    level.scalars_mut().values = scalars;
    level.scalars_mut().restore(0, &saved)?;
    level.resume(cx, kept)?;
    let levels = Levels::new(vec![level]);
    let measures = levels.measures(cx);
    Ok((levels, measures))
}

fn shifted(field: &Field<f32>, by: [i64; 3]) -> Field<f32> {
    let (layout, moved) = (field.layout(), |of: &Block| Block {
        region: of.region.shifted(by),
        ..*of
    });
    let layout = layout.with_blocks(
        layout.extent().shifted(by),
        layout.blocks().iter().map(moved).collect(),
    );
    let mut moved = Field::zeros(&layout);
    moved.values_mut().copy_from_slice(field.values());
    moved
}

/// The blocks, the order in which their nodes are listed, and the way there.
fn grid_and_routes(cx: &Context, saved: &mut Saved) -> Result<(Grid, Arc<Layout>, Routes)> {
    let (given, sides) = (cx.globals.frame.lattice(cx.setup), cx.setup.sides());
    if !sides.is_sparse() {
        let grid = Grid::dense(given, sides, cx.ranks);
        let nodes = saved
            .id
            .iter()
            .map(|&id| given.indices(id as usize).map(|i| i as i64));
        let listing = grid.layout.slabs();
        let routes = Routes::new(cx.ranks, &listing, nodes)?;
        return Ok((grid, listing, routes));
    }
    let (places, tier) = (agree(cx.ranks, saved.take("node"))?, Tier::new(cx.setup, 0));
    let furthest = DVec3::splat(FURTHEST as f64);
    let nodes = places
        .iter()
        .map(|of| of.clamp(-furthest, furthest).as_i64vec3().to_array());
    let own = joined(
        nodes
            .clone()
            .map(|node| Region::of_node(node).meet(&tier.cubes.bounds))
            .collect(),
    );
    let all = share(
        cx.ranks,
        &Vec::from_iter(own.iter().map(|of| [of.low, of.high])),
    )
    .concat();
    let rows = all.into_iter().flat_map(|[low, high]| {
        let length = high[0] - low[0];
        (Region::new(low, high).rows())
            .map(move |first| Region::of_node(first).with_ends(0, first[0], first[0] + length))
    });
    let grid = Grid::nested(tier, joined(rows.collect()), cx.ranks);
    let listing = Arc::clone(&grid.layout);
    let routes = Routes::new(cx.ranks, &listing, nodes)?;
    Ok((grid, listing, routes))
}

/// For each saved particle of this rank, the rank that lists it and its place there; none if all
/// are in their places.
struct Routes(Option<(Vec<[usize; 2]>, usize)>);

impl Routes {
    fn new(
        ranks: &dyn Ranks,
        listing: &Layout,
        nodes: impl Iterator<Item = [i64; 3]> + Clone,
    ) -> Result<Self> {
        let are_own = nodes
            .clone()
            .eq(listing.own().iter().flat_map(Region::iter));
        if largest(ranks, f64::from(!are_own)) == 0.0 {
            return Ok(Self(None));
        }
        let (mut listed, blocks) = (vec![0; ranks.count()], listing.blocks());
        let starts = Vec::from_iter(blocks.iter().map(|block| {
            listed[block.owner] += block.region.nodes();
            listed[block.owner] - block.region.nodes()
        }));
        let mut last = 0;
        let routes = nodes.map(|node| {
            if !blocks.get(last)?.region.contains(node) {
                last = listing.block_at(node)?;
            }
            Some([
                blocks[last].owner,
                starts[last] + blocks[last].region.offset(node),
            ])
        });
        let routes = routes
            .collect::<Option<_>>()
            .ok_or(incomplete("a particle"));
        Ok(Self(Some((agree(ranks, routes)?, listing.own_nodes()))))
    }

    fn deliver(&self, ranks: &dyn Ranks, values: Vec<DVec3>) -> Result<Vec<DVec3>> {
        let Some((routes, count)) = &self.0 else {
            return Ok(values);
        };
        let mut outgoing = vec![Vec::new(); ranks.count()];
        for (&[rank, place], value) in std::iter::zip(routes, values) {
            outgoing[rank].push(value.extend(place as f64));
        }
        let mut own = exchange(ranks, outgoing).concat();
        own.sort_by(|a, b| a.w.total_cmp(&b.w));
        let is_whole = own.iter().map(|value| value.w as usize).eq(0..*count);
        agree(
            ranks,
            is_whole.then_some(()).ok_or(incomplete("a particle")),
        )?;
        Ok(own.into_iter().map(|value| value.truncate()).collect())
    }
}
