//! A validated run: what the config module makes and everything below it reads.

use crate::input::formula::{Formula, Parameter};
use glam::DVec3;
use rles_filter::Lattice;
use rles_shapes::Solid;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use rles_flow::{Closure, Diffusion, Drive, Increments, Preset, Pressure, Scheme};

/// The arrays of a field, beside the scalars.
pub(crate) const FIELDS: [&str; 6] = [
    "velocity",
    "vorticity",
    "q_criterion",
    "divergence",
    "pressure",
    "solid",
];

/// The faces of the box, as `fluxes.csv` names them.
pub(crate) const SIDES: [&str; 6] = ["x_low", "x_high", "y_low", "y_high", "z_low", "z_high"];

/// Everything that defines a run, checked and with the defaults filled in.
#[derive(Clone, Debug)]
pub struct Settings {
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) viscosity: f64,
    pub(crate) lattice: Lattice,
    pub(crate) faces: Faces,
    pub(crate) adapt: Option<f64>,
    pub(crate) zones: Vec<rles_flow::Zone>,
    pub(crate) threshold: f64,
    pub(crate) follow: bool,
    pub(crate) bodies: Vec<Body>,
    pub(crate) scalars: Vec<Scalar>,
    pub(crate) tracers: Vec<Tracers>,
    pub(crate) gravity: DVec3,
    pub(crate) initial: Initial,
    pub(crate) force: [Formula; 3],
    pub(crate) drive: Option<Drive>,
    pub(crate) end_time: f64,
    /// `None` lets the flow choose the step.
    pub(crate) time_step: Option<f64>,
    pub(crate) scheme: Scheme,
    pub(crate) pressure: Pressure,
    pub(crate) output: Output,
    pub(crate) checkpoint_every: Duration,
    pub(crate) given: Given,
}

/// What the config said before it was worked out, for `config.yaml` and for later messages.
#[derive(Clone, Debug)]
pub(crate) struct Given {
    /// `domain.min` and `domain.max`, which an unbounded flow may lack.
    pub corners: Option<[DVec3; 2]>,
    pub spacing: f64,
    pub output_every: Option<f64>,
    /// The number of each parameter that fixes a number or a shape for the whole run, and that key.
    pub fixed_uses: Vec<(usize, String)>,
    /// Whether it named `scheme.closure`.
    pub closure: bool,
    pub spacing_label: Label,
    pub initial_label: Label,
    pub force_label: Label,
}

#[derive(Clone, Debug)]
pub(crate) enum Initial {
    Velocity([Formula; 3]),
    Vorticity([Formula; 3]),
    Rings(Vec<Ring>),
    Tubes(Vec<Tube>),
    Spectrum(Spectrum),
    File(FieldFile),
}

impl Initial {
    /// Whether it is sampled between `domain.min` and `domain.max`.
    pub fn needs_box(&self) -> bool {
        match self {
            Self::Velocity(field) => field.iter().any(Formula::varies_in_space),
            Self::Rings(_) | Self::Tubes(_) => false,
            _ => true,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FaceKind {
    Periodic,
    Open,
    Unbounded,
    Wall,
    Slip,
    Flat,
}

#[derive(Clone, Debug)]
pub(crate) struct Face {
    pub kind: FaceKind,
    /// That of a wall. An inflow is a wall that lets fluid through.
    pub velocity: Option<[Formula; 3]>,
    pub is_inflow: bool,
    pub eddies: Option<rles_flow::Eddies>,
}

#[derive(Clone, Debug)]
pub(crate) struct Scalar {
    pub name: String,
    pub diffusivity: f64,
    pub initial: Formula,
    pub source: Option<Formula>,
    pub faces: [[Option<Condition>; 2]; 3],
    /// For each body.
    pub bodies: Vec<Option<Condition>>,
}

impl Scalar {
    /// Those that are sampled in the box.
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let conditions = self
            .faces
            .as_flattened()
            .iter()
            .flatten()
            .map(|of| &of.formula);
        conditions.chain(&self.source).chain([&self.initial])
    }
}

/// A scalar's value on a surface, or its flux into the fluid.
#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub is_flux: bool,
    pub formula: Formula,
}

#[derive(Clone, Debug)]
pub(crate) struct Tracers {
    pub name: String,
    pub release: Release,
    pub kind: rles_flow::TracerKind,
}

/// How the config gave their places.
#[derive(Clone, Debug)]
pub(crate) enum Release {
    Listed,
    File(PathBuf),
    /// With one count, or one for each axis.
    InBox {
        min: DVec3,
        max: DVec3,
        counts: Vec<usize>,
    },
}

/// The low and the high one of each axis.
pub(crate) type Faces = [[Face; 2]; 3];

#[derive(Clone, Debug)]
pub(crate) struct Body {
    pub name: String,
    pub form: Form,
    pub solid: Solid,
    pub shift: Option<[Formula; 3]>,
    /// In the order in which they are applied.
    pub turns: Vec<Turn>,
    /// Whether the fluid is within the shape.
    pub inside: bool,
    pub freedom: Option<rles_flow::Freedom>,
    /// The speed and the area of its coefficients, as far as they are given.
    pub reference: [Option<f64>; 2],
    /// Its diameter, or else the middle one of its three extents.
    pub width: f64,
    pub label: Label,
}

/// The file, the line and the key of a value. It is worked out when it is shown, since finding a
/// line takes a pass over the file.
#[derive(Clone)]
pub(crate) struct Label(Arc<dyn Fn() -> String + Send + Sync>);

impl Label {
    pub fn new(text: impl Fn() -> String + Send + Sync + 'static) -> Self {
        Self(Arc::new(text))
    }
}

impl fmt::Display for Label {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0())
    }
}

