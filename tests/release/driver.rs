use rles_driver::bench::{self, Cloud, Sweep};
use rles_driver::sum::{self, Accuracy, Method, Options};
use rles_driver::{
    Ending, Error, Estimate, Event, Existing, Observer, Request, Result, RunOptions, Settings,
    Summary, Team, Traffic, parse_duration, report, run, validate,
};
use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

type Print = fn(&str) -> Result<()>;

signatures! {
    Settings::load => (PathBuf, &[String]) -> Result<(Settings, Vec<String>)>;
    Settings::load => (&'static str, &[String]) -> Result<(Settings, Vec<String>)>;
    Settings::parse => (&str, &str, &[String]) -> Result<(Settings, Vec<String>)>;
    Settings::to_yaml => (&Settings) -> String;
    Settings::particles => (&Settings) -> usize;
    Settings::check_memory => (&Settings, &Team) -> Result<()>;
    Settings::estimate => (&Settings) -> Result<Estimate>;
    Estimate::warnings => (&Estimate) -> &[String];
    Team::solo => () -> Team;
    Team::world => () -> Result<Team>;
    Team::rank => (&Team) -> usize;
    Team::count => (&Team) -> usize;
    Team::is_leader => (&Team) -> bool;
    Team::agree => (&Team, Result<String>) -> Result<String>;
    Team::cores_a_rank => (&Team) -> usize;
    RunOptions::new => (&'static str) -> RunOptions;
    RunOptions::existing => (RunOptions, Existing) -> RunOptions;
    RunOptions::max_time => (RunOptions, Option<Duration>) -> RunOptions;
    run => (&Settings, &Team, &RunOptions, &mut dyn Observer) -> Result<Summary>;
    Log::request => (&mut Log) -> Request;
    report => (&Path) -> Result<PathBuf>;
    parse_duration => (&str) -> Result<Duration>;
    sum::run => (&sum::Request) -> Result<sum::Summary>;
    sum::method_named => (&str) -> Result<rles_tree::Method>;
    sum::number => (&str) -> Result<f64>;
    bench::run => (&Sweep, Print) -> Result<()>;
    Cloud::from_str => (&str) -> Result<Cloud>;
    validate::list => () -> Vec<String>;
    validate::run => (&validate::Request, Print) -> Result<usize>;
}

fields!(Summary {
    ending: Ending,
    step: u64,
    time: f64,
    steps_taken: u64,
    wall_time: Duration,
    timings: Vec<(String, Duration)>,
    traffic: Option<Traffic>,
});
fields!(Traffic {
    bytes: f64,
    messages: f64,
    exchanges: f64
});
fields!(sum::Request {
    points: PathBuf,
    targets: Option<PathBuf>,
    out: PathBuf,
    options: rles_tree::Options,
    potential: bool,
    check: usize,
});
fields!(sum::Summary {
    sources: usize,
    targets: usize,
    time: Duration,
    accuracy: Option<Accuracy>,
    missed_tolerance: Option<f64>,
});
fields!(Accuracy {
    targets: usize,
    l2: f64,
    median: f64
});
fields!(Sweep {
    out: PathBuf,
    clouds: Vec<Cloud>,
    points: Option<PathBuf>,
    sizes: Vec<usize>,
    methods: Vec<Method>,
    tolerances: Vec<f64>,
    kernel: Options,
    check: usize,
    longest: Duration,
    rounds: usize,
});
fields!(validate::Request { cases: Vec<String>, overrides: Vec<String>, out: PathBuf });

traits!(Settings, Estimate, RunOptions, Summary => Clone + Debug + Send + Sync);
traits!(Sweep, sum::Request, validate::Request => Clone + Debug + Default + Send + Sync);
traits!(Cloud, Ending, Existing, Request => Copy + Debug + Eq + Send + Sync);
traits!(Existing, Request => Default);
traits!(Accuracy, Traffic => Copy + Debug + PartialEq + Send + Sync);
traits!(Event, sum::Summary => Copy + Debug + Send + Sync);
traits!(Estimate => Display);
traits!(Team => Clone);
traits!(Error => std::error::Error + Clone + Eq + Send + Sync);

const _: [Cloud; 4] = [Cloud::Cube, Cloud::Lattice, Cloud::Sphere, Cloud::Plummer];
const _: [Ending; 3] = [Ending::Finished, Ending::OutOfTime, Ending::Stopped];
const _: [Existing; 3] = [Existing::Refuse, Existing::Resume, Existing::Overwrite];
const _: [Request; 3] = [Request::Continue, Request::Checkpoint, Request::Stop];
const _: [fn(String) -> Error; 2] = [Error::Input, Error::Failed];
const _: [Event; 2] = [Event::Note(""), Event::Warning("")];

/// An observer with only the method that the trait required then.
#[derive(Default)]
struct Log {
    began: Vec<(u64, f64, f64, bool)>,
    stepped: Vec<(u64, f64, f64, bool)>,
    saved: Vec<(u64, f64)>,
}

impl Observer for Log {
    fn notice(&mut self, event: Event<'_>) {
        match event {
            Event::Began {
                step,
                time,
                end,
                resumed,
                ..
            } => self.began.push((step, time, end, resumed)),
            Event::Stepped {
                step,
                time,
                energy,
                wrote_output,
                ..
            } => {
                self.stepped.push((step, time, energy, wrote_output));
            }
            Event::Saved { step, time, .. } => self.saved.push((step, time)),
            _ => {}
        }
    }
}

#[test]
fn a_program_runs_a_flow_and_hears_of_it() -> Result<()> {
    let config = "{viscosity: 0, initial: {velocity: [2, 0, 0]}, time: {end: 0.5, step: 0.25},
        domain: {min: [0, 0, 0], max: [8, 8, 8], spacing: 1, boundary: periodic}}";
    let (settings, _) = Settings::parse(config, "a stream", &["output.slices=[]".into()])?;
    let (folder, mut log) = (tempfile::tempdir().unwrap(), Log::default());
    let summary = run(
        &settings,
        &Team::solo(),
        &RunOptions::new(folder.path()),
        &mut log,
    )?;
    assert_eq!((summary.ending, summary.step), (Ending::Finished, 2));
    assert_eq!(log.began, [(0, 0.0, 0.5, false)]);
    assert_eq!(log.saved, [(0, 0.0), (2, 0.5)]);
    let (step, time, energy, wrote_output) = log.stepped[1];
    assert_eq!((step, time, wrote_output), (1, 0.25, false));
    assert!((energy - 2.0).abs() < 1e-6);
    Ok(())
}
