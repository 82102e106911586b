//! What lies at the faces of the box.

use crate::{Force, Lattice};
use glam::DVec3;
use std::sync::Arc;

/// What lies at one end of an axis that is not periodic.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Boundary {
    /// The box ends, and the flow goes on beyond it on ever coarser levels.
    #[default]
    Open,
    /// Nothing: particles follow the vorticity wherever it goes.
    Unbounded,
    /// A wall in the outermost layer of nodes, along which the fluid slips freely.
    Slip,
    /// A wall there on which the fluid is at rest.
    Wall,
    /// A wall with this velocity, of which the part along the wall counts.
    Sliding(Arc<dyn Force>),
    /// A wall that fluid passes through.
    Inflow(Inflow),
}

/// The velocity on a face. It may vanish around a nozzle, or point out of the box.
#[derive(Clone)]
#[non_exhaustive]
pub struct Inflow {
    /// Within the box. Beyond an open or unbounded side it goes on as at that side.
    pub velocity: Arc<dyn Force>,
    /// What makes it turbulent.
    pub eddies: Option<Eddies>,
}

impl Inflow {
    /// A laminar one.
    pub fn new(velocity: Arc<dyn Force>) -> Self {
        Self {
            velocity,
            eddies: None,
        }
    }
}

/// Random eddies that come in with a flow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Eddies {
    /// The rms of each component, over the speed at which the fluid enters there.
    pub intensity: f64,
    /// Their integral length.
    pub size: f64,
}

impl Boundary {
    pub(crate) fn inflow(&self) -> Option<&Inflow> {
        match self {
            Self::Inflow(inflow) => Some(inflow),
            _ => None,
        }
    }

    /// What a wall or an inflow has, unless it is at rest.
    pub(crate) fn velocity(&self) -> Option<&dyn Force> {
        match self {
            Self::Sliding(velocity) | Self::Inflow(Inflow { velocity, .. }) => Some(&**velocity),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Periodic,
    Open,
    Unbounded,
    Slip,
    NoSlip,
}

impl Side {
    pub fn is_wall(self) -> bool {
        matches!(self, Self::Slip | Self::NoSlip)
    }

    pub fn leads_out(self) -> bool {
        matches!(self, Self::Open | Self::Unbounded)
    }
}

/// The kind of the low and the high face of each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sides(pub [[Side; 2]; 3]);

impl Sides {
    pub fn new(lattice: &Lattice, boundaries: &[[Boundary; 2]; 3]) -> Self {
        Self([0, 1, 2].map(|axis| {
            boundaries[axis].each_ref().map(|boundary| match boundary {
                _ if lattice.periodic_axes()[axis] => Side::Periodic,
                Boundary::Open => Side::Open,
                Boundary::Unbounded => Side::Unbounded,
                Boundary::Slip => Side::Slip,
                Boundary::Wall | Boundary::Sliding(_) | Boundary::Inflow(_) => Side::NoSlip,
            })
        }))
    }

    pub fn has(self, side: Side) -> bool {
        self.0.as_flattened().contains(&side)
    }

    /// Whether the flow goes on beyond the particles.
    pub fn has_edge(self) -> bool {
        self.has(Side::Open) || self.is_sparse()
    }

    /// The axes along which it does.
    pub fn ways_out(self) -> usize {
        let leads_out = |faces: &&[Side; 2]| faces.iter().any(|side| side.leads_out());
        self.0.iter().filter(leads_out).count()
    }

    pub fn is_sparse(self) -> bool {
        self.has(Side::Unbounded)
    }

    pub fn has_walls(self) -> bool {
        self.has(Side::Slip) || self.has(Side::NoSlip)
    }

    pub fn periodic(self) -> [bool; 3] {
        self.0.map(|[low, _]| low == Side::Periodic)
    }

    /// One along the axes that pass a test of their two faces, and zero along the others.
    pub fn axes(self, test: impl Fn([Side; 2]) -> bool) -> DVec3 {
        self.0.map(|faces| f64::from(test(faces))).into()
    }

    /// One along the axes on which no wall is in a stream's way.
    pub fn free_axes(self) -> DVec3 {
        self.axes(|faces| !faces.into_iter().any(Side::is_wall))
    }

    /// Each face as its axis, its end and its kind.
    pub fn each(self) -> impl Iterator<Item = (usize, usize, Side)> {
        (0..6).map(move |face| (face / 2, face % 2, self.0[face / 2][face % 2]))
    }

    /// With an unbounded face for each open one.
    pub fn unbounded(self) -> Self {
        let unbounded = |side| match side {
            Side::Open => Side::Unbounded,
            other => other,
        };
        Self(self.0.map(|faces| faces.map(unbounded)))
    }

    /// With an open face for each unbounded one.
    pub fn boxed(self) -> Self {
        let boxed = |side| match side {
            Side::Unbounded => Side::Open,
            other => other,
        };
        Self(self.0.map(|faces| faces.map(boxed)))
    }
}
