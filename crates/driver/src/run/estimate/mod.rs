//! What a run will cost, found without running it.

mod trial;

use crate::input::config::boundary_text;
use crate::input::initial;
use crate::input::initial::Sampled;
use crate::input::limits::PARTICLES;
use crate::output::{bytes_to_draw, surfaces};
use crate::resolution::Resolution;
use crate::run::memory;
use crate::settings::{Initial, Preset};
use crate::text::rounded;
use crate::{Error, Result, Settings, Team};
use glam::DVec3;
use rles_filter::Lattice;
use rles_tree::Method;
use std::fmt;
use std::ops::Range;

/// Of a larger lattice, only the middle planes are sampled.
const MOST_SAMPLED_NODES: usize = 1 << 24;
const AVERAGE_BYTES_A_NODE: f64 = 100.0;
/// Its stack, and the tiles of a block.
const BYTES_A_THREAD: f64 = 6e6;
const BYTES_A_TRACER: f64 = 150.0;
const SPECTRUM_BYTES_A_NODE: f64 = 30.0;
/// Past this many particles a direct pressure sum costs more than the rest of the step.
const MOST_DIRECT_PARTICLES: usize = 20_000;
/// A fixed step times the largest velocity gradient earns a warning above this.
const SAFE_STRAIN_A_STEP: f64 = 1.5;

const BYTES_A_SECOND: f64 = 3e8;
const SECONDS_A_FIGURE: f64 = 0.12;

/// Of more bodies than this, only the worst resolved is shown.
const MOST_LISTED_BODIES: usize = 10;

/// The size and cost of a run. It displays as a table.
#[derive(Clone, Debug)]
pub struct Estimate {
    lattice: Lattice,
    boundary: String,
    /// What the particles follow, if their number changes.
    followed: Option<&'static str>,
    bodies: Vec<Resolution>,
    particles: usize,
    /// `None` if the step is automatic and the field was not sampled.
    steps: Option<f64>,
    is_step_automatic: bool,
    step_seconds: f64,
    /// Of all but the writing, by a trial.
    timed_seconds: Option<f64>,
    writing_seconds: f64,
    /// The time that this machine takes, over that of the one that the usual costs are from.
    slowness: f64,
    outputs: usize,
    memory: f64,
    disk: f64,
    threads: usize,
    warnings: Vec<String>,
}

impl Settings {
    /// Refuses a run that would not fit in the memory that is free. Every rank calls it.
    pub fn check_memory(&self, team: &Team) -> Result<()> {
        let is_sampled = !self.is_sparse() || self.initial.needs_box();
        self.check_memory_for(team, self.lattice.nodes() * usize::from(is_sampled))
    }

    fn check_memory_for(&self, team: &Team, nodes: usize) -> Result<()> {
        let planes = self.lattice.counts[2];
        let share = team.planes_of(team.rank(), planes).len() as f64 / planes as f64;
        let share = (share * f64::from(!self.is_unbounded())).max(1.0 / team.count() as f64);
        let needed = share * self.bytes_a_node() * nodes as f64 + self.fixed_bytes();
        let Some(room) = room_of_each(team).filter(|room| needed > *room) else {
            return Ok(());
        };
        let zones = if self.zones.is_empty() {
            ""
        } else {
            "smaller domain.zones, "
        };
        let whose = if team.count() > 1 { " a rank" } else { "" };
        Err(Error::Input(format!(
            "{}: {} particles need about {} of memory{whose}, past the limit of {} that is free; \
             use a larger spacing, {zones}or more machines with MPI",
            self.given.spacing_label,
            nodes * self.scheme.copies,
            memory::shown(needed),
            memory::shown(room),
        )))
    }

    /// The particles that the memory now free has room for. Every rank calls it.
    pub(crate) fn most_particles(&self, team: &Team) -> f64 {
        let room = -team.max(-room_of_each(team).unwrap_or(f64::MAX));
        let nodes =
            (room - self.fixed_bytes()).max(0.0) / self.bytes_a_node() * team.count() as f64;
        (nodes * self.scheme.copies as f64).min(PARTICLES)
    }

