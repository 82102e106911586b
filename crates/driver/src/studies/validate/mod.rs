//! Reference flows, run and compared with their known answers.

mod bodies;
mod channel;
mod closure;
mod convergence;
mod exact;
mod finding;
mod free_bodies;
mod inflows;
mod lab;
mod levels;
mod open_faces;
mod paper;
mod rings;
mod scalars;
mod shear_layer;
mod solids;
mod surfaces;
mod taylor_green;
mod tracers;
mod turbulence;
mod unbounded;
mod wake;
mod walls;

use crate::output::plot;
use crate::output::write_atomically;
use crate::{Error, Existing, Result};
use finding::Findings;
use lab::Lab;
use std::path::PathBuf;

type Run = fn(&mut Lab) -> Result<Findings>;

struct Case {
    name: &'static str,
    about: &'static str,
    is_quick: bool,
    run: Run,
}

const fn quick(name: &'static str, about: &'static str, run: Run) -> Case {
    Case {
        name,
        about,
        is_quick: true,
        run,
    }
}

const fn slow(name: &'static str, about: &'static str, run: Run) -> Case {
    Case {
        is_quick: false,
        ..quick(name, about, run)
    }
}

/// The scheme's constants were chosen on the flows whose cases start with these names.
const FITTED: [&str; 11] = [
    "heaving-ellipse",
    "ring-through-zone",
    "half-finer",
    "thin-plate",
    "unbounded-ring",
    "dipole-adapted",
    "moving-levels",
    "taylor-green",
    "grid-turbulence",
    "steady-turbulence",
    "vortex-ring",
];

