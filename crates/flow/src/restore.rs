//! Particles on the nodes, from what was saved of them on any number of ranks.

use crate::context::Context;
use crate::measures::Measures;
use crate::nodes::cells::{Cells, FURTHEST, one};
use crate::nodes::grid::{Grid, unit_for};
use crate::nodes::settle::Kept;
use crate::nodes::{Nodes, space, vectors};
use crate::saved::incomplete;
use crate::{Result, Saved, agree};
use glam::DVec3;
use rles_lattice::{Layout, Ranks, Region, exchange, largest};

pub(crate) fn on_nodes(cx: &mut Context, mut saved: Saved) -> Result<(Nodes, Measures)> {
    let (setup, ranks) = (cx.setup, cx.ranks);
    let (grid, routes) = grid_and_routes(cx, &mut saved)?;
    // The first format has the whole velocity and no unit. Its acceleration is summed anew.
    let unit = saved.scalar("unit").ok().filter(|&u| u == unit_for(u));
    let loads = saved.loads(setup.bodies.len())?;
    let mut take = |name| routes.deliver(ranks, agree(ranks, saved.take(name))?);
    let on_blocks = |v: Vec<_>, offset, unit| vectors::from_listing(ranks, &grid, &v, offset, unit);
    let (unit, w, kept) = match unit {
        Some(unit) => {
            let w = on_blocks(take("relative")?, DVec3::ZERO, unit);
            let (g, mut held) = (on_blocks(take("push")?, DVec3::ZERO, 1.0), None);
            if setup.holds_fluid() {
                let [pressure, ..] = on_blocks(take("pressure")?, DVec3::ZERO, 1.0);
                held = Some((pressure, loads));
            }
            (unit, w, Some(Kept { g, held }))
        }
        None => {
            let (w, stream) = (take("carried")?, cx.books.frame.stream);
            let speeds = w.iter().map(|w| w.distance(stream));
            let unit = unit_for(largest(ranks, speeds.fold(0.0, f64::max)));
            (unit, on_blocks(w, stream, unit), None)
        }
    };
    let mut nodes = Nodes::new(cx, grid, w, unit)?;
    let measures = nodes.resume(cx, kept)?;
    Ok((nodes, measures))
}

fn grid_and_routes(cx: &Context, saved: &mut Saved) -> Result<(Grid, Routes)> {
    let (home, sides) = (cx.setup.lattice, cx.setup.sides());
    if !sides.is_sparse() {
        let grid = Grid::dense(home, sides, cx.ranks);
        let nodes = saved
            .id
            .iter()
            .map(|&id| home.indices(id as usize).map(|i| i as i64));
        let routes = Routes::new(cx.ranks, &grid.listing(), nodes)?;
        return Ok((grid, routes));
    }
    let places = agree(cx.ranks, saved.take("node"))?;
    let furthest = DVec3::splat(FURTHEST as f64);
    let nodes = places
        .iter()
        .map(|of| of.clamp(-furthest, furthest).as_i64vec3().to_array());
    let mut cells = Cells::none(&home, sides);
    nodes.clone().for_each(|node| cells.cover(&one(node)));
    cells.pool(cx.ranks);
    let grid = space::grid_of(cx, cells)?;
    let routes = Routes::new(cx.ranks, &grid.listing(), nodes)?;
    Ok((grid, routes))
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
            if !blocks[last].region.contains(node) {
                last = *listing.meeting(&one(node)).first()?;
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
