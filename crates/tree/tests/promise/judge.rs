//! Holding a sum to the oracle.

use crate::clouds::{Charges, Cloud};
use glam::DVec3;
use rles_tree::{Method, Options, Tree, oracle};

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

#[derive(Clone)]
pub struct Problem {
    pub name: String,
    pub kernel: Options,
    pub sources: Vec<DVec3>,
    pub charges: Vec<f64>,
    pub targets: Option<Vec<DVec3>>,
    pub potential: bool,
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let targets = self.targets.as_ref().map(Vec::len);
        let what = if self.potential { "potential" } else { "field" };
        write!(
            f,
            "the {what} of {}, at {targets:?} targets, with {:?}",
            self.name, self.kernel
        )
    }
}

impl Problem {
    pub fn new(name: impl Into<String>, sources: Vec<DVec3>, charges: Charges, seed: u64) -> Self {
        Self {
            name: format!(
                "{}, {} points, {charges:?}, seed {seed}",
                name.into(),
                sources.len()
            ),
            kernel: Options::new(),
            charges: charges.on(&sources, seed),
            sources,
            targets: None,
            potential: false,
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
        self.sum_and_warning(setting).0
    }

    /// The sum, and what the tree says of a missed tolerance.
    pub fn sum_and_warning(&self, (method, tolerance): (Method, f64)) -> (Vec<DVec3>, Option<f64>) {
        let options = self.kernel.method(method).tolerance(tolerance);
        let mut tree = match &self.targets {
            Some(targets) => Tree::with_targets(&options, &self.sources, targets).unwrap(),
            None => Tree::new(&options, &self.sources).unwrap(),
        };
        let values = match self.potential {
            true => along_x(tree.potentials(&self.charges).unwrap()),
            false => tree.field(&self.charges).unwrap(),
        };
        (values, tree.missed_tolerance())
    }

    /// The L2 error and the median error at each setting, and the tree's warning.
    pub fn errors_at(&self, settings: &[(Method, f64)]) -> Vec<([f64; 2], Option<f64>)> {
        let (kernel, sources, charges) = (&self.kernel, &self.sources, &self.charges);
        let targets = self.targets.as_ref().unwrap_or(sources);
        // A prime stride visits no row twice, and follows no plane of a lattice.
        let sampled = |all: &[DVec3]| -> Vec<DVec3> {
            let rows = (0..all.len().min(SAMPLES)).map(|i| i * 15_485_863 % all.len());
            rows.map(|row| all[row]).collect()
        };
        let exact = match self.potential {
            true => oracle::potential(kernel, sources, charges, &sampled(targets)).map(along_x),
            false => oracle::field(kernel, sources, charges, &sampled(targets)),
        };
        let exact = exact.unwrap();
        let measure = |&setting: &(Method, f64)| {
            let (found, warning) = self.sum_and_warning(setting);
            assert_eq!(found.len(), targets.len());
            match found.iter().all(|value| value.is_finite()) {
                true => (errors(&sampled(&found), &exact), warning),
                false => ([f64::INFINITY; 2], warning),
            }
        };
        settings.iter().map(measure).collect()
    }

    #[track_caller]
    pub fn holds_at(&self, settings: &[(Method, f64)]) {
        for (&(method, tolerance), ([l2, median], warning)) in
            settings.iter().zip(self.errors_at(settings))
        {
            let is_false_alarm = warning.is_some() && l2.max(median) < 0.1 * tolerance;
            assert!(
                l2 <= tolerance && median <= tolerance && !is_false_alarm,
                "{method:?} at {tolerance:e} has L2 error {l2:e} and median {median:e} ({warning:?} estimated) on {self:?}"
            );
        }
    }
}

fn along_x(values: Vec<f64>) -> Vec<DVec3> {
    values.into_iter().map(|value| DVec3::X * value).collect()
}

/// The relative L2 error and the median relative error. No error at all counts as 0, even of 0.
pub fn errors(found: &[DVec3], exact: &[DVec3]) -> [f64; 2] {
    let length = |v: DVec3| v.x.hypot(v.y).hypot(v.z);
    let share = |error: f64, of: f64| if error == 0.0 { 0.0 } else { error / of };
    let (mut error, mut norm, mut each) = (0.0_f64, 0.0_f64, Vec::new());
    for (&found, &exact) in found.iter().zip(exact) {
        (error, norm) = (
            error.hypot(length(found - exact)),
            norm.hypot(length(exact)),
        );
        each.push(share(length(found - exact), length(exact)));
    }
    each.sort_by(f64::total_cmp);
    [
        share(error, norm),
        each.get(each.len() / 2).copied().unwrap_or(0.0),
    ]
}
