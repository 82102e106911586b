//! Moving fields between a level and its parent.

use crate::boundary::{Side, Sides};
use crate::grid::Grid;
use crate::grid::surround::Kind;
use rles_lattice::{Faces, Field, Layout, Ranks, Scale, Transfer};
use std::sync::{Arc, Mutex, PoisonError};

/// Whether it goes up, and the images that it takes.
type Way = (bool, Faces);

pub(crate) struct Link {
    /// Of the level and of its parent.
    ends: [(Arc<Layout>, Sides); 2],
    scales: [Scale; 3],
    /// The axes along which the parent holds just the mean between two walls.
    is_between_walls: [bool; 3],
    plans: Mutex<Vec<(Way, Arc<Transfer>)>>,
}

impl Link {
    pub fn new(level: &Grid, parent: &Grid) -> Self {
        Self {
            ends: [level, parent].map(|of| (Arc::clone(&of.layout), of.sides)),
            scales: level.tier.scales_to(&parent.tier),
            is_between_walls: parent.tier.is_between_walls,
            plans: Mutex::default(),
        }
    }

    fn plan(&self, is_up: bool, kind: Kind) -> Arc<Transfer> {
        let [(fine, fine_sides), (coarse, coarse_sides)] = &self.ends;
        let faces = kind.faces(if is_up { *fine_sides } else { *coarse_sides });
        let mut plans = self.plans.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, plan)) = plans.iter().find(|(way, _)| *way == (is_up, faces)) {
            return Arc::clone(plan);
        }
        let plan = Arc::new(match is_up {
            true => Transfer::restriction(fine, coarse, self.scales, faces),
            false => Transfer::interpolation(coarse, fine, self.scales, faces),
        });
        plans.push(((is_up, faces), Arc::clone(&plan)));
        plan
    }

    /// Interpolates a multiple of one of the parent's fields.
    pub fn down(
        &self,
        ranks: &dyn Ranks,
        kind: Kind,
        of: (f64, &Field<f32>),
        out: &mut Field<f32>,
    ) {
        self.down_where(ranks, kind, [of], |_| true, out);
    }

    /// The same for a weighted sum of some, on the blocks that are wanted.
    pub fn down_where<const N: usize>(
        &self,
        ranks: &dyn Ranks,
        kind: Kind,
        terms: [(f64, &Field<f32>); N],
        wanted: impl Fn(usize) -> bool + Sync,
        out: &mut Field<f32>,
    ) {
        self.plan(false, kind).apply(ranks, terms, wanted, out);
    }

    /// Restricts a multiple of one of the level's fields.
    pub fn up(&self, ranks: &dyn Ranks, kind: Kind, of: (f64, &Field<f32>), out: &mut Field<f32>) {
        let cancels = (0..3).any(|n| self.is_between_walls[n] && kind.is_odd(n, Side::Slip));
        self.plan(true, kind).apply(ranks, [of], |_| !cancels, out);
    }
}