    /// Samples the initial field and the force, refusing what a run would, and sizes the run.
    pub fn estimate(&self) -> Result<Estimate> {
        let planes = self.planes_to_sample();
        let sampled = initial::sample(self, planes.clone())?;
        let mut warnings = sampled.warnings.clone();
        let bodies = self.resolutions(sampled.stream());
        warnings.extend(Resolution::warning(&bodies, |_| String::new()));
        if planes.len() < self.lattice.counts[2] {
            warnings.push(format!(
                "the lattice is large, so the initial field was checked on only {} of its planes",
                planes.len()
            ));
        }
        let steepest = match sampled.is_vorticity {
            _ if sampled.vortices.is_some() => self.peak_vorticity(),
            true => largest(&sampled.field, DVec3::ZERO),
            false => steepest_gradient(&self.lattice, &sampled.field),
        };
        let everywhere = [[
            self.lattice.origin,
            self.lattice.origin + self.lattice.sides(),
        ]];
        let boxes = (sampled.vortices.as_ref()).map_or(&everywhere[..], |of| &of.boxes);
        let on_levels = self.setup().nodes_around(boxes);
        let [all_nodes, stepped] = on_levels.map_err(|e| Error::Input(e.to_string()))?;
        let nodes = match self.is_unbounded() || self.is_refined() {
            true => stepped as usize,
            false => self.lattice.nodes(),
        };
        warnings.extend(self.doubts(steepest));
        warnings.extend(
            self.check_memory_for(&Team::solo(), all_nodes as usize)
                .err()
                .map(|e| e.to_string()),
        );

        let automatic = || self.typical_step(&sampled, &bodies, steepest);
        let step = self.time_step.or((!planes.is_empty()).then(automatic));
        let disk = self.output_bytes(nodes) + surfaces::bytes(self);
        Ok(Estimate {
            lattice: self.lattice,
            boundary: boundary_text(&self.faces),
            followed: match self.is_refined() {
                true => Some("levels that follow the flow"),
                false => self
                    .is_unbounded()
                    .then_some("blocks that follow the vorticity"),
            },
            bodies,
            particles: if self.is_refined() {
                all_nodes as usize
            } else {
                nodes
            } * self.scheme.copies,
            steps: step.map(|step| self.steps_of(step)),
            is_step_automatic: self.time_step.is_none(),
            step_seconds: self.setup().seconds_a_node() * stepped
                / rayon::current_num_threads() as f64,
            timed_seconds: None,
            slowness: 1.0,
            writing_seconds: disk / BYTES_A_SECOND
                + SECONDS_A_FIGURE * (self.output.slices.len() * self.output.stops.len()) as f64,
            outputs: self.output.times.len(),
            memory: self.bytes_a_node() * all_nodes + self.fixed_bytes(),
            disk,
            threads: rayon::current_num_threads(),
            warnings,
        })
    }

    fn steps_of(&self, step: f64) -> f64 {
        let intervals = self.output.stops.array_windows();
        let steps = intervals.map(|[from, to]| ((to - from) / step - 1e-9).ceil().max(1.0));
        steps.fold(0.0, |sum, steps| sum + steps)
    }

    /// An automatic step moves the flow by about a cell, or turns it by about a radian.
    fn typical_step(&self, sampled: &Sampled, bodies: &[Resolution], steepest: f64) -> f64 {
        let (h, field) = (self.lattice.mean_spacing(), &sampled.field);
        let mean = field.iter().sum::<DVec3>() / field.len() as f64;
        let speed = f64::from(!sampled.is_vorticity) * largest(field, mean);
        let slides = self
            .faces
            .iter()
            .flatten()
            .flat_map(|face| face.velocity.iter().flatten());
        let walls = slides.map(|slide| {
            slide
                .at(
                    self.lattice.origin + 0.5 * self.lattice.sides(),
                    self.end_time,
                )
                .abs()
        });
        let speed = walls
            .chain(bodies.iter().map(|body| body.speed))
            .fold(speed, f64::max);
        let rates = [speed / h, steepest, 2.0 * self.viscosity / (h * h)];
        rates.into_iter().fold(0.0, f64::max).recip()
    }

