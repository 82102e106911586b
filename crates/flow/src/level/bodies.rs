//! What the finest level tells of its bodies: their added masses, and the stress on their surfaces.

use super::Level;
use super::views::Viewpoint;
use crate::body::Pose;
use crate::context::Context;
use crate::free::six::{Inertia, Six};
use crate::grid::surround::{Kind, VELOCITY};
use crate::grid::vectors;
use crate::solids::scene::{Scene, Work};
use crate::{DVec3, Result};
use rles_lattice::add_up;

/// Of more free bodies than this, several are weighed at once.
const MOST_GROUPS: usize = 8;

impl Level {
    /// Of some bodies, by giving each a push in still fluid. Next comes [`Level::settle_anew`].
    pub fn added_masses(&mut self, cx: &Context, numbers: &[usize]) -> Result<Vec<Inertia>> {
        let (flat, unit) = (cx.setup.lattice.flat_axes(), self.unit);
        let is_way =
            |&way: &usize| (0..3).all(|axis| !flat[axis] || (way % 3 == axis) == (way >= 3));
        let at_rest = |pose: &Pose| Pose {
            travel: Default::default(),
            spin: Default::default(),
            ..*pose
        };
        let rest = Vec::from_iter(self.bodies.iter().flat_map(|of| &of.poses).map(at_rest));
        let (mut all, mut still) = (vec![Inertia::default(); numbers.len()], self.grid.vectors());
        for (group, way) in (0..MOST_GROUPS.min(numbers.len()))
            .flat_map(|group| (0..6).filter(is_way).map(move |way| (group, way)))
        {
            let members = || {
                numbers
                    .iter()
                    .copied()
                    .enumerate()
                    .skip(group)
                    .step_by(MOST_GROUPS)
            };
            let arm = |number: usize| {
                cx.setup.bodies[number]
                    .arm()
                    .max(cx.setup.lattice.mean_spacing())
            };
            let speed = |number| unit / if way < 3 { 1.0 } else { arm(number) };
            let mut poses = rest.clone();
            for (_, number) in members() {
                Six(poses[number].travel[0], poses[number].spin[0]) =
                    Six::unit(way) * speed(number);
            }
            (self.bodies.iter_mut()).for_each(|bodies| bodies.poses.clone_from(&poses));
            let Some((scene, work, _)) = self.scene(cx) else {
                break;
            };
            let scene = Scene {
                stream: DVec3::ZERO,
                held_mean: None,
                ..scene
            };
            vectors::clear(&mut still);
            let impulses = scene
                .jump(
                    cx.ranks,
                    &rest,
                    Work {
                        w: &mut still,
                        ..work
                    },
                )?
                .impulses;
            for (place, number) in members() {
                all[place].0[way] =
                    Six(impulses[number].force, impulses[number].torque) * -speed(number).recip();
            }
        }
        Ok(all)
    }

    /// The start's pressure once more, for the accelerations that the bodies now have.
    pub fn settle_anew(&mut self, cx: &mut Context) -> Result<()> {
        self.fit_unit(cx)?;
        self.place_bodies(cx)?;
        self.derive_fields(cx)
    }

    /// The carried velocity, the pressure and the solid share at some places, on every rank.
    pub fn near_bodies(&self, from: Viewpoint, places: &[DVec3]) -> Vec<(DVec3, f64, f64)> {
        let Some(bodies) = &self.bodies else {
            return Vec::new();
        };
        let (pressure, solid, [u, v, w]) = (
            self.filtered_pressure(from),
            bodies.solid(&self.grid),
            &self.w,
        );
        let kinds = [
            VELOCITY[0],
            VELOCITY[1],
            VELOCITY[2],
            Kind::Potential,
            Kind::Scalar,
        ];
        let mut values = vec![[0.0; 5]; places.len()];
        for (place, found) in self.grid.sample(
            from.ranks,
            ([u, v, w, &pressure, &solid], kinds),
            places,
            true,
        ) {
            values[place] = found.map(f64::from);
        }
        add_up(from.ranks, values.as_flattened_mut());
        let in_own_units = |[u, v, w, pressure, solid]: [f64; 5]| {
            (
                from.stream + self.unit * DVec3::new(u, v, w),
                self.unit.powi(2) * pressure - from.far_pressure,
                solid,
            )
        };
        values.into_iter().map(in_own_units).collect()
    }
}
