//! Time and measured error of the sums, over methods, tolerances, sizes and clouds.

mod cloud;
mod problem;
mod results;

use crate::input::points;
use crate::output::write_atomically;
use crate::studies::sum::{check_room_for, refused, sample};
use crate::{Error, Result};
use problem::Problem;
use results::{Case, Results};
use rles_tree::{Method, Options};
use std::path::PathBuf;
use std::time::Duration;

pub use cloud::Cloud;

const DEFAULT_SIZES: [usize; 4] = [1_000, 10_000, 100_000, 1_000_000];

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

/// Runs the sweep, hands each line of its table to `print`, and writes the CSV and the plots.
pub fn run(sweep: &Sweep, mut print: impl FnMut(&str) -> Result<()>) -> Result<()> {
    let settings = sweep.settings()?;
    let own = sweep
        .points
        .as_deref()
        .map(points::read_sources)
        .transpose()?;
    let sizes = sweep.sizes(own.as_ref().map(|(points, _)| points.len()))?;
    check_room_for(sizes.last().copied().unwrap_or(0), 3)?;
    let mut results = Results::new();
    let save = |results: &Results| write_atomically(sweep.out.join("bench.csv"), results.csv());
    save(&results)?;
    print(&results.heading())?;
    let clouds = if own.is_some() {
        &[Cloud::Cube]
    } else {
        &sweep.clouds[..]
    };
    let (rounds, periods) = (sweep.rounds.max(1), sweep.kernel.periods());
    let samples = clouds
        .iter()
        .flat_map(|c| sizes.iter().map(move |s| (c, *s)));
    for (round, (cloud, size)) in (1..=rounds).flat_map(|r| samples.clone().map(move |s| (r, s))) {
        let is_lattice = *cloud == Cloud::Lattice;
        let (cloud, (sources, charges)) = match &own {
            Some((points, charges)) => {
                let rows = sample(points.len(), size).into_iter();
                ("file", rows.map(|row| (points[row], charges[row])).unzip())
            }
            None => (cloud.name(), cloud.points(size)),
        };
        let mut problem = Problem::new(sweep, sources, charges);
        let as_points = settings.iter().map(|setting| (setting, false));
        let by_fmm = |(method, _): &&(Method, _)| is_lattice && *method == Method::Fmm;
        let as_nodes = settings
            .iter()
            .filter(by_fmm)
            .map(|setting| (setting, true));
        for (&(method, tolerance), knows_lattice) in as_nodes.chain(as_points) {
            let case = Case {
                cloud,
                size,
                method,
                knows_lattice,
                tolerance,
            };
            let earlier = results.find(&case);
            let is_too_long = match round {
                1 => results.expected_seconds(&case) > sweep.longest.as_secs_f64(),
                _ => earlier.is_none(),
            };
            let line = if is_too_long {
                format!("{case}  left out: over the time limit")
            } else if knows_lattice && periods.iter().flatten().any(|&period| period != 1.0) {
                format!("{case}  left out: the lattice's period is 1")
            } else {
                results.record(problem.measure(case, earlier)?).to_string()
            };
            if round == rounds {
                print(&line)?;
            }
        }
        save(&results)?;
    }
    write_atomically(
        sweep.out.join("error-against-time.png"),
        results.error_against_time()?,
    )?;
    write_atomically(
        sweep.out.join("time-against-n.png"),
        results.time_against_size()?,
    )
}

impl Sweep {
    /// The pairs of method and tolerance. The direct sum has no tolerance.
    fn settings(&self) -> Result<Vec<(Method, Option<f64>)>> {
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

    fn sizes(&self, in_file: Option<usize>) -> Result<Vec<usize>> {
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
