//! Time and measured error of the sums, over methods, tolerances, sizes and clouds.

mod cloud;
mod problem;
mod results;
mod sweep;

use crate::Result;
use crate::input::points;
use crate::output::write_atomically;
use crate::studies::sum::{check_room_for, sample};
use problem::Problem;
use results::{Case, Results};
use rles_tree::Method;
pub use sweep::Sweep;

pub use cloud::Cloud;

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
