//! `rles bench`.

use crate::console;
use crate::kernel::{Kernel, count, number};
use crate::status::Status;
use crate::threads::Threads;
use rles_driver::bench::{self, Cloud, Sweep};
use rles_driver::sum::{Method, method_named};
use rles_driver::{Result, Team};
use std::path::PathBuf;
use std::time::Duration;

const EXAMPLES: &str = "\
Examples:
  rles bench
  rles bench --clouds plummer --sizes 1e6 --methods fmm --tolerances 1e-3,1e-6 --threads 1
  rles bench --clouds lattice --methods fmm --tolerances 1e-3,1e-6 --periodic 1
  rles bench --points stars.npy --out stars-bench";

/// Time the sums and measure their errors, over methods, tolerances, sizes and clouds
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The folder for bench.csv and the plots
    #[arg(short, long, value_name = "DIR", default_value = "out/bench")]
    out: PathBuf,
    /// Any of fmm, barnes-hut and direct
    #[arg(long, alias = "method", value_delimiter = ',', value_parser = method_named)]
    #[arg(default_value = "fmm,barnes-hut,direct")]
    methods: Vec<Method>,
    /// Each method takes those within its range
    #[arg(long, alias = "tolerance", value_delimiter = ',', value_parser = number)]
    #[arg(
        default_value = "1e-2,1e-3,1e-6,1e-9,1e-12",
        allow_hyphen_values = true
    )]
    tolerances: Vec<f64>,
    /// Numbers of points [default: 1e3,1e4,1e5,1e6, or up to all of --points]
    #[arg(long, alias = "size", value_delimiter = ',', value_parser = count)]
    sizes: Vec<usize>,
    /// Any of cube, lattice, sphere and plummer; on the lattice, fmm also times the sum over lattices
    #[arg(
        long,
        alias = "cloud",
        value_delimiter = ',',
        default_value = "cube,plummer"
    )]
    clouds: Vec<Cloud>,
    /// Your own points in place of the clouds: a CSV file of x,y,z,q or an N×4 .npy array
    #[arg(long, value_name = "FILE", conflicts_with = "clouds")]
    points: Option<PathBuf>,
    #[command(flatten)]
    kernel: Kernel,
    /// Measure errors at N targets
    #[arg(long, value_name = "N", default_value = "500", value_parser = count)]
    check: usize,
    /// Leave out a case that the size before it shows would take longer
    #[arg(long, value_name = "SECONDS", default_value = "8", value_parser = count)]
    limit: usize,
    /// Run the whole sweep N times and keep each case's best time, which evens out a busy machine
    #[arg(long, value_name = "N", default_value = "1", value_parser = count)]
    rounds: usize,
    #[command(flatten)]
    threads: Threads,
}

pub fn execute(args: Args) -> Result<Status> {
    Team::refuse_launch("`rles bench`")?;
    args.threads.start()?;
    let mut sweep = Sweep::default();
    sweep.out = args.out;
    sweep.clouds = args.clouds;
    sweep.points = args.points;
    sweep.sizes = args.sizes;
    sweep.methods = args.methods;
    sweep.tolerances = args.tolerances;
    sweep.kernel = args.kernel.options();
    sweep.check = args.check;
    sweep.longest = Duration::from_secs(args.limit as u64);
    sweep.rounds = args.rounds;
    if args.rounds > 1 {
        console::tell(format_args!(
            "the rows appear in the last of {} rounds",
            args.rounds
        ));
    }
    bench::run(&sweep, |line| console::print(line))?;
    console::tell(format_args!(
        "wrote bench.csv, error-against-time.png and time-against-n.png in {}",
        sweep.out.display()
    ));
    Ok(Status::Done)
}
