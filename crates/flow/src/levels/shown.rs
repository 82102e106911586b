//! The part of each level that a user sees.

use super::Levels;
use crate::boundary::Side;
use crate::grid::depth::{DEEP, PARENTS_LAYERS};
use crate::grid::listing::Listing;
use crate::grid::tier::Tier;
use crate::level::Level;
use crate::level::views::{View, Viewpoint};
use crate::space::wrapped;
use crate::{DVec3, Lattice, Setup, globals::Globals};
use rles_lattice::{Cubes, Layout, Ranks, Region, Scale, all_without, hull_of, joined};
use std::array::from_fn;
use std::sync::Arc;

/// The cells that one of nested levels shows, those under finer levels included.
///
/// They make whole cells of the next level, and lie a cell or more within its own.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LevelCells {
    /// From zero for the finest.
    pub number: usize,
    /// Where its nodes lie. Along a side that does not halve, it keeps the spacing of the last
    /// level that divided it.
    pub lattice: Lattice,
    /// Each by its lowest corner.
    pub cells: Vec<Region>,
    /// Their corners, both ends of a period among them.
    pub nodes: Arc<Layout>,
}

impl LevelCells {
    fn new(
        number: usize,
        lattice: Lattice,
        cells: Vec<Region>,
        flat: [bool; 3],
        ranks: &dyn Ranks,
    ) -> Self {
        let mut boxes = Vec::<Region>::new();
        for of in &cells {
            let corners = Region::new(of.low, from_fn(|n| of.high[n] + i64::from(!flat[n])));
            let new = boxes.iter().fold(vec![corners], all_without);
            boxes.extend(new);
        }
        let extent =
            hull_of(boxes.iter().copied()).unwrap_or(Region::of_counts(flat.map(usize::from)));
        Self {
            nodes: Layout::of_boxes(extent, flat, &joined(boxes), ranks),
            number,
            lattice,
            cells,
        }
    }

    /// The same level with other cells, which do not overlap.
    pub fn with_cells(&self, cells: Vec<Region>, ranks: &dyn Ranks) -> Self {
        Self::new(
            self.number,
            self.lattice,
            cells,
            self.nodes.flat_axes(),
            ranks,
        )
    }
}

/// Along each axis, the cells of the finest level in one that a level shows.
fn strides(finest: &Tier, number: usize) -> [i64; 3] {
    from_fn(|axis| {
        let halvings = finest.cells_between_ends(axis).map(i64::trailing_zeros);
        1 << halvings.unwrap_or(u32::MAX).min(number as u32)
    })
}

/// The finest cells, counted from the anchor, that some of a level's reach into.
fn in_finest_cells([finest, tier]: [&Tier; 2], cells: &Region) -> Region {
    let ends: [_; 3] = from_fn(|axis| {
        let both = (finest.cells_between_ends(axis)).zip(tier.cells_between_ends(axis));
        let (fine, own) = both.unwrap_or((1 << tier.number, 1));
        let [low, high] =
            [cells.low, cells.high].map(|of| (of[axis] - tier.cubes.anchor[axis]) * fine);
        [low.div_euclid(own), -(-high).div_euclid(own)]
    });
    Region::new(ends.map(|of| of[0]), ends.map(|of| of[1]))
}

/// The cells of these sides that a region reaches into.
fn in_strides(region: &Region, strides: [i64; 3]) -> Region {
    Region::new(
        from_fn(|n| region.low[n].div_euclid(strides[n])),
        from_fn(|n| -(-region.high[n]).div_euclid(strides[n])),
    )
}

impl Levels {
    /// From the finest on.
    pub fn shown(&self, ranks: &dyn Ranks) -> Vec<LevelCells> {
        let finest = self.all[0].grid().tier;
        let mut bounds = finest
            .cubes
            .bounds
            .shifted(finest.cubes.anchor.map(|of| -of));
        (0..3).for_each(|axis| bounds.high[axis] -= i64::from(finest.sides.0[axis][1].is_wall()));
        let space = Cubes {
            bounds,
            ..finest.cubes
        };
        let (mut hidden, mut all) = (Vec::<Region>::new(), Vec::new());
        for (number, level) in self.all.iter().enumerate().rev() {
            let (grid, own, coarser) = (
                level.grid(),
                strides(&finest, number),
                strides(&finest, number + 1),
            );
            let (tier, extent) = (&grid.tier, grid.layout.extent());
            let gaps = tier
                .cubes
                .wrapped(&extent.grown([1; 3]))
                .into_iter()
                .flat_map(|of| grid.layout.gaps(&of));
            let margins = gaps.flat_map(|gap| tier.cubes.wrapped(&gap.grown([DEEP as usize; 3])));
            let around = hidden
                .iter()
                .map(|of| of.grown(coarser.map(|side| side as usize)));
            let hull = in_finest_cells([&finest, tier], &extent).meet(&bounds);
            let parts = margins.map(|of| in_finest_cells([&finest, tier], &of));
            let parts = parts.chain(around.flat_map(|of| space.wrapped(&of)));
            let parts = Vec::from_iter(parts.map(|of| in_strides(&of, coarser)));
            let cells = joined(
                parts
                    .iter()
                    .fold(vec![in_strides(&hull, coarser)], all_without),
            );
            let scaled = |of: &Region, sides: [i64; 3]| {
                Region::new(
                    from_fn(|n| of.low[n] * sides[n]),
                    from_fn(|n| of.high[n] * sides[n]),
                )
            };
            let near = hull.grown(coarser.map(|side| side as usize));
            hidden = joined(
                parts
                    .iter()
                    .map(|of| scaled(of, coarser).meet(&near))
                    .collect(),
            );
            let ratios = from_fn(|n| coarser[n] / own[n]);
            let cells = cells
                .iter()
                .map(|of| scaled(of, ratios).shifted(tier.cubes.anchor));
            let mut lattice = finest.lattice;
            if number > 0 {
                lattice.origin = lattice.position_at(finest.cubes.anchor);
                lattice.spacing *= DVec3::from(own.map(|side| side as f64));
            }
            all.push(LevelCells::new(
                number,
                lattice,
                cells.collect(),
                finest.lattice.flat_axes(),
                ranks,
            ));
        }
        all.reverse();
        all
    }