impl fmt::Debug for Label {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

/// A shape as the config gave it.
#[derive(Clone, Debug)]
pub(crate) enum Form {
    Sphere {
        center: DVec3,
        radius: f64,
    },
    Cylinder {
        center: DVec3,
        axis: DVec3,
        radius: f64,
        length: Option<f64>,
    },
    Box {
        min: DVec3,
        max: DVec3,
    },
    Mesh {
        path: PathBuf,
        scale: f64,
        checksum: u32,
    },
    Distance(Formula),
}

#[derive(Clone, Debug)]
pub(crate) struct Turn {
    /// Of unit length.
    pub axis: DVec3,
    pub center: DVec3,
    pub angle: Formula,
}

/// A vortex along a curve in `s`, from 0 to 2π.
#[derive(Clone, Debug)]
pub(crate) struct Tube {
    pub curve: [Formula; 3],
    pub core: f64,
    pub circulation: f64,
}

/// A `.vti` or `.npy` file of velocities.
#[derive(Clone, Debug)]
pub(crate) struct FieldFile {
    /// Absolute.
    pub path: PathBuf,
    /// The array of a `.vti` file; `None` finds the velocity.
    pub array: Option<String>,
    /// Whether the indices of an `.npy` array run z, y, x; `None` if the config does not say.
    pub z_first: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ring {
    pub center: DVec3,
    /// Of unit length.
    pub axis: DVec3,
    pub radius: f64,
    pub core: f64,
    pub circulation: f64,
}

/// E(k), the energy a unit of wavenumber.
#[derive(Clone, Debug)]
pub(crate) enum Spectrum {
    Formula(Formula),
    Table(Vec<[f64; 2]>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Output {
    /// Rising, from 0 to the end, both included.
    pub times: Vec<f64>,
    /// The same with the times of sections, on all of which steps end.
    pub stops: Vec<f64>,
    pub slices_every: Option<f64>,
    pub sections: Sections,
    /// `None` writes all.
    pub fields: Option<Vec<String>>,
    pub is_single: bool,
    /// Whether the surfaces are XDMF, whose output times share a shape.
    pub shares_shapes: bool,
    pub particles: bool,
    pub slices: Vec<Slice>,
    pub probes: Vec<DVec3>,
    /// Energy spectra at the output times; periodic boxes only.
    pub spectra: bool,
    /// The time from which velocity and Reynolds stresses are averaged.
    pub average_from: Option<f64>,
    /// Whether the steps must suit probes or averages, which stay in place.
    pub is_sampled: bool,
    pub compress: bool,
}

/// How the slices are drawn.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sections {
    pub show: Vec<String>,
    pub ranges: Vec<(String, [f64; 2])>,
    pub view: Option<[DVec3; 2]>,
}

/// The plane on which coordinate `axis` is `at`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Slice {
    pub axis: usize,
    pub at: f64,
}

impl Settings {
    /// The number of particles in the box: `copies` at each node. An unbounded flow has its own count.
    pub fn particles(&self) -> usize {
        self.lattice.nodes() * self.scheme.copies
    }

    /// Whether particles exist only where the vorticity is.
    pub fn is_unbounded(&self) -> bool {
        (self.faces.iter().flatten()).any(|face| face.kind == FaceKind::Unbounded)
    }

    /// Whether the spacing varies.
    pub fn is_refined(&self) -> bool {
        self.adapt.is_some() || !self.zones.is_empty()
    }

    /// Whether the finest level need not fill the box, so that a compact start is not sampled on it.
    pub(crate) fn is_sparse(&self) -> bool {
        let is_open = (self.faces.iter().flatten()).any(|face| face.kind == FaceKind::Open);
        self.is_unbounded() || is_open && self.is_refined()
    }

    pub(crate) fn feels_gravity(&self) -> bool {
        self.tracers.iter().any(|of| of.kind.response_time > 0.0)
            || self.bodies.iter().any(|of| of.freedom.is_some())
    }

    /// The arrays of a field file.
    pub(crate) fn written_fields(&self) -> Vec<&str> {
        let own = FIELDS
            .into_iter()
            .filter(|&name| name != "solid" || !self.bodies.is_empty());
        let is_wanted = |name: &&str| {
            self.output
                .fields
                .as_ref()
                .is_none_or(|of| of.iter().any(|of| of == name))
        };
        own.chain(self.scalar_names()).filter(is_wanted).collect()
    }

    /// The names of the scalars, in their order.
    pub fn scalar_names(&self) -> impl Iterator<Item = &str> {
        self.scalars.iter().map(|scalar| &*scalar.name)
    }

    /// The names of the bodies, in their order.
    pub fn body_names(&self) -> impl Iterator<Item = &str> {
        self.bodies.iter().map(|body| &*body.name)
    }
}
