//! All that defines a flow but the field that it starts from.

use crate::boundary::{Side, Sides};
use crate::force::NoForce;
use crate::pose::Pose;
use crate::{
    Body, Boundary, DVec3, Error, Force, Lattice, Method, Result, Rule, Scalar, TracerKind, Zone,
    rounded,
};
use rles_tree::Options;
use std::sync::Arc;

/// The most waves along one axis that a drive may feed; its cost grows with their cube.
const MOST_DRIVEN_WAVES: f64 = 32.0;

/// A flow's box, fluid, forcing and scheme. [`Setup::new`] gives the defaults, which may be changed.
#[derive(Clone)]
#[non_exhaustive]
pub struct Setup {
    /// The nodes, and the axes that are periodic. Beyond an unbounded face they go on for ever, and
    /// the box says only where an initial field is given and where a force may stir the fluid.
    pub lattice: Lattice,
    /// The low and the high face of each other axis.
    pub boundaries: [[Boundary; 2]; 3],
    /// With this the lattice's spacing is the finest, and doubles wherever the shortest waves then
    /// have less than this share of the flow's speed.
    pub adapt: Option<f64>,
    /// Bounds on the spacing, with or without that.
    pub zones: Vec<Zone>,
    /// In an unbounded flow, vorticity below this share of its peak needs no particles.
    pub threshold: f64,
    /// An unbounded or a refined flow that needs more particles fails.
    pub most_particles: f64,
    /// The solids in the flow.
    pub bodies: Vec<Body>,
    /// The kinematic viscosity.
    pub viscosity: f64,
    /// Whether an open box moves with its vorticity.
    pub follow: bool,
    /// The body force on a unit of mass.
    pub force: Arc<dyn Force>,
    /// More force, which may depend on the velocity and the scalars.
    pub feedback: Option<[Arc<dyn Rule>; 3]>,
    /// What the fluid carries.
    pub scalars: Vec<Scalar>,
    /// The points that it carries.
    pub tracers: Vec<TracerKind>,
    /// The acceleration of gravity, which acts on inertial tracers and free bodies alone.
    pub gravity: DVec3,
    /// What keeps the flow in a periodic box or a channel going.
    pub drive: Option<Drive>,
    /// `None` lets the flow choose the step.
    pub time_step: Option<f64>,
    /// No step is longer than this, which is also the step of a flow at rest.
    pub longest_step: f64,
    /// Whether the flow is read at fixed places after every step, as probes and averages do.
    /// An automatic step then keeps the stream from carrying it far past them.
    pub is_sampled: bool,
    /// The choices within the method.
    pub scheme: Scheme,
    /// How the pressure is summed.
    pub pressure: Pressure,
}

/// A force that answers the flow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Drive {
    /// Feeds `power`, for each unit of mass, into the wavenumbers below `below`.
    Power {
        /// The rate of work.
        power: f64,
        /// In radians over length.
        below: f64,
    },
    /// The uniform force that holds the mean velocity at this.
    MeanVelocity(DVec3),
}

impl Drive {
    /// Why it cannot drive a flow on this lattice by this scheme, if it cannot.
    pub fn fault(&self, lattice: &Lattice, scheme: &Scheme) -> Option<String> {
        let (power, below) = match *self {
            Self::Power { power, below } => (power, below),
            Self::MeanVelocity(mean) => {
                let is_free = |axis: usize| lattice.periodic_axes()[axis] || mean[axis] == 0.0;
                let fault = if !scheme.stays_on_nodes() {
                    "it needs the `stable` preset, with scheme.reseed_every at 1"
                } else if !(mean.is_finite() && (0..3).all(is_free)) {
                    "`mean_velocity` must be finite, and zero along each axis that is not periodic"
                } else {
                    return None;
                };
                return Some(fault.into());
            }
        };
        let longest = std::f64::consts::TAU / lattice.sides().max_element();
        let most = MOST_DRIVEN_WAVES * longest;
        Some(if !lattice.is_periodic() {
            "`power` needs domain.boundary to be periodic".into()
        } else if !scheme.stays_on_nodes() {
            "it needs the `stable` preset, with scheme.reseed_every at 1".into()
        } else if !(power > 0.0 && power.is_finite()) {
            "`power` must be positive and finite".into()
        } else if below.is_nan() || below <= longest * (1.0 + 1e-9) {
            let longest = rounded(longest);
            format!("`below` must exceed {longest}, the wavenumber of the box's longest wave")
        } else if below > most {
            let most = rounded(most);
            format!("`below` may be at most {most} in this box: only the largest scales are fed")
        } else {
            return None;
        })
    }
}