const CASES: &[Case] = &[
    quick(
        "shear-layer",
        "an unstable shear layer, against linear theory",
        shear_layer::periodic,
    ),
    quick(
        "abc",
        "ABC flow at 16³ and 32³, also in a stream",
        exact::abc,
    ),
    quick(
        "kolmogorov",
        "Kolmogorov flow from rest to its steady state",
        exact::kolmogorov,
    ),
    quick(
        "gradient-force",
        "a force whose gradient part must move nothing",
        exact::gradient_force,
    ),
    quick(
        "stream",
        "a uniform stream and force in an open box",
        exact::stream,
    ),
    quick(
        "taylor-green",
        "Taylor-Green at Re = 1600 on 64³, against DNS",
        taylor_green::coarse,
    ),
    quick(
        "vortex-ring",
        "a viscous ring in an open, following box",
        rings::single,
    ),
    slow("abc-64", "ABC flow at 32³ and 64³", exact::abc_fine),
    slow(
        "paper",
        "the paper's laminar and turbulent cases",
        paper::both,
    ),
    slow(
        "taylor-green-expected",
        "64³ with expected diffusion",
        taylor_green::expected,
    ),
    slow(
        "taylor-green-steps",
        "64³ with other steps and awkward outputs",
        taylor_green::steps,
    ),
    slow(
        "taylor-green-inviscid",
        "64³ at Re = 5000 and with no viscosity",
        taylor_green::inviscid,
    ),
    slow("taylor-green-128", "128³, against DNS", taylor_green::fine),
    slow(
        "taylor-green-128-halved",
        "128³ with the step halved",
        taylor_green::fine_halved,
    ),
    quick(
        "grid-turbulence",
        "decaying turbulence on 32³, against measurements",
        turbulence::decaying,
    ),
    slow(
        "grid-turbulence-lattices",
        "32³, 48³ and 64³, with two seeds",
        turbulence::decaying_lattices,
    ),
    slow(
        "grid-turbulence-halved",
        "those six with the step halved",
        turbulence::decaying_halved,
    ),
    slow(
        "steady-turbulence",
        "driven turbulence on 64³, against Kolmogorov's law",
        turbulence::steady,
    ),
    slow(
        "steady-turbulence-halved",
        "the same with the step halved",
        turbulence::steady_halved,
    ),
    slow(
        "closure",
        "resolved flows with and without the closure",
        closure::resolved_flows,
    ),
    slow(
        "leapfrog",
        "two rings on one axis pass through each other",
        rings::leapfrog,
    ),
    slow(
        "pressure-tolerance",
        "the flow's error against the pressure sum's",
        exact::tolerance,
    ),
    quick(
        "parallel-flows",
        "Poiseuille, Couette and an oscillating wall, from rest",
        walls::parallel,
    ),
    quick(
        "added-mass",
        "a sphere accelerated from rest",
        solids::added_mass,
    ),
    quick(
        "rotor",
        "the viscous torque on a cylinder that turns in a tank",
        solids::rotor,
    ),
    slow(
        "disc",
        "the added mass of a disc of no thickness",
        solids::disc,
    ),
    slow(
        "heaving-ellipse",
        "a thin ellipse that heaves, against far shorter steps",
        solids::heaving_ellipse,
    ),
    slow(
        "thin-plate",
        "the lift of a thin plate at Re = 100",
        solids::thin_plate,
    ),
    quick(
        "unbounded-shear-layer",
        "a shear layer alone in space, against linear theory",
        shear_layer::unbounded,
    ),
    slow(
        "unbounded-ring",
        "the viscous ring in all of space",
        unbounded::ring,
    ),
    slow(
        "unbounded-ring-variants",
        "on a slant, with a lower threshold, with independent noise",
        unbounded::ring_variants,
    ),
    slow(
        "far-rings",
        "the cost of two rings 1000 radii apart",
        unbounded::far_rings,
    ),
    slow(
        "ring-collision",
        "two rings meet head on and spread",
        unbounded::collision,
    ),
    slow(
        "mixing-layer",
        "the growth of a turbulent mixing layer",
        unbounded::mixing_layer,
    ),
    slow(
        "leapfrog-break-up",
        "whether the flow or the lattice breaks leapfrogging rings up",
        unbounded::leapfrog,
    ),
    slow(
        "slip-box",
        "an eighth of the Taylor-Green vortex between slip walls",
        walls::slip_box,
    ),
    slow("cavity", "a square cavity at Re = 1000", walls::cavity),
    slow("dipole", "a dipole hits a wall", walls::dipole),
    slow(
        "dipole-adapted",
        "the same on levels",
        walls::adapted_dipole,
    ),
    slow(
        "channel",
        "turbulent channel flow, against DNS",
        channel::turbulent,
    ),
    slow(
        "sphere",
        "drag and wake of a sphere at Re = 100",
        bodies::sphere,
    ),
    slow(
        "sphere-variants",
        "from an STL file, shifted, with the step halved, and towed",
        bodies::sphere_variants,
    ),
    slow(
        "sphere-300",
        "a sphere that sheds at Re = 300",
        bodies::shedding_sphere,
    ),
    slow(
        "cylinder",
        "a cylinder that sheds at Re = 100",
        bodies::cylinder,
    ),
    slow(
        "cylinder-40",
        "a cylinder's steady wake at Re = 40",
        bodies::steady_cylinder,
    ),
    quick(
        "open-faces",
        "a wake, a boundary layer and a duct cross a face",
        open_faces::in_a_plane,
    ),
    slow(
        "open-faces-3d",
        "a sphere's wake and a ring cross a face",
        open_faces::in_space,
    ),
    slow(
        "moving-levels",
        "a shaken and a towed cylinder, against one level",
        levels::moving_bodies,
    ),
    slow(
        "ring-through-zone",
        "the viscous ring through a coarser zone",
        levels::ring_through_zone,
    ),
    slow(
        "half-finer",
        "decaying turbulence with half the box a level finer",
        levels::half_finer,
    ),
    slow(
        "channel-cylinder",
        "Schäfer and Turek's steady cylinder",
        inflows::steady_cylinder,
    ),
    slow(
        "channel-cylinder-shedding",
        "the same at five times the speed",
        inflows::shedding_cylinder,
    ),
    slow(
        "step",
        "a backward-facing step at Re = 100 and 400",
        inflows::step,
    ),
    slow(
        "plate",
        "a flat plate's friction, against Blasius's",
        inflows::plate,
    ),
    quick(
        "eddies",
        "the intensity and the pressure of a turbulent inflow",
        inflows::eddies,
    ),
    slow(
        "heated-cavity",
        "a square with a hot wall, at Ra = 10⁵ and 10⁶",
        scalars::cavity,
    ),
    quick(
        "convection",
        "the onset of Rayleigh-Bénard convection",
        scalars::onset,
    ),
    slow(
        "heated-cylinder",
        "a cylinder's loss of heat at Re = 40",
        scalars::heated_cylinder,
    ),
    slow(
        "dye",
        "a sharp dye in the Taylor-Green vortex",
        scalars::dye,
    ),
    slow(
        "stratified",
        "a stratified fluid on levels, at rest and in a wave",
        scalars::stratified,
    ),
    quick("ekman", "a rotating boundary layer", scalars::ekman),
    slow(
        "tracers",
        "passive and heavy tracers in ABC flow",
        tracers::abc,
    ),
    slow(
        "convergence",
        "the error bars of `rles converge` on ten known flows",
        convergence::ten_flows,
    ),
    slow(
        "cylinder-surface",
        "the stress on a cylinder at Re = 40",
        surfaces::cylinder,
    ),
    slow(
        "sphere-surface",
        "the stress on a sphere at Re = 100",
        surfaces::sphere,
    ),
    slow(
        "turning-sphere",
        "the shear on a sphere that turns in a shell",
        surfaces::turning_sphere,
    ),
    slow(
        "let-go",
        "the first acceleration of light and heavy spheres",
        free_bodies::let_go,
    ),
    slow(
        "settling",
        "four spheres settle in a tank, against measurements",
        free_bodies::settling,
    ),
    slow(
        "spring",
        "a cylinder on a spring at Re = 150",
        free_bodies::spring,
    ),
    slow(
        "steered",
        "a steered cylinder, against its formula",
        free_bodies::steered,
    ),
    slow(
        "sphere-3700",
        "a turbulent wake, against DNS; it takes hours",
        wake::turbulent_sphere,
    ),
];

