//! `rles sum`.

use crate::console;
use crate::kernel::{Kernel, count, number};
use crate::status::Status;
use crate::threads::Threads;
use rles_driver::sum::{self, Carried, Method, Request};
use rles_driver::{Result, Team};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  rles sum points.csv -o field.csv
  rles sum points.npy -o field.npy --tolerance 1e-9 --check 100
  rles sum points.npy -o field.npy --periodic 1,2,5 --core 0.01 --targets probes.csv
  rles sum dipoles.npy -o hessian.npy --dipoles --gradient --periodic 1,open,1.3
  rles sum vortices.csv -o velocity.csv --vortices --core 0.05";

/// Sum the field of point charges, Σ q (x − t) / 4π|x − t|³, at each target t
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The sources: a CSV file of x,y,z,q or an N×4 .npy array
    points: PathBuf,
    /// The result, a row a target: .csv or .npy
    #[arg(short, long, value_name = "OUT")]
    out: PathBuf,
    /// fmm, barnes-hut or direct
    #[arg(long, default_value = "fmm", value_parser = sum::method_named)]
    method: Method,
    /// The largest relative error: 1e-1 to 1e-12, or to 1e-6 for barnes-hut
    #[arg(long, default_value = "1e-6", value_parser = number, allow_hyphen_values = true)]
    tolerance: f64,
    #[command(flatten)]
    kernel: Kernel,
    /// Where to sum: a CSV file of x,y,z or an N×3 .npy array [default: the sources]
    #[arg(long, value_name = "FILE")]
    targets: Option<PathBuf>,
    /// Write the potential Σ q / 4π|x − t| in place of the field
    #[arg(long)]
    potential: bool,
    /// Write the gradient of the field, or of the velocity: nine numbers a target
    #[arg(long, visible_alias = "hessian", conflicts_with = "potential")]
    gradient: bool,
    /// Each source has a charge and a dipole: x,y,z,q,dx,dy,dz
    #[arg(long)]
    dipoles: bool,
    /// The sources are vortices, x,y,z,gx,gy,gz; write their velocity Σ Γ × (t − x) / 4π|t − x|³
    #[arg(long, conflicts_with_all = ["dipoles", "potential", "sets"])]
    vortices: bool,
    /// Each source has M sets of strengths, such as x,y,z,q1,q2; each set is summed by itself
    #[arg(long, value_name = "M", value_parser = count)]
    sets: Option<usize>,
    /// Print the error against the direct sum at N targets
    #[arg(long, value_name = "N", value_parser = count)]
    check: Option<usize>,
    #[command(flatten)]
    threads: Threads,
}

pub fn execute(args: Args) -> Result<Status> {
    Team::refuse_launch("`rles sum`")?;
    args.threads.start()?;
    let mut request = Request::default();
    request.points = args.points;
    request.targets = args.targets;
    request.out = args.out;
    request.options = args
        .kernel
        .options()
        .method(args.method)
        .tolerance(args.tolerance);
    request.potential = args.potential;
    request.gradient = args.gradient;
    request.sets = args.sets;
    request.carried = match (args.vortices, args.dipoles) {
        (true, _) => Carried::Vortices,
        (_, true) => Carried::Dipoles,
        _ => Carried::Charges,
    };
    request.check = args.check.unwrap_or(0);
    let summary = sum::run(&request)?;
    console::tell(format_args!(
        "summed {} sources at {} targets in {:.4} s; wrote {}",
        summary.sources,
        summary.targets,
        summary.time.as_secs_f64(),
        request.out.display()
    ));
    if let Some(error) = summary.missed_tolerance {
        console::tell(format_args!(
            "warning: the result cancels to almost nothing, at most targets or at all, so its \
             relative error may be {error:.0e}, above the tolerance; --check measures it"
        ));
    }
    if let Some(error) = summary.accuracy {
        console::print(format_args!(
            "relative L2 error {:.2e}, median {:.2e}, at {} targets",
            error.l2, error.median, error.targets
        ))?;
        if error.l2.max(error.median) > args.tolerance {
            console::tell(
                "warning: the error at these targets is above the tolerance; a relative error \
                 means little where the field cancels to nothing, or at very few targets",
            );
        }
    }
    Ok(Status::Done)
}