/// A set of choices within the method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preset {
    /// The one to use.
    Stable,
    /// The paper to the letter, which diverges.
    Paper,
}

/// How viscosity acts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Diffusion {
    /// The particles make random jumps.
    Brownian,
    /// The expectation of those jumps is taken on the lattice.
    Expected,
}

/// How the Brownian increments of different particles are related.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Increments {
    /// Of opposite signs among neighbours; only with re-seeding after every step.
    Antithetic,
    /// Each particle has its own.
    Independent,
}

/// What stands in for the eddies that the lattice lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Closure {
    /// An eddy viscosity where the flow is rough at the grid scale.
    Auto,
    /// Nothing.
    None,
}

/// The choices within the method.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scheme {
    /// The set that the others start from.
    pub preset: Preset,
    /// How viscosity acts.
    pub diffusion: Diffusion,
    /// How the jumps are related.
    pub increments: Increments,
    /// What stands in for the smallest eddies.
    pub closure: Closure,
    /// The particles that start at each node.
    pub copies: usize,
    /// Of the jumps.
    pub seed: u64,
    /// In spacings.
    pub filter_width: f64,
    /// The steps between re-seedings; 0 is never.
    pub reseed_every: u64,
}

impl Scheme {
    /// A preset's defaults.
    pub fn of(preset: Preset) -> Self {
        let (filter_width, reseed_every, increments, closure) = match preset {
            Preset::Stable => (2.5, 1, Increments::Antithetic, Closure::Auto),
            Preset::Paper => (1.0, 0, Increments::Independent, Closure::None),
        };
        Self {
            preset,
            diffusion: Diffusion::Brownian,
            increments,
            closure,
            copies: 1,
            seed: 0,
            filter_width,
            reseed_every,
        }
    }

    /// Whether every sum of a run is over the lattice.
    pub fn stays_on_nodes(&self) -> bool {
        self.is_stable() && self.reseed_every == 1
    }

    pub(crate) fn is_stable(&self) -> bool {
        self.preset == Preset::Stable
    }

    /// Whether the particles are on the nodes once this many steps are done.
    pub(crate) fn is_seeded_at(&self, step: u64) -> bool {
        step.is_multiple_of(self.reseed_every)
    }
}

/// How the pressure is summed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pressure {
    /// The algorithm.
    pub method: Method,
    /// Of the gradient's relative error, in the L2 norm.
    pub tolerance: f64,
}

impl Default for Pressure {
    fn default() -> Self {
        Self {
            method: Method::Fmm,
            tolerance: 1e-3,
        }
    }
}

impl Pressure {
    /// The same tolerance for the lattice sum, which all but the pressure itself takes.
    pub(crate) fn by_lattice(self) -> Self {
        let method = Method::Fmm;
        Self { method, ..self }
    }

    pub(crate) fn options(&self) -> Options {
        let options = Options::new().method(self.method);
        options.tolerance(self.tolerance).l2_only()
    }
}

impl Setup {
    /// A flow with no force, under the `stable` preset, with an automatic step.
    pub fn new(lattice: Lattice, viscosity: f64) -> Self {
        Self {
            lattice,
            boundaries: Default::default(),
            adapt: None,
            zones: Vec::new(),
            threshold: 1e-4,
            most_particles: 1e11,
            bodies: Vec::new(),
            viscosity,
            follow: false,
            force: Arc::new(NoForce),
            feedback: None,
            scalars: Vec::new(),
            tracers: Vec::new(),
            gravity: DVec3::ZERO,
            drive: None,
            time_step: None,
            longest_step: 1.0,
            is_sampled: false,
            scheme: Scheme::of(Preset::Stable),
            pressure: Pressure::default(),
        }
    }

    /// The number of particles in the box: `copies` at each node.
    pub fn particles(&self) -> usize {
        self.lattice.nodes() * self.scheme.copies
    }

    /// Whether particles exist only where the vorticity is.
    pub fn is_unbounded(&self) -> bool {
        self.sides().is_sparse()
    }

    pub(crate) fn sides(&self) -> Sides {
        Sides::new(&self.lattice, &self.boundaries)
    }

