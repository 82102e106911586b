//! The fields on the nodes, in the flow's own units and on this rank's listed nodes.

use super::beyond::Continuation;
use super::bodies::Bodies;
use super::cells::FURTHEST;
use super::force::NodalForce;
use super::gauge;
use super::grid::{Grid, Vectors, as_vector, nodes_around};
use super::poisson::Poisson;
use super::spread::identity;
use super::surround::{Kind, VELOCITY};
use super::survey::{curl, trace, trace_of_square};
use super::vectors::{column, columns};
use crate::boundary::Side;
use crate::space::wrapped;
use crate::{Column, Lattice, ParticleView, Pressure, Result, Snapshot};
use glam::DVec3;
use rles_filter::{SPREAD_RADIUS, spread_weights};
use rles_lattice::{Face, Field, Halo, Layout, Ranks, Region, Stencil, each_block, planes_of};
use std::borrow::Cow;
use std::sync::Arc;

#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(super) grid: &'a Grid,
    pub(super) unit: f64,
    pub(super) w: &'a Vectors,
    pub(super) u: &'a Vectors,
    pub(super) g: &'a Vectors,
    pub(super) force: &'a NodalForce,
    pub(super) pressure: &'a Field<f32>,
    pub(super) filter: &'a Stencil,
    pub(super) bodies: Option<&'a Bodies>,
}

impl View<'_> {
    pub fn unit(&self) -> f64 {
        self.unit
    }

    pub fn velocity(&self, ranks: &dyn Ranks, stream: DVec3) -> [Column; 3] {
        columns(ranks, self.grid, self.u, self.unit, stream)
    }

    pub fn carried(&self, ranks: &dyn Ranks, stream: DVec3) -> [Column; 3] {
        columns(ranks, self.grid, self.w, self.unit, stream)
    }

    /// Among bodies the carried pressure has short waves, which keep thin parts tight and move no
    /// fluid. So it is shown filtered, like the velocity.
    fn shown_pressure(&self, ranks: &dyn Ranks) -> Cow<'_, Field<f32>> {
        if self.bodies.is_none() {
            return Cow::Borrowed(self.pressure);
        }
        let (from, mut to) = (std::array::from_ref(self.pressure), [self.grid.scalars()]);
        (self.grid).convolve(ranks, self.filter, (from, [Kind::Potential]), &mut to);
        let [filtered] = to;
        Cow::Owned(filtered)
    }

    pub fn pressure(&self, ranks: &dyn Ranks) -> Column {
        let moving = column(
            ranks,
            self.grid,
            &self.shown_pressure(ranks),
            self.unit.powi(2),
            -self.far_pressure(ranks),
        );
        if self.force.weight() == DVec3::ZERO {
            return moving;
        }
        let nodes = self.nodes().into_iter().enumerate();
        Vec::from_iter(nodes.map(|(i, node)| moving.at(i) + self.hydrostatic(as_vector(node))))
            .into()
    }

    fn far_pressure(&self, ranks: &dyn Ranks) -> f64 {
        self.unit.powi(2) * gauge::far_level(ranks, self.grid, self.pressure)
    }

    fn hydrostatic(&self, cells: DVec3) -> f64 {
        gauge::hydrostatic(self.grid, self.force.weight(), cells)
    }

    /// The pressure in the grid's units, as the first of three columns.
    pub fn kept_pressure(&self, ranks: &dyn Ranks) -> Vec<DVec3> {
        let pressure = column(ranks, self.grid, self.pressure, 1.0, 0.0).to_vec();
        pressure.into_iter().map(|p| p * DVec3::X).collect()
    }

    pub fn listing(&self) -> Arc<Layout> {
        self.grid.listing()
    }

    /// This rank's nodes, as they are listed.
    pub fn nodes(&self) -> Vec<[i64; 3]> {
        self.listing().own().iter().flat_map(Region::iter).collect()
    }

    /// What tells the particle from each of them from all others.
    pub fn ids(&self) -> Vec<u64> {
        let listing = self.listing();
        let nodes = listing.own().iter().flat_map(Region::iter);
        nodes.map(|node| identity(self.grid, node)).collect()
    }

    /// `F − ∇p`
    pub fn acceleration(&self, ranks: &dyn Ranks) -> [Column; 3] {
        let unit = self.unit.powi(2) / self.grid.spacing();
        columns(ranks, self.grid, self.g, unit, self.force.push().mean)
    }

    /// The same less the stream's, in the grid's units.
    pub fn push(&self, ranks: &dyn Ranks) -> [Column; 3] {
        columns(ranks, self.grid, self.g, 1.0, DVec3::ZERO)
    }

    pub fn snapshot(&self, ranks: &dyn Ranks, lattice: Lattice, stream: DVec3) -> Snapshot {
        let (grid, halo) = (self.grid, self.grid.for_slopes(None));
        let views = grid.gather(ranks, &halo, self.u.each_ref(), VELOCITY);
        let mut fields = [(); 5].map(|()| grid.scalars());
        each_block(
            fields.each_mut(),
            |number, block, [x, y, z, q, divergence]| {
                grid.each_gradient(&views, (number, block), |plane, a, _| {
                    for (axis, out) in [&mut *x, &mut *y, &mut *z].into_iter().enumerate() {
                        curl(a, axis, plane.of_mut(out));
                    }
                    trace_of_square(a, plane.of_mut(q));
                    trace(a, plane.of_mut(divergence));
                });
            },
        );
        let rate = self.unit / grid.spacing();
        let [x, y, z, q, divergence] = fields;
        let of = |field: Field<f32>, unit| column(ranks, grid, &field, unit, 0.0);
        let planes = lattice.counts[2] * usize::from(!grid.sides.is_sparse());
        Snapshot {
            lattice,
            planes: planes_of(ranks.rank(), ranks.count(), planes),
            nodes: self.listing(),
            solid: self.bodies.map(|bodies| of(bodies.solid(grid), 1.0)),
            vorticity: [x, y, z].map(|field| of(field, rate)),
            q_criterion: of(q, -0.5 * rate * rate),
            divergence: of(divergence, rate),
            velocity: self.velocity(ranks, stream),
            pressure: self.pressure(ranks),
        }
    }

    /// One particle for each node.
    pub fn particles(&self, ranks: &dyn Ranks, lattice: Lattice, stream: DVec3) -> ParticleView {
        let place = |node| lattice.position_at(node);
        let unit = self.unit.powi(2) / self.grid.spacing();
        let mut pushes = self.g.clone();
        self.force.add_to(&mut pushes, -unit.recip());
        let pressure_gradient = columns(ranks, self.grid, &pushes, -unit, self.force.weight());
        ParticleView {
            id: self.ids(),
            position: self.nodes().into_iter().map(place).collect(),
            velocity: Column::vectors(&self.velocity(ranks, stream)),
            carried: Column::vectors(&self.carried(ranks, stream)),
            pressure_gradient: Column::vectors(&pressure_gradient),
        }
    }

    /// This rank's part of the velocity less the stream, and of the pressure, at some places.
    pub fn probe(
        &self,
        ranks: &dyn Ranks,
        (lattice, settings): (&Lattice, Pressure),
        places: &[DVec3],
    ) -> Result<Vec<[f64; 4]>> {
        let places = Vec::from_iter(places.iter().map(|&place| wrapped(lattice, place)));
        let pressure = self.shown_pressure(ranks);
        let mut values = match self.grid_for(ranks, &places) {
            None => interpolate(ranks, self.grid, (self.u, &pressure), lattice, &places),
            Some(wider) => {
                let (mut vorticity, mut poisson) = (
                    self.grid.vectors(),
                    Poisson::new(&wider, settings.by_lattice()),
                );
                super::edge::inner_vorticity(ranks, self.grid, 0.0, self.u, &mut vorticity);
                let mut continued = Continuation {
                    ranks,
                    from: self.grid,
                    to: &wider,
                    poisson: &mut poisson,
                };
                let u = continued.velocity(self.u, &vorticity)?;
                let p = continued.pressure(&pressure, 1.0, [self.u, &u])?;
                interpolate(ranks, &wider, (&u, &p), lattice, &places)
            }
        };
        let far = self.far_pressure(ranks);
        for (values, place) in values.iter_mut().zip(places) {
            let level =
                (self.hydrostatic(lattice.cells(place)) - far) * f64::from(ranks.rank() == 0);
            let [x, y, z, p] = values.map(|value| self.unit * value);
            *values = [x, y, z, self.unit * p + level];
        }
        Ok(values)
    }

    /// The blocks with more around those of the places that lie beyond them, if any does.
    fn grid_for(&self, ranks: &dyn Ranks, places: &[DVec3]) -> Option<Grid> {
        let (grid, present) = (self.grid, self.grid.cells.as_ref()?);
        let (mut cells, home) = (present.clone(), &grid.home);
        for &place in places {
            let is_near = home.cells(place).abs().max_element() < FURTHEST as f64;
            if is_near && !present.covers(&nodes_around(home, [place; 2], SPREAD_RADIUS)) {
                cells.cover(&nodes_around(home, [place; 2], 2 * SPREAD_RADIUS));
            }
        }
        (cells != *present).then(|| Grid::sparse(*home, grid.sides, cells, ranks))
    }
}

