//! The flow beyond the particles, from the vorticity that they hold.

use super::edge;
use super::grid::{Grid, Vectors, on_block};
use super::poisson::{Outside, Poisson, take_laplacian};
use crate::Result;
use rles_lattice::{Field, Ranks, each_block, rows};

/// A flow on some blocks, to be continued on others.
pub(super) struct Continuation<'a> {
    pub ranks: &'a dyn Ranks,
    pub from: &'a Grid,
    pub to: &'a Grid,
    /// For the others.
    pub poisson: &'a mut Poisson,
}

impl Continuation<'_> {
    /// The particles keep their velocity, but for those in the old edge or the new.
    pub fn velocity(&mut self, w: &Vectors, vorticity: &Vectors) -> Result<Vectors> {
        let (ranks, to) = (self.ranks, self.to);
        let mut vorticity = vorticity.each_ref().map(|of| of.onto(ranks, &to.layout));
        let mut induced = to.vectors();
        (self.poisson).induce(ranks, to, &mut vorticity, |_| true, &mut induced)?;
        drop(vorticity);
        let (mut w, kept) = (
            w.each_ref().map(|of| of.onto(ranks, &to.layout)),
            self.kept(true),
        );
        each_block(w.each_mut(), |number, _, w| {
            for (w, induced) in w.into_iter().zip(on_block(&induced, number)) {
                choose(w, kept.block(number), induced);
            }
        });
        edge::replace(to, &induced, &mut w);
        Ok(w)
    }

    /// The same for `share` times the pressure of a flow with this old and this new velocity. The
    /// source of the head ends where the vorticity does.
    pub fn pressure(
        &mut self,
        p: &Field<f32>,
        share: f64,
        [old, new]: [&Vectors; 2],
    ) -> Result<Field<f32>> {
        let (ranks, from, to) = (self.ranks, self.from, self.to);
        let share = share * f64::from(from.sides.ways_out() > 1);
        let outside = |velocity| Outside { velocity, share };
        let (mut head, mut source) = (p.clone(), from.scalars());
        outside(old).add_energy(1.0, &mut head);
        take_laplacian(ranks, from, &head, &mut source);
        each_block([&mut source], |number, block, [source]| {
            from.keep_inner(number, block, source)
        });
        self.poisson.source = source.onto(ranks, &to.layout);
        self.poisson.solve(ranks, to, None, None)?;
        outside(new).add_energy(-1.0, &mut self.poisson.potential);
        let (mut p, kept) = (p.onto(ranks, &to.layout), self.kept(false));
        let summed = &self.poisson.potential;
        each_block([&mut p], |number, _, [p]| {
            choose(p, kept.block(number), summed.block(number))
        });
        Ok(p)
    }

    /// On the new blocks, one at the old nodes, or at those of them that are inner.
    fn kept(&self, only_inner: bool) -> Field<f32> {
        let mut ones = self.from.scalars();
        each_block([&mut ones], |number, block, [ones]| {
            ones.fill(1.0);
            if only_inner {
                self.from.keep_inner(number, block, ones);
            }
        });
        ones.onto(self.ranks, &self.to.layout)
    }
}

fn choose(values: &mut [f32], kept: &[f32], others: &[f32]) {
    rows::update(values, [kept, others], |value, [kept, other]| {
        if kept > 0.0 { value } else { other }
    });
}