    /// Whether there is a body, or a wall without slip.
    pub(crate) fn has_solids(&self) -> bool {
        !self.bodies.is_empty() || self.sides().has(Side::NoSlip)
    }

    /// How the particles' jumps are related, if they make any.
    pub(crate) fn increments(&self) -> Option<Increments> {
        (self.is_brownian() && self.viscosity > 0.0).then_some(self.scheme.increments)
    }

    pub(crate) fn is_brownian(&self) -> bool {
        self.scheme.diffusion == Diffusion::Brownian
    }

    /// Refuses what no flow can be made of.
    pub(crate) fn check(&self) -> Result<()> {
        let (lattice, scheme) = (&self.lattice, &self.scheme);
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        let [least, most] = [lattice.spacing.min_element(), lattice.spacing.max_element()];
        let fewest = |[low, high]: [Side; 2]| {
            1 + usize::from(
                ![low, high]
                    .iter()
                    .any(|side| matches!(side, Side::Periodic | Side::Unbounded)),
            )
        };
        let is_amount = |value: f64| value == 0.0 || is_positive(value);
        let is_sound = |kind: &TracerKind| {
            kind.every.is_none_or(is_positive)
                && is_amount(kind.response_time)
                && is_amount(kind.diffusivity)
                && kind.places.iter().all(|place| place.is_finite())
        };
        let rules = [
            (
                self.scalars.iter().all(|of| is_amount(of.diffusivity)),
                "a scalar's diffusivity must be finite and not negative",
            ),
            (
                self.tracers.iter().all(is_sound) && self.gravity.is_finite(),
                "the numbers of tracers and gravity must be finite, and times and diffusivities not negative",
            ),
            (
                lattice.origin.is_finite() && lattice.spacing.is_finite() && least > 0.0,
                "the lattice needs a finite origin and a positive spacing",
            ),
            (
                most <= 1.01 * least,
                "the spacing must be the same along each axis, within 1%",
            ),
            (
                (0..3).all(|n| (fewest(self.sides().0[n])..1 << 20).contains(&lattice.counts[n])),
                "the lattice has too few or too many nodes along an axis",
            ),
            (
                is_amount(self.viscosity),
                "the viscosity must be finite and not negative",
            ),
            (
                self.time_step.is_none_or(is_positive) && is_positive(self.longest_step),
                "a step must be positive and finite",
            ),
            (
                (0.0..1.0).contains(&self.threshold) && self.threshold > 0.0,
                "the threshold must lie between 0 and 1",
            ),
            (
                self.adapt.is_none_or(|share| share > 0.0 && share < 1.0),
                "the tolerance for adapting must lie between 0 and 1",
            ),
            (
                (1..1 << 16).contains(&scheme.copies) && (0.5..=8.0).contains(&scheme.filter_width),
                "the scheme needs 1 to 65535 copies, and a filter 0.5 to 8 spacings wide",
            ),
            (
                scheme.increments == Increments::Independent || scheme.reseed_every == 1,
                "antithetic increments need re-seeding after every step",
            ),
            (
                scheme.diffusion == Diffusion::Brownian || scheme.reseed_every > 0,
                "expected diffusion needs re-seeding",
            ),
            (
                scheme.closure == Closure::None || scheme.is_stable(),
                "the closure needs the stable preset",
            ),
        ];
        if let Some((_, rule)) = rules.iter().find(|(holds, _)| !holds) {
            return Err(Error::Input((*rule).to_owned()));
        }
        if let Some(fault) = self.conflict() {
            return Err(Error::Input(fault));
        }
        if let Some(fault) = self.drive.and_then(|drive| drive.fault(lattice, scheme)) {
            return Err(Error::Input(format!("drive: {fault}")));
        }
        let options = self.pressure.options();
        (options.check()).map_err(|error| Error::Input(format!("pressure: {error}")))
    }
}

/// Of all bodies at the end of a step.
pub(crate) fn poses_at(setup: &Setup, time: f64) -> Result<Vec<Pose>> {
    let pose = |(number, body): (usize, &Body)| {
        let pose = body.pose(time);
        let is_near = setup.lattice.cells(pose.pivot).abs().max_element() < 2f64.powi(40);
        (pose.is_finite() && is_near)
            .then_some(pose)
            .ok_or_else(|| {
                let time = rounded(time);
                Error::Failed(format!(
                    "bodies[{number}]: its motion is not finite at t = {time}"
                ))
            })
    };
    setup.bodies.iter().enumerate().map(pose).collect()
}