    /// Of the rings or the tubes.
    fn peak_vorticity(&self) -> f64 {
        let peak =
            |circulation: f64, core: f64| circulation.abs() / (std::f64::consts::PI * core * core);
        match &self.initial {
            Initial::Rings(rings) => rings
                .iter()
                .map(|of| peak(of.circulation, of.core))
                .fold(0.0, f64::max),
            Initial::Tubes(tubes) => tubes
                .iter()
                .map(|of| peak(of.circulation, of.core))
                .fold(0.0, f64::max),
            _ => 0.0,
        }
    }

    fn bytes_a_node(&self) -> f64 {
        let averages = AVERAGE_BYTES_A_NODE * if self.is_unbounded() { 4.0 } else { 1.0 };
        self.setup().bytes_a_node()
            + f64::from(self.output.average_from.is_some()) * averages
            + f64::from(self.output.spectra) * SPECTRUM_BYTES_A_NODE
    }

    /// What a rank takes whatever the flow's size.
    fn fixed_bytes(&self) -> f64 {
        let tracers = self
            .tracers
            .iter()
            .map(|of| of.kind.released_by(self.end_time));
        bytes_to_draw(self.output.slices.len())
            + BYTES_A_TRACER * tracers.sum::<f64>()
            + BYTES_A_THREAD * (2 + rayon::current_num_threads()) as f64
    }

    /// Of the VTK files before any compression: 9 values a node, as many again for its place and
    /// its cell in an unbounded flow, and 15 a particle.
    fn output_bytes(&self, nodes: usize) -> f64 {
        let a_particle = 15 * usize::from(self.output.particles) * self.scheme.copies;
        let values = (9
            + self.scalars.len()
            + 9 * usize::from(self.is_unbounded() || self.is_refined())
            + a_particle)
            * nodes;
        let bytes = if self.output.is_single { 4.0 } else { 8.0 };
        bytes * values as f64 * self.output.times.len() as f64
    }

    fn planes_to_sample(&self) -> Range<usize> {
        let all = self.lattice.counts[2];
        let count = match MOST_SAMPLED_NODES / self.lattice.plane_nodes() {
            count if count >= all => all,
            // One plane of a spectrum takes nearly as long as all of them.
            _ if matches!(self.initial, Initial::Spectrum(_)) => 0,
            _ if self.is_sparse() && !self.initial.needs_box() => all,
            count => count,
        };
        let first = (all - count) / 2;
        first..first + count
    }

    fn doubts(&self, steepest: f64) -> Vec<String> {
        let mut doubts = Vec::new();
        if self.scheme.preset == Preset::Paper {
            doubts.push(
                "scheme.preset: `paper` diverges on most flows, the paper's own among them; \
                 `stable` does not"
                    .into(),
            );
        }
        if self
            .time_step
            .is_some_and(|step| step * steepest > SAFE_STRAIN_A_STEP)
        {
            doubts.push(format!(
                "time.step: too long for the initial field, and the run may diverge; use `auto`, \
                 or at most {}",
                rounded(SAFE_STRAIN_A_STEP / steepest)
            ));
        }
        if self.pressure.method == Method::Direct && self.particles() > MOST_DIRECT_PARTICLES {
            doubts.push(
                "pressure.method: the cost of `direct` grows as the square of the particles, so \
                 the run will take far longer than estimated; use `fmm`"
                    .into(),
            );
        }
        doubts
    }
}

/// The memory that is free for each rank on this one's machine.
fn room_of_each(team: &Team) -> Option<f64> {
    let machine = std::fs::read("/proc/sys/kernel/hostname").unwrap_or_default();
    let machines = team.share(&machine);
    memory::available_to_each(machines.iter().filter(|name| **name == machine).count())
}

