//! What the columns of a point file are, and the sum that is taken of them.

use super::request::{Carried, Request};
use crate::input::points::{self, CHARGE, Column};
use crate::{Error, Result};
use bytemuck::{cast_slice, cast_slice_mut, cast_vec};
use glam::DVec3;
use rayon::iter::{ParallelExtend, repeat_n};
use rles_tree::{Options, Strengths, Sums, Tree, Wanted, oracle};
use std::path::Path;

/// More sets than this would not fit the header's line of a text table.
const MOST_SETS: usize = 10_000;
const AXES: [&str; 3] = ["x", "y", "z"];

/// A sum's kernel, and its number of sets.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    carried: Carried,
    sets: usize,
    /// How often the potential is differentiated.
    derivatives: usize,
}

/// The content of a point file.
pub(super) struct Sources {
    pub points: Vec<DVec3>,
    /// By point and then by set. Vortices are three sets.
    charges: Vec<f64>,
    dipoles: Vec<DVec3>,
    kind: Kind,
}

impl Kind {
    pub fn of(request: &Request) -> Result<Self> {
        let (carried, sets) = (request.carried, request.sets.unwrap_or(1));
        let are_vortices = carried == Carried::Vortices;
        let fault = if request.potential && request.gradient {
            "a sum writes the potential or the field's gradient, not both".into()
        } else if are_vortices && request.potential {
            "vortices have a velocity and its gradient, but no potential".into()
        } else if are_vortices && sets != 1 {
            "vortices come in one set".into()
        } else if !(1..=MOST_SETS).contains(&sets) {
            format!("the number of sets must be from 1 to {MOST_SETS}")
        } else {
            let derivatives = 1 + usize::from(request.gradient) - usize::from(request.potential);
            return Ok(Self {
                carried,
                sets,
                derivatives,
            });
        };
        Err(Error::Input(fault))
    }

    /// The numbers of one set at one target.
    pub fn width(self) -> usize {
        3_usize.pow(self.derivatives as u32)
    }

    /// The names of the result's columns.
    pub fn results(self) -> Vec<String> {
        let entry = |at: usize| AXES[at / 3].to_owned() + AXES[at % 3];
        self.numbered(&match self.derivatives {
            0 => vec!["potential".to_owned()],
            1 => AXES.map(str::to_owned).to_vec(),
            _ => (0..9).map(entry).collect(),
        })
    }

    /// The names for each set in turn, with its number if there are several.
    fn numbered(self, names: &[impl ToString]) -> Vec<String> {
        let number = |set: usize| (self.sets > 1).then(|| set.to_string());
        let of_set = |set| {
            let number = number(set).unwrap_or_default();
            names.iter().map(move |name| name.to_string() + &number)
        };
        (1..=self.sets).flat_map(of_set).collect()
    }

    pub fn read(self, path: &Path) -> Result<Sources> {
        let names = self.numbered(match self.carried {
            Carried::Charges => &["q"][..],
            Carried::Dipoles => &["q", "dx", "dy", "dz"],
            Carried::Vortices => &["gx", "gy", "gz"],
        });
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        let column = |name| if name == ["q"] { CHARGE } else { name };
        let columns: Vec<Column> = names.chunks(1).map(column).collect();
        let (points, mut charges) = points::read_points_with(path, &columns)?;
        let mut dipoles = Vec::new();
        if self.carried == Carried::Dipoles {
            let split = |&[q, x, y, z]: &[f64; 4]| (q, DVec3::new(x, y, z));
            (charges, dipoles) = charges.as_chunks().0.iter().map(split).unzip();
        }
        Ok(Sources {
            points,
            charges,
            dipoles,
            kind: self,
        })
    }
}

type Summed = std::result::Result<Vec<f64>, rles_tree::Error>;

impl Sources {
    /// The rows of the result.
    pub fn sum(mut self, tree: &mut Tree, targets: Option<Vec<DVec3>>) -> Summed {
        if let (Some(vortices), 2) = (self.vortices(), self.kind.derivatives) {
            return tree.velocity_gradient(vortices).map(cast_vec);
        }
        // The tree has its own copy of the targets, and fresh memory is dear.
        let targets = targets.unwrap_or_else(|| std::mem::take(&mut self.points));
        let length = targets.len() * self.kind.sets * self.kind.width();
        let mut results: Vec<f64> = cast_vec(targets);
        results.truncate(length);
        results.reserve_exact(length - results.len());
        results.par_extend(repeat_n(0.0, length - results.len()));
        match self.vortices() {
            Some(vortices) => tree.velocity_into(vortices, cast_slice_mut(&mut results))?,
            None => tree.sum_into(self.strengths(), self.wanted(), &mut results)?,
        }
        Ok(results)
    }

    /// The same by the oracle.
    pub fn exact(&self, options: &Options, at: &[DVec3]) -> Summed {
        let points = &self.points;
        match (self.vortices(), self.kind.derivatives) {
            (Some(all), 1) => oracle::velocity(options, points, all, at).map(cast_vec),
            (Some(all), _) => oracle::velocity_gradient(options, points, all, at).map(cast_vec),
            (None, _) => {
                oracle::sum(options, points, self.strengths(), self.wanted(), at).map(only)
            }
        }
    }

    fn vortices(&self) -> Option<&[DVec3]> {
        (self.kind.carried == Carried::Vortices).then(|| cast_slice(&self.charges))
    }

    fn strengths(&self) -> Strengths<'_> {
        let charges = Strengths::charges(&self.charges).sets(self.kind.sets);
        match self.kind.carried {
            Carried::Dipoles => charges.with_dipoles(&self.dipoles),
            _ => charges,
        }
    }

    fn wanted(&self) -> Wanted {
        [Wanted::POTENTIALS, Wanted::FIELD, Wanted::HESSIAN][self.kind.derivatives]
    }
}

/// The one result that was wanted.
fn only(sums: Sums) -> Vec<f64> {
    let all = [
        sums.potentials,
        cast_vec(sums.field),
        cast_vec(sums.hessian),
    ];
    all.into_iter().max_by_key(Vec::len).unwrap_or_default()
}
