//! Holding a sum to the oracle.

use crate::clouds::{Charges, Cloud};
use glam::DVec3;
use rles_tree::{Matrix, Method, OneRank, Options, Ranks, Strengths, Sums, Tree, Wanted, oracle};

/// Both ends of each method's range, and both precisions between them.
pub const SETTINGS: [(Method, f64); 9] = [
    (Method::Fmm, 1e-2),
    (Method::Fmm, 1e-3),
    (Method::Fmm, 1e-6),
    (Method::Fmm, 1e-9),
    (Method::Fmm, 1e-12),
    (Method::BarnesHut, 1e-2),
    (Method::BarnesHut, 1e-4),
    (Method::BarnesHut, 1e-6),
    (Method::Direct, 1e-12),
];

/// The most targets that are compared.
const SAMPLES: usize = 300;

/// What is summed. Dipoles come with charges.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Potential,
    Field,
    Hessian,
    DipolePotential,
    DipoleField,
    DipoleHessian,
    Velocity,
    VelocityGradient,
}

impl Kind {
    pub const BEYOND_CHARGES: [Self; 6] = [
        Self::Hessian,
        Self::DipolePotential,
        Self::DipoleField,
        Self::DipoleHessian,
        Self::Velocity,
        Self::VelocityGradient,
    ];

    fn wanted(self) -> Wanted {
        match self {
            Self::Potential | Self::DipolePotential => Wanted::POTENTIALS,
            Self::Field | Self::DipoleField => Wanted::FIELD,
            _ => Wanted::HESSIAN,
        }
    }
}

#[derive(Clone)]
pub struct Problem {
    pub name: String,
    pub kernel: Options,
    pub sources: Vec<DVec3>,
    pub charges: Vec<f64>,
    /// Dipoles or vortices, of the same sort as the charges.
    pub vectors: Vec<DVec3>,
    pub targets: Option<Vec<DVec3>>,
    pub kind: Kind,
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let targets = self.targets.as_ref().map(Vec::len);
        write!(
            f,
            "the {:?} of {}, at {targets:?} targets, with {:?}",
            self.kind, self.name, self.kernel
        )
    }
}

impl Problem {
    pub fn new(name: impl Into<String>, sources: Vec<DVec3>, charges: Charges, seed: u64) -> Self {
        let [x, y, z] = [1, 2, 3].map(|k| charges.on(&sources, seed.wrapping_add(k << 40)));
        let vector = |row: usize| 0.2 * DVec3::new(x[row], y[row], z[row]);
        Self {
            vectors: (0..sources.len()).map(vector).collect(),
            name: format!(
                "{}, {} points, {charges:?}, seed {seed}",
                name.into(),
                sources.len()
            ),
            kernel: Options::new(),
            charges: charges.on(&sources, seed),
            sources,
            targets: None,
            kind: Kind::Field,
        }
    }

    pub fn of(cloud: Cloud, charges: Charges, count: usize, seed: u64) -> Self {
        Self::new(
            format!("{cloud:?}"),
            cloud.points(count, seed),
            charges,
            seed,
        )
    }

    pub fn core(self, radius: f64) -> Self {
        let kernel = self.kernel.core(radius);
        Self { kernel, ..self }
    }

    pub fn periodic(self, sides: DVec3) -> Self {
        let kernel = self.kernel.periodic(sides);
        Self { kernel, ..self }
    }

    /// Periodic along the axes whose bits are set.
    pub fn periodic_along(self, sides: DVec3, axes: u64) -> Self {
        let sides = [0, 1, 2].map(|axis| (axes >> axis & 1 == 1).then_some(sides[axis]));
        let kernel = self.kernel.periodic_along(sides);
        Self { kernel, ..self }
    }

