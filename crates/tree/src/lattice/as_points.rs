//! A lattice's nodes handed to a [`Tree`] as scattered points.

use bytemuck::cast_slice_mut;
use glam::DVec3;
use rles_lattice::{Field, Layout, Ranks, Value};

use crate::simd::Real;
use crate::{Error, Options, Tree};

/// The share of the tolerance at which a direct sum stops Ewald's series, which lets it use vectors.
const EWALD_SHARE: f64 = 1e-7;

pub(super) struct AsPoints {
    tree: Tree,
    /// This rank's nodes until the first sum, which is the first to know the other ranks.
    unbuilt: Option<Vec<DVec3>>,
}

impl AsPoints {
    pub fn new(options: &Options, layout: &Layout, spacing: DVec3) -> Result<Self, Error> {
        let nodes = layout.own().iter().flat_map(|block| block.iter());
        let place = |node: [i64; 3]| DVec3::from(node.map(|i| i as f64)) * spacing;
        let options = Options {
            ewald_accuracy: EWALD_SHARE * options.tolerance,
            ..*options
        };
        Ok(Self {
            tree: Tree::new(&options, &[])?,
            unbuilt: Some(nodes.map(place).collect()),
        })
    }

    /// The potential into one field, or its gradient into three. Returns the missed tolerance.
    pub fn sum<T: Value + Real>(
        &mut self,
        ranks: &dyn Ranks,
        charges: &Field<T>,
        outputs: &mut [Field<T>],
    ) -> Result<Option<f64>, Error> {
        if let Some(points) = &self.unbuilt {
            self.tree.rebuild_across(ranks, points, None)?;
            self.unbuilt = None;
        }
        let charges: Vec<f64> = charges.values().iter().map(|q| q.wide()).collect();
        let width = outputs.len();
        let mut sums = vec![0.0; width * charges.len()];
        match width {
            1 => self.tree.potentials_across(ranks, &charges, &mut sums)?,
            _ => (self.tree).field_across(ranks, &charges, cast_slice_mut(&mut sums))?,
        }
        for (axis, output) in outputs.iter_mut().enumerate() {
            for (value, sum) in output.values_mut().iter_mut().zip(sums.chunks(width)) {
                *value = T::of(sum[axis]);
            }
        }
        Ok(self.tree.missed_tolerance())
    }
}
