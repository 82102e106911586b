//! The fields of a level, in the flow's own units and on the nodes that a user gets.

use super::Level;
use crate::grid::gauge::Hydrostatic;
use crate::grid::listing::Listing;
use crate::grid::surround::{Kind, VELOCITY};
use crate::grid::{Vectors, vectors};
use crate::stages::gradients::{curl, trace, trace_of_square};
use crate::{Column, ParticleView, Setup, Snapshot};
use glam::DVec3;
use rles_lattice::{Field, Ranks, each_block};
use std::borrow::Cow;
use std::collections::HashMap;

/// What a level needs to know of the whole flow to show itself.
#[derive(Clone, Copy)]
pub(crate) struct Viewpoint<'a> {
    pub ranks: &'a dyn Ranks,
    pub time: f64,
    pub stream: DVec3,
    pub setup: &'a Setup,
    pub hydrostatic: Hydrostatic<'a>,
    /// What the level's pressure is measured from.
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

    /// One at some places, as [`crate::grid::Grid::sample`] gives it.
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
            (&self.level.filtered_pressure(self.from), Kind::Potential),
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
}