/// What to validate.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Request {
    /// Names of cases, `quick` or `all`; none is `quick`.
    pub cases: Vec<String>,
    /// `KEY=VALUE` settings laid over those of every run.
    pub overrides: Vec<String>,
    /// The folder for the plots and `validation.csv`.
    pub out: PathBuf,
    /// Whether a case that keeps checkpoints there goes on from them.
    pub resume: bool,
}

/// A line for each case: its name, whether it is in the quick set, whether the scheme's
/// constants were fitted to its flow, and what it runs.
pub fn list() -> Vec<String> {
    let line = |case: &Case| {
        let is_fitted = FITTED.iter().any(|flow| case.name.starts_with(flow))
            || ["sphere", "sphere-variants"].contains(&case.name);
        format!(
            "{:26}{:7}{:8}{}",
            case.name,
            if case.is_quick { "quick" } else { "" },
            if is_fitted { "fitted" } else { "" },
            case.about
        )
    };
    CASES.iter().map(line).collect()
}

/// Runs the cases, gives `print` each line of the table as it comes, and returns the number of misses.
pub fn run(request: &Request, mut print: impl FnMut(&str) -> Result<()>) -> Result<usize> {
    let cases = chosen(&request.cases)?;
    let existing = match request.resume {
        true => Existing::Resume,
        false => Existing::Overwrite,
    };
    let mut lab = Lab::new(&request.overrides, request.out.clone(), existing);
    let (mut table, mut misses) = (vec![finding::COLUMNS.map(str::to_owned)], 0);
    let table_path = request.out.join("validation.csv");
    write_atomically(&table_path, &finding::csv(&table)?)?;
    print(&finding::aligned(&table[0]))?;
    for case in cases {
        let findings = match (case.run)(&mut lab) {
            Err(Error::Failed(why)) => Findings::of_failure(&why),
            outcome => outcome?,
        };
        for finding in &findings.rows {
            let row = finding.row(case.name);
            print(&finding::aligned(&row))?;
            misses += usize::from(!finding.holds());
            table.push(row);
        }
        write_atomically(&table_path, &finding::csv(&table)?)?;
        if !findings.charts.is_empty() {
            let picture = request.out.join(format!("{}.png", case.name));
            write_atomically(&picture, &plot::png(&findings.charts)?)?;
        }
    }
    Ok(misses)
}

fn chosen(names: &[String]) -> Result<Vec<&'static Case>> {
    let picks = |name: &String, case: &Case| {
        let name = name.to_lowercase().replace('_', "-");
        match name.as_str() {
            "quick" => case.is_quick,
            "all" => true,
            name => name == case.name,
        }
    };
    if let Some(name) = names
        .iter()
        .find(|name| !CASES.iter().any(|case| picks(name, case)))
    {
        let known = Vec::from_iter(CASES.iter().map(|case| case.name)).join(", ");
        return Err(Error::Input(format!(
            "there is no case `{name}`; choose from quick, all, {known}"
        )));
    }
    let is_wanted = |case: &&Case| {
        names.iter().any(|name| picks(name, case)) || (names.is_empty() && case.is_quick)
    };
    Ok(CASES.iter().filter(is_wanted).collect())
}