    /// The nodes of the box, or those that the finest level of an unbounded or a refined flow has.
    pub fn listing(&self, setup: &Setup, globals: &Globals, ranks: &dyn Ranks) -> Listing {
        let (grid, frame) = (self.all[0].grid(), globals.frame);
        if setup.is_refined() {
            return self.listing_of(&self.shown(ranks)[0]);
        }
        if setup.is_unbounded() {
            return Listing::of_blocks(setup.lattice, Arc::clone(&grid.layout), None);
        }
        let first = frame.shift * f64::from(grid.is_nested());
        Listing::of_box(frame.lattice(setup), first.as_i64vec3().to_array(), ranks)
    }

    pub fn listing_of(&self, shown: &LevelCells) -> Listing {
        let [finest, tier] = [0, shown.number].map(|number| &self.all[number].grid().tier);
        let (strides, flat) = (strides(finest, shown.number), tier.lattice.flat_axes());
        let scales: [_; 3] = from_fn(|axis| {
            let both = (finest.cells_between_ends(axis)).zip(tier.cells_between_ends(axis));
            let cells = both
                .filter(|_| !flat[axis])
                .map(|(all, own)| [all / strides[axis], own]);
            Scale {
                anchors: [0; 2],
                cells: cells.unwrap_or([1; 2]),
            }
        });
        let is_between = scales.iter().any(|of| of.cells[0] != of.cells[1]);
        Listing::of_blocks(
            shown.lattice,
            Arc::clone(&shown.nodes),
            is_between.then_some(scales),
        )
    }

    /// One for each level.
    pub fn viewpoints<'a>(
        &self,
        setup: &'a Setup,
        globals: &Globals,
        ranks: &'a dyn Ranks,
    ) -> Vec<Viewpoint<'a>> {
        let time = globals.clock.time;
        let from = |far_pressure| Viewpoint {
            ranks,
            time,
            stream: globals.frame.stream,
            setup,
            hydrostatic: self.all[0].hydrostatic(setup, time),
            far_pressure,
        };
        Vec::from_iter(
            self.far_pressures((ranks, time), setup)
                .into_iter()
                .map(from),
        )
    }

    pub fn view<'a>(&'a self, number: usize, from: &[Viewpoint<'a>]) -> View<'a> {
        self.all[number].view(from[number])
    }

    pub fn level(&self, number: usize) -> &Level {
        &self.all[number]
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    /// This rank's part of the flow less the stream at some places, each from the finest level there.
    pub fn probe(&self, from: &[Viewpoint], places: &[DVec3]) -> Vec<[f64; 4]> {
        let places = Vec::from_iter(
            places
                .iter()
                .map(|&place| wrapped(&from[0].setup.lattice, place)),
        );
        let level_at = |&place: &DVec3| {
            let has_room = |grid: &crate::grid::Grid| {
                let nodes = grid
                    .tier
                    .nodes_within([place; 2])
                    .grown([PARENTS_LAYERS; 3]);
                !grid.sides.has(Side::Open) && grid.gaps_in(&nodes).is_empty()
            };
            let found = self.all.iter().position(|level| has_room(level.grid()));
            found.unwrap_or(self.all.len() - 1)
        };
        let levels = Vec::from_iter(places.iter().map(level_at));
        let mut values = vec![[0.0; 4]; places.len()];
        for number in (0..self.all.len()).filter(|number| levels.contains(number)) {
            let here = Vec::from_iter((0..places.len()).filter(|&i| levels[i] == number));
            let found = self.all[number].probe(
                from[number],
                &Vec::from_iter(here.iter().map(|&i| places[i])),
            );
            std::iter::zip(here, found).for_each(|(i, found)| values[i] = found);
        }
        values
    }
}
