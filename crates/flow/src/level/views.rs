//! The fields of a level, in the flow's own units and on the nodes that a user gets.

use super::Level;
use crate::boundary::Side;
use crate::grid::gauge::Hydrostatic;
use crate::grid::listing::Listing;
use crate::grid::surround::{Kind, VELOCITY};
use crate::grid::{Grid, Vectors, as_vector, gauge, vectors};
use crate::stages::gradients::{curl, trace, trace_of_square};
use crate::{Column, ParticleView, Setup, Snapshot};
use glam::DVec3;
use rles_filter::spread_weights;
use rles_lattice::{Face, Field, Halo, Ranks, Region, each_block};
use std::borrow::Cow;
use std::collections::HashMap;

/// What is the same for all levels of a flow at one time.
#[derive(Clone, Copy)]
pub(crate) struct Viewpoint<'a> {
    pub ranks: &'a dyn Ranks,
    pub time: f64,
    pub stream: DVec3,
    pub setup: &'a Setup,
    pub hydrostatic: Hydrostatic<'a>,
    /// What the pressure is measured from.
    pub far_pressure: f64,
}

pub(crate) struct View<'a> {
    level: &'a Level,
    from: Viewpoint<'a>,
    u: Cow<'a, Vectors>,
}

impl Level {
    /// At the viewpoint's time, which it may be ahead of.
    pub fn view<'a>(&'a self, from: Viewpoint<'a>) -> View<'a> {
        let u = self.lead().map_or(Cow::Borrowed(&self.u), |_| {
            let (mut w, mut u) = (self.grid.vectors(), self.grid.vectors());
            for (share, term) in self.velocity_at(from.time, self.unit) {
                vectors::add(&mut w, share, term);
            }
            (self.grid).convolve(from.ranks, &self.filter, (&w, VELOCITY), &mut u);
            Cow::Owned(u)
        });
        View {
            level: self,
            from,
            u,
        }
    }

    fn shown_pressure(&self) -> Cow<'_, Field<f32>> {
        let is_carried = self.bodies.is_some() || self.grid.sides.has(Side::NoSlip);
        let own = match is_carried {
            true => &self.kick_pressure,
            false => &self.pressure.potential,
        };
        let mut shown = Cow::Borrowed(self.mean_pressure.as_ref().unwrap_or(own));
        (self.handed_pressure.iter()).for_each(|of| vectors::add_scalars(shown.to_mut(), 1.0, of));
        shown
    }

    /// Among bodies the carried pressure has short waves, which keep thin parts tight and move no
    /// fluid. So it is shown filtered, like the velocity.
    pub(super) fn filtered_pressure(&self, ranks: &dyn Ranks) -> Cow<'_, Field<f32>> {
        let pressure = self.shown_pressure();
        if self.bodies.is_none() {
            return pressure;
        }
        let (from, mut to) = (std::array::from_ref(&*pressure), [self.grid.scalars()]);
        (self.grid).convolve(ranks, &self.filter, (from, [Kind::Potential]), &mut to);
        let [filtered] = to;
        Cow::Owned(filtered)
    }

    /// One of its scalars, less the offset, at a time that it may be ahead of.
    fn scalar(&self, number: usize, time: f64) -> Cow<'_, Field<f32>> {
        let (mut field, back) = (
            Cow::Borrowed(&self.scalars.values[number]),
            (1.0 - self.share_of_step(time)) as f32,
        );
        if let Some(before) = self.scalars.earlier.get(number) {
            vectors::combine(field.to_mut(), [before], |now, [before]| {
                now + back * (before - now)
            });
        }
        field
    }

    /// All of them on a user's nodes.
    pub fn scalar_columns(&self, from: Viewpoint, on: &Listing) -> Vec<Column> {
        let column = |(number, scalar): (usize, &crate::Scalar)| {
            let mut values = on.values(
                from.ranks,
                &self.scalar(number, from.time),
                Kind::Straight.faces(self.grid.sides),
            );
            if on.is_interpolated() {
                let [low, high] = self.scalars.ranges[number];
                values.iter_mut().for_each(|of| *of = of.clamp(low, high));
            }
            Column::single(values, 1.0, scalar.offset(&from.setup.lattice))
        };
        from.setup.scalars.iter().enumerate().map(column).collect()
    }

    /// One at some places, as [`Grid::sample`] gives it.
    pub fn sample_scalar(
        &self,
        ranks: &dyn Ranks,
        (number, time): (usize, f64),
        places: &[DVec3],
        is_last: bool,
    ) -> Vec<(usize, [f64; 1])> {
        let found = self.grid.sample(
            ranks,
            ([&self.scalar(number, time)], [Kind::Straight]),
            places,
            is_last,
        );
        let [low, high] = self.scalars.ranges[number];
        (found
            .into_iter()
            .map(|(place, [of])| (place, [of.clamp(low, high).into()])))
        .collect()
    }

    /// The same for its velocity less the stream. While it leads its child, that is not filtered.
    pub fn sample_velocity(
        &self,
        ranks: &dyn Ranks,
        time: f64,
        places: &[DVec3],
        is_last: bool,
    ) -> Vec<(usize, [f64; 3])> {
        let sample = |(share, v): (f64, &Vectors)| {
            let found = self
                .grid
                .sample(ranks, (v.each_ref(), VELOCITY), places, is_last)
                .into_iter();
            found.map(move |(place, of)| (place, of.map(|of| share * f64::from(of))))
        };
        if self.lead.is_none() {
            return sample((self.unit, &self.u)).collect();
        }
        let [before, after] = self.velocity_at(time, 1.0).map(sample);
        (before
            .zip(after)
            .map(|((place, a), (_, b))| (place, [0, 1, 2].map(|n| a[n] + b[n]))))
        .collect()
    }

    /// The same for its pressure, less the hydrostatic part and before it is given its zero.
    pub fn sample_pressure(
        &self,
        ranks: &dyn Ranks,
        places: &[DVec3],
        is_last: bool,
    ) -> Vec<(usize, [f64; 1])> {
        let pressure = self.shown_pressure();
        let of = ([&*pressure], [Kind::Potential]);
        let found = self.grid.sample(ranks, of, places, is_last).into_iter();
        (found.map(|(place, [of])| (place, [self.unit.powi(2) * f64::from(of)]))).collect()
    }

    pub fn far_pressure(&self, ranks: &dyn Ranks, setup: &Setup) -> f64 {
        let (grid, pressure) = (&self.grid, &self.shown_pressure());
        self.unit.powi(2)
            * match &self.bodies {
                Some(bodies) => bodies.level_of(ranks, setup, grid, pressure),
                None => gauge::far_level(ranks, setup, grid, pressure),
            }
    }
}

