//! How much of a mesh bounds nothing that the lattice can hold.

use crate::Fault;
use crate::grid::in_cells;
use crate::sides::Sides;

const SAMPLES: usize = 1000;

/// Warnings about a mesh, or why it is no solid. `depth` is that of its deepest node.
pub(crate) fn doubts(sides: &Sides, depth: f64) -> Result<Vec<String>, Fault> {
    let [open, thin] = open_and_thin_shares(sides);
    let spacing = sides.grid.spacing;
    if depth <= 0.0 || (open + thin > 0.5 && depth < 0.5 * spacing.min_element()) {
        let [low, high] = sides.faces.mesh.bounds();
        let size = in_cells(high - low, spacing);
        return Err(Fault::new(if open > 0.5 {
            format!(
                "the mesh ({size}) encloses nothing: it is an open sheet, or has a gap wider than a cell; close it, or give it a thickness"
            )
        } else {
            format!(
                "the mesh ({size}) is thinner than a cell; check its units and `scale`, or use a finer spacing"
            )
        }));
    }
    let mut doubts = Vec::new();
    if open > 0.02 {
        doubts.push(format!(
            "{:.0}% of the mesh's area bounds no volume (a sheet, or a part with a gap wider than a cell); close it, or give it a thickness",
            100.0 * open
        ));
    }
    if thin > 0.1 {
        doubts.push(format!(
            "{:.0}% of the mesh's area is on parts thinner than a cell; thicken them, or use a finer spacing",
            100.0 * thin
        ));
    }
    Ok(doubts)
}

/// The shares of the area that are in the open on both sides, and on parts thinner than a cell.
fn open_and_thin_shares(sides: &Sides) -> [f64; 2] {
    let mesh = sides.faces.mesh;
    let [low, high] = mesh.bounds();
    let cell = sides.grid.spacing.min_element();
    let hair = 1e-4 * cell.min(low.distance(high));
    let total: f64 = mesh
        .triangles
        .iter()
        .map(|&triangle| mesh.area(triangle).length())
        .sum();
    let (mut passed, mut taken, mut open, mut thin) = (0.0, 0, 0, 0);
    for &triangle in &mesh.triangles {
        let area = mesh.area(triangle);
        passed += area.length();
        while taken < SAMPLES && (taken as f64 + 0.5) * total < passed * SAMPLES as f64 {
            taken += 1;
            // Powers of the plastic number spread the samples evenly over a large triangle.
            let [u, v] = [0.754_877_666, 0.569_840_291].map(|step| (taken as f64 * step).fract());
            let [a, b, c] = mesh.corners(triangle);
            let place = a.lerp(b.lerp(c, v), u.sqrt());
            let normal = area.normalize_or_zero();
            let inward = match [normal, -normal].map(|side| sides.is_wide_open(place + hair * side))
            {
                [true, true] => {
                    open += 1;
                    continue;
                }
                [false, false] => continue,
                [true, false] => -normal,
                [false, true] => normal,
            };
            let back = sides
                .faces
                .hit(place + hair * inward, place + 0.95 * cell * inward);
            thin += usize::from(back.is_some_and(|back| sides.is_wide_open(back + hair * inward)));
        }
    }
    [open, thin].map(|count| count as f64 / SAMPLES as f64)
}
