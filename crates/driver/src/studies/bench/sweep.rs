//! What a benchmark is asked to time.

use super::cloud::Cloud;
use crate::input::points;
use crate::studies::sum::refused;
use crate::{Error, Result};
use rles_tree::{Method, Options};
use std::path::PathBuf;
use std::time::Duration;

pub(super) const DEFAULT_SIZES: [usize; 4] = [1_000, 10_000, 100_000, 1_000_000];

/// The cases to time: every cloud at every size, by every method at every tolerance.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sweep {
    /// The folder for `bench.csv` and the plots.
    pub out: PathBuf,
    /// The built-in clouds.
    pub clouds: Vec<Cloud>,
    /// A table of `x, y, z, q` to use in their place; smaller sizes are samples of it.
    pub points: Option<PathBuf>,
    /// The numbers of points; if empty, powers of ten up to a million or to the table's size.
    pub sizes: Vec<usize>,
    /// The methods.
    pub methods: Vec<Method>,
    /// The tolerances; each method takes those in its range.
    pub tolerances: Vec<f64>,
    /// The core and the periodic box.
    pub kernel: Options,
    /// The number of targets at which errors are measured.
    pub check: usize,
    /// A case is left out if the size before it says that it would take longer.
    pub longest: Duration,
    /// How often the whole sweep runs, once at least. Each case keeps its best time.
    pub rounds: usize,
}

impl Sweep {
    /// The pairs of method and tolerance. The direct sum has no tolerance.
    pub(super) fn settings(&self) -> Result<Vec<(Method, Option<f64>)>> {
        self.kernel.check().map_err(refused)?;
        let check = |method, tolerance| self.kernel.method(method).tolerance(tolerance).check();
        let trees = || {
            self.methods
                .iter()
                .filter(|method| **method != Method::Direct)
        };
        for &tolerance in &self.tolerances {
            check(Method::Fmm, tolerance).map_err(refused)?;
        }
        let all = trees().flat_map(|&method| self.tolerances.iter().map(move |&t| (method, t)));
        let in_range = all.clone().filter(|&(method, t)| check(method, t).is_ok());
        let mut settings: Vec<_> = in_range.map(|(method, t)| (method, Some(t))).collect();
        if settings.is_empty() {
            all.clone()
                .try_for_each(|(method, t)| check(method, t))
                .map_err(refused)?;
        }
        if self.methods.contains(&Method::Direct) {
            settings.push((Method::Direct, None));
        }
        Ok(settings)
    }

    pub(super) fn sizes(&self, in_file: Option<usize>) -> Result<Vec<usize>> {
        let mut sizes = self.sizes.clone();
        if sizes.is_empty() {
            let fits = |size: &usize| in_file.is_none_or(|count| 2 * size <= count);
            sizes.extend(DEFAULT_SIZES.into_iter().filter(fits).chain(in_file));
        }
        sizes.sort_unstable();
        sizes.dedup();
        let most = in_file.unwrap_or(points::MOST_ROWS as usize);
        match sizes.iter().find(|size| !(1..=most).contains(size)) {
            Some(_) if most == 0 => Err(Error::Input("the file holds no points to time".into())),
            Some(size) => Err(Error::Input(format!(
                "a size must be from 1 to {most}, not {size}"
            ))),
            None => Ok(sizes),
        }
    }
}
