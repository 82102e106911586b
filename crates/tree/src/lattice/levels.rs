//! The levels of the octree, and the passes up and down them.
//!
//! Each level sums one octave of the kernel over near nodes, and hands the rest to the next.

use rles_lattice::{Face, Field, Halo, Ranks, Region, Value, View, with_scratch};

use super::axis::{Axis, Step};
use super::grid::{Grid, span};
use super::interpolation::Interpolation;
use super::octant::{Band, Octant, Part};
use super::split::Order;
use super::stencil::{Ends, Stencil};
use super::taps::padded;
use super::tiles::{each_tile, with_values};
use super::top::{self, Top};
use super::transfer::{Transfer, Way};
use crate::simd::{Level as Simd, Real};

/// A tile of results, and one of coarse charges, reads about a megabyte.
const TILE: [usize; 3] = [128, 32, 32];
const COARSE_TILE: [usize; 3] = [64, 16, 16];

/// One level with all coarser ones, working in `W`.
pub(super) struct Level<W> {
    grid: Grid,
    band: Band,
    /// The sum of [`Band::excess`] over the finer levels where it is an error.
    excess: f64,
    simd: Simd,
    /// All that this level reads of its charges.
    halo: Halo,
    rest: Rest<W>,
}

enum Rest<W> {
    Top(Box<PerPart<Top<W>>>),
    Coarser(Box<Coarser<W>>),
}

struct Coarser<W> {
    level: Level<W>,
    steps: [Step; 3],
    /// Onto each of this rank's coarse blocks, and each of its fine ones.
    up: Vec<Transfer<W>>,
    down: Vec<Transfer<W>>,
    /// The finer level's stencil, and the halo of the coarse results.
    parts: PerPart<(Stencil<W>, Halo)>,
    charges: [Field<W>; 1],
    sums: Vec<Field<W>>,
}

/// Something for the potential and for each derivative, made when it is first wanted.
struct PerPart<P>([Option<P>; 4]);

impl<P> PerPart<P> {
    fn new() -> Self {
        Self([const { None }; 4])
    }

    fn get(&mut self, parts: &[Part], make: impl Fn(Part) -> P) -> Vec<&P> {
        let slot = |part: &Part| part.derivative.unwrap_or(3);
        for part in parts {
            self.0[slot(part)].get_or_insert_with(|| make(*part));
        }
        parts.iter().flat_map(|part| &self.0[slot(part)]).collect()
    }
}

impl<W: Real + Value> Level<W> {
    /// All levels above the caller's lattice. The core is in its finest spacing.
    pub fn new(grid: Grid, core: f64, order: Order, simd: Simd) -> Self {
        let interpolation = &mut Interpolation::new(order);
        Self::above(grid, [core, 0.0], order, simd, interpolation)
    }

    fn above(
        grid: Grid,
        [core, excess]: [f64; 2],
        order: Order,
        simd: Simd,
        interpolation: &mut Interpolation,
    ) -> Self {
        let band = Band {
            core,
            own: grid.resolution.map(|spacing| order.smooth(spacing)),
            next: order.smooth(grid.next_resolution()),
        };
        let (layout, faces) = (&grid.layout, grid.faces(None));
        let (halo, rest) = if grid.is_top(order) {
            let all = |rank| layout.owned_by(rank).take(1).map(|_| top::sources(&grid));
            let halo = Halo::new(layout, faces, |rank| all(rank).collect());
            (halo, Rest::Top(Box::new(PerPart::new())))
        } else {
            let (coarse, steps) = grid.coarsened(order);
            let (up, down) = ways(&grid, &coarse, steps);
            let halo = Halo::new(layout, faces, |rank| {
                let near = layout.owned_by(rank).map(|b| b.grown(band.layers(&grid)));
                near.chain(up.read_by(rank)).collect()
            });
            let own_excess = if grid.resolves_background() {
                band.excess(&grid)
            } else {
                0.0
            };
            let coarser = Coarser {
                steps,
                up: up.transfers(interpolation),
                down: down.transfers(interpolation),
                parts: PerPart::new(),
                charges: [Field::zeros(&coarse.layout)],
                sums: Vec::new(),
                level: Self::above(
                    coarse,
                    [0.0, excess + own_excess],
                    order,
                    simd,
                    interpolation,
                ),
            };
            (halo, Rest::Coarser(Box::new(coarser)))
        };
        Self {
            grid,
            band,
            excess,
            simd,
            halo,
            rest,
        }
    }

    /// The potential, in the finest spacing, of a unit charge on every node of endless space.
    /// The smooth part of an even charge is all background.
    pub fn potential_of_ones(&self) -> f64 {
        self.band.excess(&self.grid) / self.grid.cell_volume()
    }

    /// The last sum's charges on each coarser level.
    pub fn coarse_charges(&self) -> impl Iterator<Item = &Field<W>> {
        let levels = std::iter::successors(self.coarser(), |last| last.level.coarser());
        levels.map(|coarser| &coarser.charges[0])
    }