/// This rank's part of a velocity and a pressure at some places.
fn interpolate(
    ranks: &dyn Ranks,
    grid: &Grid,
    ([x, y, z], p): (&Vectors, &Field<f32>),
    lattice: &Lattice,
    places: &[DVec3],
) -> Vec<[f64; 4]> {
    let beyond = |side| match side {
        Side::Unbounded => Face::Zero,
        _ => Face::Nearest,
    };
    let own = Halo::new(
        &grid.layout,
        grid.sides.0.map(|of| of.map(beyond)),
        |_| vec![],
    );
    let kinds = [VELOCITY[0], VELOCITY[1], VELOCITY[2], Kind::Scalar];
    let views = grid.gather(ranks, &own, [x, y, z, p], kinds);
    let fluid = grid.within(0, Side::is_wall);
    let at = |&place: &DVec3| {
        let [low, high] = [fluid.low, fluid.high.map(|end| end - 1)].map(as_vector);
        let cells = lattice.cells(place).clamp(low, high);
        let [(x, wx), (y, wy), (z, wz)] = cells.to_array().map(spread_weights);
        let near = Region::of_counts([wx.len(); 3]);
        let weight = |[i, j, k]: [i64; 3]| wx[i as usize] * wy[j as usize] * wz[k as usize];
        // One more layer below holds the mirror images of all the nodes beyond a wall.
        let (first, wider) = ([x, y, z].map(|i| i as i64), Region::new([-1; 3], near.high));
        let (nodes, mut values) = (wider.shifted(first), vec![0.0; wider.nodes()]);
        views.each_ref().map(|of| {
            of.view.read(&nodes, &mut values);
            of.reflect(&nodes, &mut values);
            let terms = near
                .iter()
                .map(|node| weight(node) * f64::from(values[wider.offset(node)]));
            terms.sum()
        })
    };
    places.iter().map(at).collect()
}