fn largest(field: &[DVec3], from: DVec3) -> f64 {
    let distances = field.iter().map(|value| value.distance(from));
    distances.fold(0.0, f64::max)
}

/// The largest Frobenius norm of the gradient, by differences between neighbours in the slab.
fn steepest_gradient(lattice: &Lattice, field: &[DVec3]) -> f64 {
    let strides = [1, lattice.counts[0], lattice.plane_nodes()];
    let squared_norm = |node: usize| -> f64 {
        let indices = lattice.indices(node);
        let inner = (0..3).filter(|&axis| indices[axis] > 0);
        let slope = |a: usize| (field[node] - field[node - strides[a]]) / lattice.spacing[a];
        inner.map(|axis| slope(axis).length_squared()).sum()
    };
    (0..field.len())
        .map(squared_norm)
        .fold(0.0, f64::max)
        .sqrt()
}

impl Estimate {
    /// A wake grows too, but the steps just after a body's start are as much too short and too dear.
    fn spreads(&self) -> bool {
        self.followed.is_some() && self.bodies.is_empty()
    }

    /// What may go wrong, though the config is valid.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [nx, ny, nz] = self.lattice.counts;
        let (boundary, particles) = (&self.boundary, self.particles);
        if let Some(followed) = self.followed {
            writeln!(out, "lattice         {followed}, {boundary}")?;
            writeln!(
                out,
                "particles       about {particles} at first; memory and disk grow with them"
            )?;
        } else {
            writeln!(out, "lattice         {nx} × {ny} × {nz} nodes, {boundary}")?;
            writeln!(out, "particles       {particles}")?;
        }
        let mut listed = Vec::from_iter(&self.bodies);
        if listed.len() > MOST_LISTED_BODIES {
            let count = listed.len();
            writeln!(
                out,
                "bodies          {count}, of which the worst resolved is"
            )?;
            listed = Vec::from_iter(Resolution::worst(listed));
        }
        for body in listed {
            let (name, cells, reynolds) = (&body.name, body.cells, body.reynolds());
            writeln!(
                out,
                "body            {name}: {cells} cells across, Reynolds number {reynolds:.0}"
            )?;
        }
        let steps = match self.steps {
            None => "automatic".into(),
            Some(steps) if self.is_step_automatic => {
                format!("about {}, or more if the flow quickens", rounded(steps))
            }
            Some(steps) => steps.to_string(),
        };
        let stepping = (self.timed_seconds).or(self.steps.map(|steps| steps * self.step_seconds));
        let time = match stepping {
            Some(seconds) => span(seconds + self.slowness * self.writing_seconds),
            None => span(self.step_seconds) + " a step",
        };
        writeln!(out, "steps           {steps}")?;
        let (outputs, disk) = (self.outputs, memory::shown(self.disk));
        writeln!(out, "outputs         {outputs}, about {disk} uncompressed")?;
        writeln!(out, "memory          about {}", memory::shown(self.memory))?;
        let plural = if self.threads == 1 { "" } else { "s" };
        let basis = match (self.timed_seconds, self.spreads()) {
            (None, _) => "",
            (Some(_), false) => ", by a trial",
            (Some(_), true) => ", by a trial and the usual spread of a flow",
        };
        let threads = self.threads;
        write!(
            out,
            "estimated time  about {time} on {threads} thread{plural}{basis}"
        )
    }
}

fn span(seconds: f64) -> String {
    match seconds {
        ..100.0 => format!("{:.0} s", seconds.max(1.0)),
        ..600.0 => format!("{:.1} min", seconds / 60.0),
        ..6000.0 => format!("{:.0} min", seconds / 60.0),
        ..200_000.0 => format!("{:.1} h", seconds / 3600.0),
        _ => format!("{} days", rounded((seconds / 86_400.0).round())),
    }
}
