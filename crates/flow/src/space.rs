//! Where a point lies in the box.

use crate::Lattice;
use crate::boundary::{Side, Sides};
use crate::grid::depth::EDGE_LAYERS;
use glam::DVec3;

/// A point's image along the periodic axes.
pub(crate) fn wrapped(lattice: &Lattice, point: DVec3) -> DVec3 {
    let turns = ((point - lattice.origin) / lattice.sides()).floor();
    DVec3::select(
        lattice.periodic_axes().into(),
        point - turns * lattice.sides(),
        point,
    )
}

/// The length of the flat axes' one cell, or one. Forces and impulses are for a unit of it.
pub(crate) fn flat_length(lattice: &Lattice) -> f64 {
    DVec3::select(lattice.flat_axes().into(), lattice.spacing, DVec3::ONE).element_product()
}

/// How far a point lies inside the nearer face along each axis, in cells.
#[inline]
pub(crate) fn depths(lattice: &Lattice, point: DVec3) -> DVec3 {
    if lattice.is_periodic() {
        return DVec3::INFINITY;
    }
    let cells = lattice.cells(point);
    cells.min(DVec3::from(lattice.counts.map(|count| count as f64 - 1.0)) - cells)
}

/// The corners of a box, which are infinite where its faces are not of a kind.
pub(crate) fn faces_of(lattice: &Lattice, sides: Sides, kind: impl Fn(Side) -> bool) -> [DVec3; 2] {
    let ends = [lattice.origin, lattice.origin + lattice.sides()];
    let mut corners = [DVec3::NEG_INFINITY, DVec3::INFINITY];
    for (axis, end, _) in sides.each().filter(|face| kind(face.2)) {
        corners[end][axis] = ends[end][axis];
    }
    corners
}

/// Whether a point lies within all faces that have a place.
pub(crate) fn is_inside(lattice: &Lattice, sides: Sides, point: DVec3) -> bool {
    let cells = lattice.cells(point);
    let depths = [
        cells,
        DVec3::from(lattice.counts.map(|count| count as f64 - 1.0)) - cells,
    ];
    let mut faces = sides
        .each()
        .filter(|face| face.2.is_wall() || face.2 == Side::Open);
    faces.all(|(axis, end, _)| depths[end][axis] >= -1e-9)
}

/// Whether a point lies in the outer layers of an open box, or beyond them.
#[inline]
pub(crate) fn is_at_edge(lattice: &Lattice, point: DVec3) -> bool {
    depths(lattice, point).min_element() < EDGE_LAYERS as f64 - 0.5
}

/// One inside the box, and zero in an open edge.
#[inline]
pub(crate) fn taper(lattice: &Lattice, point: DVec3) -> f64 {
    let inside = depths(lattice, point) - (EDGE_LAYERS as f64 - 1.0);
    inside.clamp(DVec3::ZERO, DVec3::ONE).element_product()
}

/// The image of a place that lies nearest to the middle of a body's bounds, or else to its pivot.
pub(crate) fn nearest_image(
    lattice: &Lattice,
    place: DVec3,
    [low, high]: [DVec3; 2],
    pivot: DVec3,
) -> DVec3 {
    let middle = DVec3::select((high - low).is_finite_mask(), low.midpoint(high), pivot);
    let turns = ((place - middle) / lattice.sides()).round();
    DVec3::select(
        lattice.periodic_axes().into(),
        place - turns * lattice.sides(),
        place,
    )
}
