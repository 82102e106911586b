//! Taking a level's flow and pressure to other blocks.

use super::Level;
use crate::Result;
use crate::context::Context;
use crate::grid::poisson::add_laplacian;
use crate::grid::surround::{Kind, VELOCITY};
use crate::grid::vectors::{self, combine};
use crate::grid::{Grid, Vectors};
use rles_lattice::{Face, Field, Ranks, each_block};

impl Level {
    /// The same flow on other blocks, just after the parent has taken from it. New nodes get the
    /// parent's, or that of the nearest old one if there is none. Next comes [`Level::refresh`].
    pub fn moved(mut self, cx: &Context, grid: Grid, parent: Option<&Self>) -> Result<Self> {
        self.make_room();
        let (ranks, w) = (cx.ranks, grid.vectors());
        let mut moved = Self::new(cx, grid, w, self.unit)?;
        if let Some(parent) = parent {
            moved.attach(cx, parent);
            moved.inherit(ranks, parent);
        }
        let outer = parent.filter(|of| Self::shares_scalars_with(of));
        if outer.is_none() {
            moved.start_scalars(cx)?;
        }
        let outer = outer
            .map(|of| &of.scalars)
            .zip(moved.margin.as_ref().map(|of| &of.link));
        moved.scalars.take_over(ranks, self.scalars, outer);
        moved.inlets = self.inlets.moved();
        if let Some((old, new)) = self
            .handed_pressure
            .as_ref()
            .zip(moved.handed_pressure.as_mut())
        {
            old.overlay(ranks, Face::Nearest, new);
        }
        let beyond = parent.map_or(Face::Nearest, |_| Face::Zero);
        if let Some((margin, parent)) = moved.margin.as_mut().zip(parent) {
            let (link, ratio) = (&margin.link, (parent.unit / self.unit).min(1e30));
            for (axis, w) in moved.w.iter_mut().enumerate() {
                link.down(ranks, VELOCITY[axis], (ratio, &parent.w[axis]), w);
            }
        }
        for (old, new) in self.w.iter().zip(&mut moved.w) {
            old.overlay(ranks, beyond, new);
        }
        let [reference, inherited] = match &self.margin {
            Some(margin) => [Some(&margin.reference), Some(&margin.inherited)],
            None => [None; 2],
        };
        moved.continue_pressure(ranks, &self.grid, &self.kick_pressure, reference)?;
        if let Some(mean) = &self.mean_pressure {
            moved.mean_pressure = Some(moved.continued(ranks, &self.grid, mean, inherited)?);
        }
        let onto = |of: &Vectors| of.each_ref().map(|of| of.onto(ranks, &moved.grid.layout));
        *moved.force.handed_mut() = self.force.handed().map(onto);
        moved.loads = self.loads;
        Ok(moved)
    }

    /// A pressure on other blocks, continued to its own. What it has beyond the `reference`, which
    /// by default is the parent's pressure, is summed anew from its source: a seam would stir.
    fn continued(
        &mut self,
        ranks: &dyn Ranks,
        old: &Grid,
        pressure: &Field<f32>,
        reference: Option<&Field<f32>>,
    ) -> Result<Field<f32>> {
        let (mut new, layout) = (self.grid.scalars(), &self.grid.layout);
        let Some(margin) = &self.margin else {
            pressure.overlay(ranks, Face::Nearest, &mut new);
            return Ok(new);
        };
        let mut own = [reference
            .unwrap_or(&margin.inherited)
            .onto(ranks, &old.layout)];
        combine(&mut own[0], [pressure], |reference, [p]| p - reference);
        let mut scratch = [old.scalars()];
        add_laplacian(ranks, old, &own[0], &mut scratch[0]);
        each_block(scratch.each_mut(), |number, block, [source]| {
            old.keep_inner(number, block, source)
        });
        let poisson = self.projector.as_mut().unwrap_or(&mut self.pressure);
        poisson.source = scratch[0].onto(ranks, layout);
        poisson.solve(ranks, &self.grid, None)?;
        // A sum blurs the jump across a thin part, so the short waves that it lacks are added.
        if let Some(shares) = &old.own {
            vectors::add_scalars(
                &mut own[0],
                1.0,
                &poisson.potential.onto(ranks, &old.layout),
            );
            old.convolve(ranks, &self.filter, (&own, [Kind::Potential]), &mut scratch);
            combine(&mut own[0], [&scratch[0], shares], |lack, [long, share]| {
                share * (lack - long)
            });
            new = own[0].onto(ranks, layout);
        }
        combine(
            &mut new,
            [&margin.inherited, &poisson.potential],
            |lack, [inherited, summed]| lack + (inherited - summed),
        );
        Ok(new)
    }

    /// Makes such a pressure that of its next kick.
    pub fn continue_pressure(
        &mut self,
        ranks: &dyn Ranks,
        old: &Grid,
        pressure: &Field<f32>,
        reference: Option<&Field<f32>>,
    ) -> Result<()> {
        self.kick_pressure = self.continued(ranks, old, pressure, reference)?;
        (self.margin.iter_mut()).for_each(|of| of.reference.clone_from(&of.inherited));
        Ok(())
    }

    /// The same for its own pressure, once it has been given a parent.
    pub fn adopt_pressure(&mut self, ranks: &dyn Ranks) -> Result<()> {
        let (old, pressure) = (
            Grid::nested(self.grid.tier, self.grid.boxes.clone(), ranks),
            self.kick_pressure.clone(),
        );
        self.continue_pressure(ranks, &old, &pressure, None)
    }
}