    fn coarser(&self) -> Option<&Coarser<W>> {
        match &self.rest {
            Rest::Top(_) => None,
            Rest::Coarser(coarser) => Some(coarser),
        }
    }

    /// Fills one field for each part.
    pub fn sum<T: Real + Value>(
        &mut self,
        ranks: &dyn Ranks,
        charges: &Field<W>,
        parts: &[Part],
        sums: &mut [Field<T>],
    ) {
        let (grid, band, simd) = (&self.grid, &self.band, self.simd);
        let [charges] = self.halo.gather(ranks, [charges]);
        match &mut self.rest {
            Rest::Top(_) if grid.layout.own().is_empty() => {}
            Rest::Top(tops) => {
                let octant = |part| Octant::of_top(grid, band, self.excess, part);
                let tops = tops.get(parts, |part| Top::new(grid, &octant(part), simd));
                for (top, sums) in tops.into_iter().zip(sums) {
                    top.sum(simd, &charges, sums);
                }
            }
            Rest::Coarser(coarser) => {
                coarser.take_charges(&charges);
                coarser.sum(ranks, parts);
                coarser.hand_down(ranks, (grid, band), &charges, parts, sums);
            }
        }
    }
}

impl<W: Real + Value> Coarser<W> {
    fn take_charges(&mut self, fine: &View<W>) {
        let (up, simd) = (&self.up, self.level.simd);
        each_tile(&mut self.charges, COARSE_TILE, |mut tile| {
            let (map, read) = up[tile.block].onto(&tile.within);
            let [row, rows, planes] = map.after();
            with_scratch([row * rows * planes], |[coarse]| {
                with_values(fine, &read, |fine| map.reduce(simd, fine, coarse));
                for (z, plane) in coarse.chunks(row * rows).enumerate() {
                    tile.store(0, z, plane);
                }
            });
        });
    }

    fn sum(&mut self, ranks: &dyn Ranks, parts: &[Part]) {
        while self.sums.len() < parts.len() {
            self.sums.push(Field::zeros(&self.level.grid.layout));
        }
        let sums = &mut self.sums[..parts.len()];
        self.level.sum(ranks, &self.charges[0], parts, sums);
    }

    /// Interpolates its results to the finer level, and adds that level's near sums.
    fn hand_down<T: Real + Value>(
        &mut self,
        ranks: &dyn Ranks,
        (grid, band): (&Grid, &Band),
        charges: &View<W>,
        parts: &[Part],
        sums: &mut [Field<T>],
    ) {
        let (coarse, simd, down) = (&self.level.grid, self.level.simd, &self.down);
        let plans = self.parts.get(parts, |part| {
            let (_, down) = ways(grid, coarse, self.steps);
            let faces = coarse.faces(part.derivative);
            let halo = Halo::new(&coarse.layout, faces, |rank| down.read_by(rank));
            (Stencil::new(&band.octant(grid, part)), halo)
        });
        let results = plans.iter().zip(&self.sums);
        let results: Vec<_> = results
            .map(|((_, halo), sums)| halo.gather(ranks, [sums]))
            .collect();
        let layers = band.layers(grid);
        each_tile(sums, TILE, |mut tile| {
            let (map, read) = down[tile.block].onto(&tile.within);
            let ([nx, ny, _], ends) = (
                tile.region.counts(),
                ends_of::<W>(&grid.axes[0], &tile.region, layers[0]),
            );
            let along_x = if ends == Ends::Given { layers[0] } else { 0 };
            let around = tile.region.grown([along_x, layers[1], layers[2]]);
            let plane = padded::<W>(around.counts()[0]) * around.counts()[1];
            with_values(charges, &around, |charges| {
                for (part, ((stencil, _), [coarse])) in plans.iter().zip(&results).enumerate() {
                    with_values(coarse, &read, |coarse| {
                        map.expand(simd, coarse, |z, sums| {
                            stencil.add(simd, [nx, ny], ends, &charges[z * plane..], sums);
                            tile.store(part, z, sums);
                        });
                    });
                }
            });
        });
    }
}

fn ends_of<W>(x: &Axis, tile: &Region, layers: usize) -> Ends {
    match x.faces {
        _ if span(tile, 0) != x.nodes => Ends::Given,
        None if tile.counts()[0] >= padded::<W>(layers) => Ends::Periodic,
        Some([Face::Zero, Face::Zero]) => Ends::Open,
        _ => Ends::Given,
    }
}

/// The way up and the way down.
fn ways<'a>(fine: &'a Grid, coarse: &'a Grid, steps: [Step; 3]) -> (Way<'a>, Way<'a>) {
    let way = |from, to, is_up| Way {
        from,
        to,
        steps,
        is_up,
    };
    (way(fine, coarse, true), way(coarse, fine, false))
}
