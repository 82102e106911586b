//! Times one case, and measures its error.

use super::cloud::lattice_side;
use super::results::{Case, Measured};
use super::sweep::Sweep;
use crate::Result;
use crate::studies::sum::{Accuracy, flat, refused, sample};
use glam::DVec3;
use rles_tree::{LatticeSum, Options, Tree, oracle};
use std::borrow::Cow;
use std::time::{Duration, Instant};

/// A quick case runs again for this long, and its best time counts.
const REPEAT_FOR: Duration = Duration::from_millis(200);

type Summed = std::result::Result<Field, rles_tree::Error>;

/// A field as its sum returns it.
enum Field {
    Vectors(Vec<DVec3>),
    Components([Vec<f64>; 3]),
}

impl Field {
    fn flat(self, count: usize) -> Vec<f64> {
        match self {
            Self::Vectors(vectors) => flat(vectors),
            Self::Components([x, y, z]) => (0..count).flat_map(|n| [x[n], y[n], z[n]]).collect(),
        }
    }
}

/// Points and charges, with the exact field at some of them.
pub(super) struct Problem {
    kernel: Options,
    sources: Vec<DVec3>,
    charges: Vec<f64>,
    rows: Vec<usize>,
    /// Summed when it is first needed.
    exact: Option<Vec<f64>>,
}

impl Problem {
    pub fn new(sweep: &Sweep, sources: Vec<DVec3>, charges: Vec<f64>) -> Self {
        Self {
            kernel: sweep.kernel,
            rows: sample(sources.len(), sweep.check.max(1)),
            sources,
            charges,
            exact: None,
        }
    }

    /// The case's best time, now or `earlier`. Its error is the same every time.
    pub fn measure(&mut self, case: Case, earlier: Option<Measured>) -> Result<Measured> {
        let options = self.kernel.method(case.method);
        let options = options.tolerance(case.tolerance.unwrap_or(1e-12));
        let first = Instant::now();
        let mut seconds = earlier.map_or(f64::INFINITY, |row| row.seconds);
        let field = loop {
            let start = Instant::now();
            let field = match case.knows_lattice {
                true => self.field_on_lattice(&options),
                false => self.field_of_points(&options),
            };
            let field = field.map_err(refused)?;
            seconds = seconds.min(start.elapsed().as_secs_f64());
            if first.elapsed() > REPEAT_FOR {
                break field;
            }
        };
        let accuracy = match earlier {
            Some(row) => row.accuracy,
            None => self.accuracy(&field.flat(self.sources.len()))?,
        };
        Ok(Measured {
            case,
            seconds,
            accuracy,
        })
    }

    fn field_of_points(&self, options: &Options) -> Summed {
        let field = Tree::new(options, &self.sources)?.field(&self.charges);
        field.map(Field::Vectors)
    }

    /// The nodes of the cube that the points leave out have no charge.
    fn field_on_lattice(&self, options: &Options) -> Summed {
        let side = lattice_side(self.sources.len());
        let spacing = DVec3::splat(1.0 / side as f64);
        let periodic = options.periods().map(|period| period.is_some());
        let mut charges = Cow::from(&self.charges);
        if charges.len() < side.pow(3) {
            charges.to_mut().resize(side.pow(3), 0.0);
        }
        let field = LatticeSum::dense(options, [side; 3], spacing, periodic)?.field(&charges);
        field.map(Field::Components)
    }

    fn accuracy(&mut self, field: &[f64]) -> Result<Accuracy> {
        let exact = match &self.exact {
            Some(exact) => exact,
            None => {
                let at: Vec<DVec3> = self.rows.iter().map(|&row| self.sources[row]).collect();
                let exact = oracle::field(&self.kernel, &self.sources, &self.charges, &at);
                self.exact.insert(flat(exact.map_err(refused)?))
            }
        };
        Ok(Accuracy::at(&self.rows, field, exact))
    }
}