impl View<'_> {
    fn column(&self, on: &Listing, (field, kind): (&Field<f32>, Kind), scale: [f64; 2]) -> Column {
        let faces = kind.faces(self.level.grid.sides);
        Column::single(on.values(self.from.ranks, field, faces), scale[0], scale[1])
    }

    fn columns(&self, on: &Listing, v: &Vectors, unit: f64, offset: DVec3) -> [Column; 3] {
        [0, 1, 2].map(|axis| self.column(on, (&v[axis], VELOCITY[axis]), [unit, offset[axis]]))
    }

    pub fn unit(&self) -> f64 {
        self.level.unit
    }

    pub fn velocity(&self, on: &Listing) -> [Column; 3] {
        self.columns(on, &self.u, self.level.unit, self.from.stream)
    }

    pub fn carried(&self, on: &Listing) -> [Column; 3] {
        self.columns(on, &self.level.w, self.level.unit, self.from.stream)
    }

    /// `F − ∇p`
    pub fn acceleration(&self, on: &Listing) -> [Column; 3] {
        let level = self.level;
        self.columns(
            on,
            &level.g,
            level.force_unit().recip(),
            level.force.summary().mean,
        )
    }

    /// What a lone box is saved as: `w` less the stream, then `g` and the kick's pressure in the
    /// grid's units, and then the scalars in threes.
    pub fn kept(&self, on: &Listing, slot: usize) -> Vec<DVec3> {
        let level = self.level;
        match slot {
            0 => Column::vectors(&self.columns(on, &level.w, level.unit, DVec3::ZERO)),
            1 => Column::vectors(&self.columns(on, &level.g, 1.0, DVec3::ZERO)),
            3.. => {
                let of = |field| self.column(on, (field, Kind::Scalar), [1.0, 0.0]);
                let group = &level.scalars.values[3 * (slot - 3)..];
                Column::vectors(&[0, 1, 2].map(|n| of(&group[n.min(group.len() - 1)])))
            }
            _ => {
                let pressure = self.column(on, (&level.kick_pressure, Kind::Scalar), [1.0, 0.0]);
                pressure
                    .to_vec()
                    .into_iter()
                    .map(|p| p * DVec3::X)
                    .collect()
            }
        }
    }

    pub fn pressure(&self, on: &Listing) -> Column {
        let scale = [self.level.unit.powi(2), -self.from.far_pressure];
        let moving = self.column(
            on,
            (
                &self.level.filtered_pressure(self.from.ranks),
                Kind::Potential,
            ),
            scale,
        );
        if self.from.hydrostatic.is_none() {
            return moving;
        }
        let mut known = [(); 3].map(|()| HashMap::new());
        let mut still = |place: DVec3| {
            let mut along = |n: usize| {
                *known[n]
                    .entry(place[n].to_bits())
                    .or_insert_with(|| self.from.hydrostatic.along(n, place[n]))
            };
            along(0) + along(1) + along(2)
        };
        let places = on.places().enumerate();
        Vec::from_iter(places.map(|(i, place)| moving.at(i) + still(place))).into()
    }

    pub fn snapshot(&self, on: &Listing) -> Snapshot {
        let (grid, halo) = (&self.level.grid, self.level.grid.for_slopes(None));
        let views = grid.gather(self.from.ranks, &halo, self.u.each_ref(), VELOCITY);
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
        let rate = self.level.unit / grid.spacing();
        let [x, y, z, q, divergence] = fields;
        let of = |field: Field<f32>, unit| self.column(on, (&field, Kind::Scalar), [unit, 0.0]);
        Snapshot {
            lattice: on.lattice,
            planes: on.planes.clone(),
            nodes: on.nodes.clone(),
            solid: (self.level.bodies.as_ref()).map(|bodies| of(bodies.solid(grid), 1.0)),
            vorticity: [x, y, z].map(|field| of(field, rate)),
            q_criterion: of(q, -0.5 * rate * rate),
            divergence: of(divergence, rate),
            velocity: self.velocity(on),
            pressure: self.pressure(on),
            scalars: self.level.scalar_columns(self.from, on),
        }
    }

    /// One particle for each node.
    pub fn particles(&self, on: &Listing) -> ParticleView {
        let (level, mut pushes) = (self.level, self.level.g.clone());
        level.force.add_to(&mut pushes, -level.force_unit());
        let unit = -level.force_unit().recip();
        ParticleView {
            id: on.ids(),
            position: on.places().collect(),
            velocity: Column::vectors(&self.velocity(on)),
            carried: Column::vectors(&self.carried(on)),
            pressure_gradient: Column::vectors(&self.columns(
                on,
                &pushes,
                unit,
                level.force.weight(),
            )),
        }
    }

    /// This rank's part of the velocity less the stream, and of the pressure, at some places.
    pub fn probe(&self, places: &[DVec3]) -> Vec<[f64; 4]> {
        let (
            Viewpoint {
                ranks,
                far_pressure,
                ..
            },
            unit,
        ) = (self.from, self.level.unit);
        let fields = (&*self.u, &*self.level.filtered_pressure(self.from.ranks));
        let found = interpolate(ranks, &self.level.grid, fields, places);
        let in_own_units = |(values, &place): ([f64; 4], _)| {
            let level =
                (self.from.hydrostatic.at(place) - far_pressure) * f64::from(ranks.rank() == 0);
            let [x, y, z, p] = values.map(|value| unit * value);
            [x, y, z, unit * p + level]
        };
        found.into_iter().zip(places).map(in_own_units).collect()
    }
}

/// This rank's part of a velocity and a pressure at some places.
fn interpolate(
    ranks: &dyn Ranks,
    grid: &Grid,
    ([x, y, z], p): (&Vectors, &Field<f32>),
    places: &[DVec3],
) -> Vec<[f64; 4]> {
    let own = Halo::new(&grid.layout, Face::Nearest.all(), |_| vec![]);
    let kinds = [VELOCITY[0], VELOCITY[1], VELOCITY[2], Kind::Scalar];
    let views = grid.gather(ranks, &own, [x, y, z, p], kinds);
    let fluid = grid.layout.extent();
    let at = |&place: &DVec3| {
        let [low, high] = [fluid.low, fluid.high.map(|end| end - 1)].map(as_vector);
        // Beyond the coarsest level nothing changes.
        let cells = grid.tier.lattice.cells(place);
        let cells = DVec3::select(grid.layout.periodic().into(), cells, cells.clamp(low, high));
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
