//! What passes of the scalars between a level and its parent. Transfers overshoot at a sharp front,
//! so their results are kept within the scalars' bounds.

use super::advect::within;
use super::{Scalars, hull};
use crate::context::Context;
use crate::faces::link::Link;
use crate::grid::Grid;
use crate::grid::gauge::Ambient;
use crate::grid::surround::Kind;
use crate::grid::vectors::{add_scalars, combine};
use rles_lattice::{Face, Field, Ranks, each_block, rows};

impl Scalars {
    /// Makes them those of a child. Where a stratified fluid has no end, levels pass on only how it
    /// departs from rest: layers that a parent has blurred under its child alone would slump.
    pub fn attach(&mut self, cx: &Context, [grid, parent]: [&Grid; 2], link: &Link) {
        let ambient = Ambient::new(cx.setup, 0.0);
        let unresolved = |number: usize| {
            let coarse = ambient
                .layers(number, parent)
                .filter(|_| grid.sides.has_edge())?;
            let (mut lack, own) = (grid.scalars(), ambient.layers(number, grid)?);
            link.down(cx.ranks, Kind::Straight, (-1.0, &coarse), &mut lack);
            add_scalars(&mut lack, 1.0, &own);
            Some(lack)
        };
        self.unresolved = (0..self.values.len()).map(unresolved).collect();
    }

    /// Draws them in the margin towards the parent's, of whose step this share has passed.
    pub fn follow(
        &mut self,
        ranks: &dyn Ranks,
        (grid, link): (&Grid, &Link),
        (parent, share): (&Self, f64),
        rate: f32,
        outer: &mut Field<f32>,
    ) {
        let Some(own) = &grid.own else { return };
        for (number, (field, range)) in self.values.iter_mut().zip(&mut self.ranges).enumerate() {
            let now = &parent.values[number];
            let terms = [
                (1.0 - share, parent.earlier.get(number).unwrap_or(now)),
                (share, now),
            ];
            link.down_where(
                ranks,
                Kind::Straight,
                terms,
                |block| grid.depths(block).is_some(),
                outer,
            );
            (self.unresolved[number].iter()).for_each(|lack| add_scalars(outer, 1.0, lack));
            let [low, high] = hull(*range, parent.ranges[number]);
            each_block([field], |block, _, [values]| {
                if grid.depths(block).is_some() {
                    rows::update(
                        values,
                        [own, &*outer].map(|of| of.block(block)),
                        |value, [own, outer]| {
                            value + rate * (1.0 - own) * (within(outer, low, high) - value)
                        },
                    );
                }
            });
        }
    }

    /// Takes back this share of the level's last step.
    pub fn go_back(&mut self, share: f32) {
        for (now, before) in self
            .values
            .iter_mut()
            .zip(std::mem::take(&mut self.earlier))
        {
            combine(now, [&before], |now, [before]| now + share * (before - now));
        }
    }

    /// Takes in what the child has beyond them. The scratch is on its nodes, and on their own.
    pub fn take_from(
        &mut self,
        ranks: &dyn Ranks,
        (grid, link): (&Grid, &Link),
        child: &Self,
        [detail, change]: [&mut Field<f32>; 2],
    ) {
        let Some(own) = &grid.own else { return };
        for (number, (field, range)) in self.values.iter_mut().zip(&mut self.ranges).enumerate() {
            link.down(ranks, Kind::Straight, (1.0, field), detail);
            (child.unresolved[number].iter()).for_each(|lack| add_scalars(detail, 1.0, lack));
            combine(
                detail,
                [&child.values[number], own],
                |outer, [value, own]| own * (value - outer),
            );
            link.up(ranks, Kind::Scalar, (1.0, detail), change);
            *range = hull(*range, child.ranges[number]);
            let [low, high] = *range;
            combine(field, [change], |value, [change]| {
                within(value + change, low, high)
            });
        }
    }

    /// Takes over those of the same level on its old blocks. Elsewhere they are the parent's, if
    /// one is given.
    pub fn take_over(&mut self, ranks: &dyn Ranks, old: Self, parent: Option<(&Self, &Link)>) {
        for (number, (field, range)) in self.values.iter_mut().zip(&mut self.ranges).enumerate() {
            *range = hull(*range, old.ranges[number]);
            if let Some((parent, link)) = parent {
                link.down(ranks, Kind::Straight, (1.0, &parent.values[number]), field);
                (self.unresolved[number].iter()).for_each(|lack| add_scalars(field, 1.0, lack));
                let [low, high] = hull(*range, parent.ranges[number]);
                combine(field, [], |value, []| within(value, low, high));
            }
            old.values[number].overlay(ranks, Face::Zero, field);
        }
        self.fluxes = old.fluxes;
    }
}
