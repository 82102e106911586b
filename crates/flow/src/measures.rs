//! Sums and maxima over all particles, and the row of history that they make.

use crate::Setup;
use crate::force::ForceSummary;
use crate::globals::Globals;
use bytemuck::{Pod, Zeroable};
use glam::DVec3;
use rles_lattice::{Ranks, share};

/// The state of a flow in a few numbers, the same on every rank. Energies are for a unit of mass.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Diagnostics {
    /// The steps taken.
    pub step: u64,
    /// The time reached.
    pub time: f64,
    /// The step that led here; 0 at the start.
    pub dt: f64,
    /// The number of particles.
    pub particles: u64,
    /// Half the mean square of the carried velocity.
    pub energy: f64,
    /// The same of the filtered velocity.
    pub filtered_energy: f64,
    /// Half the mean square of the vorticity.
    pub enstrophy: f64,
    /// The rms of the divergence over that of the velocity gradient.
    pub divergence: f64,
    /// The pressure sum's relative error against its oracle, if this step checked it.
    pub pressure_error: Option<f64>,
    /// The mean velocity.
    pub momentum: DVec3,
    /// Half the integral of `x × ω`; in open and unbounded flows only.
    pub impulse: Option<DVec3>,
    /// The centre of the enstrophy; in those, if they have some vorticity.
    pub centroid: Option<DVec3>,
    /// The rate at which the force, the drive, the walls and the bodies add to `energy`.
    pub work: f64,
    /// The rate at which viscosity takes from it.
    pub viscous_loss: f64,
    /// The rate at which it left through the smallest scales in the last step.
    pub subgrid_loss: f64,
    /// The share of all losses so far that was viscous. It is unknown if there were none, or if
    /// particles stay off the nodes.
    pub resolved_share: Option<f64>,
}

/// Sums over the particles that count in the means, and inner ones over all the flow but an edge.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Sums {
    /// With half of each that lies on a wall, as in all sums over the particles.
    pub particles: f64,
    /// The nodes, if the particles are on them.
    pub nodes: f64,
    /// `Σ (w − stream)`
    pub carried: DVec3,
    /// `Σ |w − stream|²`
    pub carried_squared: f64,
    /// `Σ (u − stream)`
    pub velocity: DVec3,
    /// `Σ |u − stream|²`
    pub velocity_squared: f64,
    pub vorticity_squared: f64,
    pub acceleration_squared: f64,
    /// `Σ (F − mean F) · w`
    pub uneven_work: f64,
    pub inner_gradient_squared: f64,
    pub inner_gradient_fourth: f64,
    pub inner_divergence_squared: f64,
    pub inner_vorticity_squared: f64,
    pub inner_vorticity: DVec3,
    /// `Σ x × ω`
    pub inner_impulse: DVec3,
    /// `Σ x |ω|²`
    pub inner_moment: DVec3,
    /// `Σ |ω|²` over the layer just inside the edge, of scattered particles.
    pub rim_vorticity_squared: f64,
    /// `Σ ∂u/∂n / h` over the walls without slip, and the same times `u − stream`.
    pub wall_shear: DVec3,
    pub wall_work: f64,
    /// `Σ |∂u/∂n|²` over those walls, and their nodes.
    pub wall_shear_squared: f64,
    pub wall_nodes: f64,
}

impl Sums {
    pub fn plus(mut self, other: Self) -> Self {
        let sums: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut self));
        let others: &[f64] = bytemuck::cast_slice(std::slice::from_ref(&other));
        std::iter::zip(sums, others).for_each(|(sum, other)| *sum += other);
        self
    }

    pub fn times(mut self, factor: f64) -> Self {
        let sums: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut self));
        sums.iter_mut().for_each(|sum| *sum *= factor);
        self
    }

    /// The rms of `‖A‖` weighted by `‖A‖²`, which still fluid around the flow does not dilute.
    pub fn strain_rate(&self) -> f64 {
        root_ratio(
            self.inner_gradient_fourth.max(0.0),
            self.inner_gradient_squared.max(0.0),
        )
    }
}

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Maxima {
    /// The largest `|u − stream|`.
    pub speed: f64,
    /// The largest `‖A‖`.
    pub gradient: f64,
    /// The largest acceleration beyond the stream's.
    pub acceleration: f64,
    /// The rms of the force's uneven part, on the level that has the most.
    pub force: f64,
    /// The highest rate at which forces and sources change the flow, and the same on coarse levels.
    pub response: f64,
    pub coarse_response: f64,
}

/// The sums and maxima of some particles.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Tally {
    pub sums: Sums,
    pub maxima: Maxima,
}

impl Tally {
    pub fn merge(mut self, other: Self) -> Self {
        self.sums = self.sums.plus(other.sums);
        let maxima: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.maxima));
        let others: &[f64] = bytemuck::cast_slice(std::slice::from_ref(&other.maxima));
        std::iter::zip(maxima, others).for_each(|(top, other)| *top = top.max(*other));
        self
    }

    /// The parts of all ranks, added in an order that no thread count changes.
    pub fn of_all(ranks: &dyn Ranks, parts: impl IntoIterator<Item = Self>) -> Self {
        let own = parts.into_iter().fold(Self::default(), Self::merge);
        let all = share(ranks, &[own]).concat();
        all.into_iter().fold(Self::default(), Self::merge)
    }
}

