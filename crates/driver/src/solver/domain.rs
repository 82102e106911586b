//! The box, and which rank holds what of it.

use super::filter_failure;
use crate::{Error, Result, Team};
use bytemuck::Pod;
use glam::DVec3;
use rayon::prelude::*;
use rles_filter::{Field, Lattice, Slab, Stencil};

/// The layers of nodes at an open face that the flow inside dictates.
pub(super) const EDGE_LAYERS: f64 = 3.0;

pub(super) struct Domain {
    pub team: Team,
    /// This rank's planes, where the box stands now.
    pub slab: Slab,
    /// The lattice where it began.
    pub home: Lattice,
}

impl Domain {
    pub fn new(lattice: Lattice, team: &Team) -> Result<Self> {
        let (planes, ranks) = (lattice.counts[2], team.count());
        if ranks > planes {
            return Err(Error::Input(format!(
                "{ranks} ranks cannot share {planes} planes of nodes along z: \
                 use at most {planes} ranks, with more threads each"
            )));
        }
        let slab = Slab::new(lattice, team.planes_of(team.rank(), planes));
        Ok(Self {
            team: team.clone(),
            slab,
            home: lattice,
        })
    }

    pub fn lattice(&self) -> Lattice {
        self.slab.lattice
    }

    pub fn period(&self) -> Option<DVec3> {
        self.home.periodic.then(|| self.home.sides())
    }

    /// Puts the box this many cells from where it began.
    pub fn shift_to(&mut self, cells: DVec3) {
        self.slab.lattice.origin = self.home.origin + cells * self.home.spacing;
    }

    /// The rank that holds a plane, or its image.
    pub fn owner_of_plane(&self, plane: i64) -> usize {
        let planes = self.home.counts[2];
        ((plane.rem_euclid(planes as i64) as usize + 1) * self.team.count() - 1) / planes
    }

    /// The rank that holds a point.
    pub fn owner_of(&self, point: DVec3) -> usize {
        self.owner_of_plane(nearest_plane(&self.slab.lattice, point.z))
    }

    /// The planes within `reach` of this rank's, from the ranks that hold them.
    pub fn halo<T: Pod>(&self, own: &[T], reach: usize) -> Vec<T> {
        let (held, length) = (&self.slab.planes, self.home.plane_nodes());
        let lend = |rank: usize| {
            let slab = Slab::new(self.home, self.team.planes_of(rank, self.home.counts[2]));
            let wanted = slab
                .halo(reach)
                .into_iter()
                .filter(|plane| held.contains(plane));
            wanted
                .map(|plane| &own[(plane - held.start) * length..][..length])
                .collect::<Vec<_>>()
                .concat()
        };
        self.team
            .exchange((0..self.team.count()).map(lend).collect())
            .concat()
    }

    /// Convolves a field on this rank's nodes; see [`Field::convolve`].
    pub fn convolve<T: Pod + Send + Sync>(
        &self,
        stencil: &Stencil,
        field: &[T],
        out: &mut [T],
        finish: &(dyn Fn(usize, &mut [T]) + Sync),
    ) -> Result<()> {
        let halo = self.halo(field, stencil.reach());
        let field =
            Field::new(&self.slab, field, &halo, stencil.reach()).map_err(filter_failure)?;
        field
            .convolve([stencil; 3], out, finish)
            .map_err(filter_failure)
    }
}

/// Writes the positions of a slab's nodes.
pub(super) fn place_nodes(slab: &Slab, positions: &mut [DVec3]) {
    let (lattice, first) = (slab.lattice, slab.nodes().start);
    let nx = lattice.counts[0];
    positions
        .par_chunks_mut(nx)
        .enumerate()
        .for_each(|(row, positions)| {
            let start = lattice.position(first + row * nx);
            for (i, position) in positions.iter_mut().enumerate() {
                *position = start.with_x(start.x + i as f64 * lattice.spacing.x);
            }
        });
}

/// The plane nearest to height `z`, counted on through the images of a periodic box.
#[inline]
pub(super) fn nearest_plane(lattice: &Lattice, z: f64) -> i64 {
    let above = (z - lattice.origin.z) / lattice.spacing.z + 0.5;
    // Rounds down without a call to `floor`, which the baseline instruction set lacks.
    let plane = (above as i64).saturating_sub(i64::from(above < 0.0));
    if lattice.periodic {
        plane
    } else {
        plane.clamp(0, lattice.counts[2] as i64 - 1)
    }
}

/// A point's image in a periodic box.
pub(super) fn wrapped(lattice: &Lattice, point: DVec3) -> DVec3 {
    let turns = ((point - lattice.origin) / lattice.sides()).floor();
    if lattice.periodic {
        point - turns * lattice.sides()
    } else {
        point
    }
}

/// How far a point lies inside the nearer face along each axis, in cells.
#[inline]
pub(super) fn depths(lattice: &Lattice, point: DVec3) -> DVec3 {
    if lattice.periodic {
        return DVec3::INFINITY;
    }
    let cells = lattice.cells(point);
    cells.min(DVec3::from(lattice.counts.map(|count| count as f64 - 1.0)) - cells)
}

/// Whether a point lies in the outer layers of an open box, or beyond them.
#[inline]
pub(super) fn is_at_edge(lattice: &Lattice, point: DVec3) -> bool {
    depths(lattice, point).min_element() < EDGE_LAYERS - 0.5
}

/// One inside the box, and zero in an open edge.
#[inline]
pub(super) fn taper(lattice: &Lattice, point: DVec3) -> f64 {
    let inside = depths(lattice, point) - (EDGE_LAYERS - 1.0);
    inside.clamp(DVec3::ZERO, DVec3::ONE).element_product()
}
