//! Applies the stencils of the three axes in turn.

use super::grid::Outcome;
use super::stencil::Stencil;
use super::window::Window;
use glam::DVec3;
use rayon::prelude::*;

pub fn apply(
    window: &Window,
    [along_x, along_y, along_z]: &[Vec<Stencil>; 3],
) -> Outcome<Vec<DVec3>> {
    let (nx, ny) = (along_x.len(), along_y.len());
    let on_lattice_columns = |rows: &Vec<&[DVec3]>| -> Vec<DVec3> {
        if rows.is_empty() {
            return Vec::new();
        }
        let narrowed: Vec<_> = (0..rows.len() * nx)
            .map(|at| weighted(&along_x[at % nx], |i| rows[at / nx][i]))
            .collect();
        (0..ny * nx)
            .map(|at| weighted(&along_y[at / nx], |j| narrowed[j * nx + at % nx]))
            .collect()
    };
    let planes: Vec<_> = window
        .planes()?
        .par_iter()
        .map(on_lattice_columns)
        .collect();
    let nodes = (0..nx * ny * along_z.len()).into_par_iter();
    let value = |at: usize| weighted(&along_z[at / (nx * ny)], |k| planes[k][at % (nx * ny)]);
    Ok(nodes.map(value).collect())
}

fn weighted(stencil: &Stencil, value: impl Fn(usize) -> DVec3) -> DVec3 {
    let terms = stencil.iter().map(|&(point, weight)| weight * value(point));
    terms.sum()
}