/// What is known of the flow between two steps.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Measures {
    pub sums: Sums,
    pub maxima: Maxima,
    pub stream: DVec3,
    pub forces: ForceSummary,
}

impl Measures {
    pub fn new(Tally { sums, maxima }: Tally, stream: DVec3, forces: ForceSummary) -> Self {
        Self {
            sums,
            maxima,
            stream,
            forces,
        }
    }

    pub fn is_finite(&self) -> bool {
        let sums = &self.sums;
        (self.rms_speed() + sums.inner_gradient_fourth + sums.acceleration_squared).is_finite()
    }

    /// Half the mean square of a velocity, from its sum and sum of squares less the stream.
    fn energy(&self, sum: DVec3, squares: f64) -> f64 {
        let own = (0.5 * squares + sum.dot(self.stream)) / self.sums.particles;
        0.5 * self.stream.length_squared() + own
    }

    pub fn rms_speed(&self) -> f64 {
        let energy = self.energy(self.sums.carried, self.sums.carried_squared);
        (2.0 * energy).abs().sqrt()
    }

    /// The same less the stream.
    pub fn rms_own_speed(&self) -> f64 {
        (self.sums.carried_squared / self.sums.particles).sqrt()
    }

    /// The rms of `∇·u` over the rms of `‖A‖`.
    pub fn divergence(&self) -> f64 {
        let sums = &self.sums;
        root_ratio(
            sums.inner_divergence_squared.abs(),
            sums.inner_gradient_squared.abs(),
        )
    }

    pub fn viscous_loss(&self, viscosity: f64) -> f64 {
        // One of the two leaves out what lies beyond a box, and the other a lone box's edge.
        let spin = (self.sums.vorticity_squared).min(self.sums.inner_vorticity_squared);
        viscosity * spin / self.sums.particles
    }

    /// The rate at which sliding walls add to the energy.
    pub fn wall_work(&self, viscosity: f64) -> f64 {
        let sums = &self.sums;
        viscosity * (sums.wall_work + sums.wall_shear.dot(self.stream)) / sums.particles
    }

    /// Whether there is any vorticity but rounding at this spacing.
    pub fn has_vorticity(&self, spacing: f64) -> bool {
        let spin = self.sums.inner_vorticity_squared / self.sums.particles;
        spin.sqrt() * spacing > 1e-12 * self.rms_speed() + 1e-6 * self.rms_own_speed()
    }

    /// The enstrophy-weighted centre of an open box's flow.
    pub fn centroid(&self, setup: &Setup) -> Option<DVec3> {
        let is_real = setup.sides().has_edge() && self.has_vorticity(setup.lattice.mean_spacing());
        is_real.then(|| self.sums.inner_moment / self.sums.inner_vorticity_squared)
    }

    pub fn diagnostics(&self, setup: &Setup, globals: &Globals) -> Diagnostics {
        let (Globals { clock, ledger, .. }, lattice, sums) = (globals, setup.lattice, &self.sums);
        let (volume, particles) = match setup.scheme.stays_on_nodes() {
            true => (
                lattice.cell_volume() / crate::space::flat_length(&lattice),
                sums.nodes as usize * setup.scheme.copies,
            ),
            false => (
                lattice.cell_volume() * lattice.nodes() as f64 / sums.particles,
                setup.particles(),
            ),
        };
        let momentum = self.stream + sums.carried / sums.particles;
        let lost = ledger.viscous_total + ledger.subgrid_total;
        Diagnostics {
            step: clock.step,
            time: clock.time,
            dt: clock.dt,
            particles: particles as u64,
            energy: self.energy(sums.carried, sums.carried_squared),
            filtered_energy: self.energy(sums.velocity, sums.velocity_squared),
            enstrophy: 0.5 * sums.vorticity_squared / sums.particles,
            divergence: self.divergence(),
            pressure_error: ledger.pressure_error,
            momentum,
            impulse: setup
                .sides()
                .has_edge()
                .then(|| 0.5 * volume * sums.inner_impulse + ledger.shed),
            centroid: self.centroid(setup),
            work: self.forces.mean.dot(momentum)
                + sums.uneven_work / sums.particles
                + ledger.driving
                + self.wall_work(setup.viscosity),
            viscous_loss: self.viscous_loss(setup.viscosity),
            subgrid_loss: ledger.subgrid_loss,
            resolved_share: (lost > 0.0 && setup.scheme.stays_on_nodes())
                .then(|| (ledger.viscous_total / lost).min(1.0)),
        }
    }
}

/// `√(a/b)`, or zero where `b` is.
pub(crate) fn root_ratio(a: f64, b: f64) -> f64 {
    if b == 0.0 { 0.0 } else { (a / b).sqrt() }
}
