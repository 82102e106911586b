//! What can be wrong with a field. Each message is a cause that the caller labels.

use crate::input::config::AXES;
use crate::input::formula::{Formula, vector_at};
use crate::text::rounded;
use glam::DVec3;
use rayon::prelude::*;
use rles_filter::Lattice;
use std::ops::Range;

/// A jump below this share of the field's size is no more than a rounded box length makes.
const SMALL_JUMP: f64 = 1e-3;
/// Points along each side of the grid on which jumps are sought.
const SAMPLES: usize = 23;

pub fn point(position: DVec3) -> String {
    let coordinates = position.to_array().map(rounded).join(", ");
    format!("(x, y, z) = ({coordinates})")
}

/// Finds the first node at which the square of `field(index in the slab, position)` is not finite.
pub fn finite(
    lattice: &Lattice,
    planes: &Range<usize>,
    field: impl Fn(usize, DVec3) -> DVec3 + Sync,
) -> Result<(), String> {
    let nodes = lattice.nodes_in(planes);
    let value = |node: usize| field(node - nodes.start, lattice.position(node));
    let is_bad = |node: &usize| !value(*node).length_squared().is_finite();
    let Some(node) = nodes.clone().into_par_iter().find_first(is_bad) else {
        return Ok(());
    };
    let fault = if value(node).is_finite() {
        "too large to compute with"
    } else {
        "not finite"
    };
    Err(format!(
        "{fault} at node {:?}, {}, where it is ({}); look for a division by zero, or a root \
         or logarithm of a negative number",
        lattice.indices(node),
        point(lattice.position(node)),
        value(node).to_array().map(rounded).join(", "),
    ))
}

/// Describes the largest jump between opposite faces of a periodic box, if it matters.
///
/// It looks at the whole box, so that every rank gives the same warning.
pub fn jump(lattice: &Lattice, formulas: &[Formula; 3]) -> Option<String> {
    let periodic =
        [0, 1, 2].map(|axis| lattice.periodic_axes()[axis] && !lattice.flat_axes()[axis]);
    if periodic == [false; 3] || !formulas.iter().any(Formula::varies_in_space) {
        return None;
    }
    let sides = lattice.sides();
    let field = |position| vector_at(formulas, position, 0.0);
    let grid = Lattice::new(lattice.origin, sides / SAMPLES as f64, [SAMPLES; 3], true);
    let mut size = 0.0;
    let mut worst = (0.0, 0, DVec3::ZERO);
    for node in 0..grid.nodes() {
        let position = grid.position(node);
        let value = field(position);
        if value.is_finite() {
            size = value.length().max(size);
        }
        for axis in (0..3).filter(|&axis| periodic[axis] && grid.indices(node)[axis] == 0) {
            let jump = field(position + DVec3::AXES[axis] * sides).distance(value);
            if jump > worst.0 {
                worst = (jump, axis, position);
            }
        }
    }
    let (jump, axis, position) = worst;
    (jump > SMALL_JUMP * size).then(|| describe_jump(jump, axis, position))
}

fn describe_jump(jump: f64, axis: usize, position: DVec3) -> String {
    format!(
        "jumps by {} across the periodic faces of {}, at {}; make it periodic in the box, or \
         expect a sharp layer there",
        rounded(jump),
        AXES[axis],
        point(position),
    )
}

/// Describes a jump between the last and first nodes that dwarfs every step between neighbours.
///
/// A slab cannot see across the faces of z.
pub fn seam(lattice: &Lattice, planes: &Range<usize>, field: &[DVec3]) -> Option<String> {
    let axes = if planes.len() == lattice.counts[2] {
        3
    } else {
        2
    };
    let strides = [1, lattice.counts[0], lattice.plane_nodes()];
    let size = field.iter().map(|value| value.length()).fold(0.0, f64::max);
    (0..axes)
        .filter(|&axis| lattice.periodic_axes()[axis])
        .find_map(|axis| {
            let (stride, last) = (strides[axis], lattice.counts[axis] - 1);
            let (mut step, mut jump, mut at) = (0.0, 0.0, 0);
            for (node, value) in field.iter().enumerate() {
                if node / stride % (last + 1) > 0 {
                    step = value.distance(field[node - stride]).max(step);
                } else if value.distance(field[node + last * stride]) > jump {
                    (jump, at) = (value.distance(field[node + last * stride]), node);
                }
            }
            let position = lattice.position(lattice.nodes_in(planes).start + at);
            (jump > 2.0 * step && jump > SMALL_JUMP * size)
                .then(|| describe_jump(jump, axis, position))
        })
}