    pub fn summing(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    pub fn at(self, targets: Vec<DVec3>) -> Self {
        let targets = Some(targets);
        Self { targets, ..self }
    }

    pub fn moved(mut self, to: impl Fn(DVec3) -> DVec3) -> Self {
        let points = self
            .sources
            .iter_mut()
            .chain(self.targets.iter_mut().flatten());
        points.for_each(|point| *point = to(*point));
        self
    }

    /// The field at every target, or the potential as its x.
    pub fn sum(&self, setting: (Method, f64)) -> Vec<DVec3> {
        let values = self.values(setting).0;
        values.into_iter().map(|rows| rows[0].into()).collect()
    }

    /// The sum, filled up with zeros, and what the tree says of a missed tolerance.
    pub fn values(&self, (method, tolerance): (Method, f64)) -> (Vec<Matrix>, Option<f64>) {
        let options = self.kernel.method(method).tolerance(tolerance);
        let mut tree = match &self.targets {
            Some(targets) => Tree::with_targets(&options, &self.sources, targets).unwrap(),
            None => Tree::new(&options, &self.sources).unwrap(),
        };
        (self.sum_on(&mut tree, &OneRank), tree.missed_tolerance())
    }

    pub fn sum_on(&self, tree: &mut Tree, ranks: &dyn Ranks) -> Vec<Matrix> {
        match self.kind {
            Kind::Velocity => tree.velocity_across(ranks, &self.vectors).map(as_rows),
            Kind::VelocityGradient => tree.velocity_gradient_across(ranks, &self.vectors),
            kind => (tree.sum_across(ranks, self.strengths(), kind.wanted())).map(filled_up),
        }
        .unwrap()
    }

    pub fn exact(&self, at: &[DVec3]) -> Vec<Matrix> {
        let (kernel, sources) = (&self.kernel, &self.sources);
        match self.kind {
            Kind::Velocity => oracle::velocity(kernel, sources, &self.vectors, at).map(as_rows),
            Kind::VelocityGradient => oracle::velocity_gradient(kernel, sources, &self.vectors, at),
            kind => {
                oracle::sum(kernel, sources, self.strengths(), kind.wanted(), at).map(filled_up)
            }
        }
        .unwrap()
    }

    fn strengths(&self) -> Strengths<'_> {
        match self.kind {
            Kind::Potential | Kind::Field | Kind::Hessian => Strengths::charges(&self.charges),
            _ => Strengths::charges(&self.charges).with_dipoles(&self.vectors),
        }
    }

    /// The L2 error and the median error at each setting, and the tree's warning.
    pub fn errors_at(&self, settings: &[(Method, f64)]) -> Vec<([f64; 2], Option<f64>)> {
        let targets = self.targets.as_ref().unwrap_or(&self.sources);
        let exact = self.exact(&sampled(targets));
        let measure = |&setting: &(Method, f64)| {
            let (found, warning) = self.values(setting);
            assert_eq!(found.len(), targets.len());
            match found
                .as_flattened()
                .as_flattened()
                .iter()
                .all(|value| value.is_finite())
            {
                true => (errors(&sampled(&found), &exact), warning),
                false => ([f64::INFINITY; 2], warning),
            }
        };
        settings.iter().map(measure).collect()
    }

    /// A line for each setting that misses its tolerance, or warns for no reason.
    pub fn misses_at(&self, settings: &[(Method, f64)]) -> Vec<String> {
        let mut misses = Vec::new();
        for (&(method, tolerance), ([l2, median], warning)) in
            settings.iter().zip(self.errors_at(settings))
        {
            let is_false_alarm = warning.is_some() && l2.max(median) < 0.1 * tolerance;
            if !(l2 <= tolerance && median <= tolerance) || is_false_alarm {
                misses.push(format!(
                    "{method:?} at {tolerance:e} has L2 error {l2:e} and median {median:e} ({warning:?} estimated) on {self:?}"
                ));
            }
        }
        misses
    }

    #[track_caller]
    pub fn holds_at(&self, settings: &[(Method, f64)]) {
        let misses = self.misses_at(settings);
        assert!(misses.is_empty(), "{}", misses.join("\n"));
    }
}

/// A prime stride visits no row twice, and follows no plane of a lattice.
fn sampled<T: Copy>(all: &[T]) -> Vec<T> {
    let rows = (0..all.len().min(SAMPLES)).map(|i| i * 15_485_863 % all.len());
    rows.map(|row| all[row]).collect()
}

fn as_rows(vectors: Vec<DVec3>) -> Vec<Matrix> {
    let matrix = |vector: DVec3| [vector.into(), [0.0; 3], [0.0; 3]];
    vectors.into_iter().map(matrix).collect()
}

fn filled_up(sums: Sums) -> Vec<Matrix> {
    let potentials = sums.potentials.into_iter().map(|value| DVec3::X * value);
    [
        as_rows(potentials.chain(sums.field).collect()),
        sums.hessian,
    ]
    .concat()
}

/// The relative L2 error and the median relative error. No error at all counts as 0, even of 0.
pub fn errors<T: bytemuck::Pod>(found: &[T], exact: &[T]) -> [f64; 2] {
    let share = |error: f64, of: f64| if error == 0.0 { 0.0 } else { error / of };
    let (mut error, mut norm, mut each) = (0.0_f64, 0.0_f64, Vec::new());
    for (&found, &exact) in found.iter().zip(exact) {
        let (found, exact) = ([found], [exact]);
        let [found, exact]: [&[f64]; 2] = [&found, &exact].map(|one| bytemuck::cast_slice(one));
        let miss = found
            .iter()
            .zip(exact)
            .map(|(a, b)| a - b)
            .fold(0.0, f64::hypot);
        let size = exact.iter().copied().fold(0.0, f64::hypot);
        (error, norm) = (error.hypot(miss), norm.hypot(size));
        each.push(share(miss, size));
    }
    each.sort_by(f64::total_cmp);
    [
        share(error, norm),
        each.get(each.len() / 2).copied().unwrap_or(0.0),
    ]
}
