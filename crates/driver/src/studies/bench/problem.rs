//! Times one case, and measures its error.

use super::Sweep;
use super::results::{Case, Measured};
use crate::Result;
use crate::studies::sum::{Accuracy, flat, refused, sample};
use glam::DVec3;
use rles_tree::{Options, Tree, oracle};
use std::time::{Duration, Instant};

/// A quick case runs again for this long, and its best time counts.
const REPEAT_FOR: Duration = Duration::from_millis(200);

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
            let mut tree = Tree::new(&options, &self.sources).map_err(refused)?;
            let field = tree.field(&self.charges).map_err(refused)?;
            seconds = seconds.min(start.elapsed().as_secs_f64());
            if first.elapsed() > REPEAT_FOR {
                break field;
            }
        };
        let accuracy = match earlier {
            Some(row) => row.accuracy,
            None => self.accuracy(&flat(field))?,
        };
        Ok(Measured {
            case,
            seconds,
            accuracy,
        })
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
