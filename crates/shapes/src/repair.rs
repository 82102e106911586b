//! Joins a mesh's points and drops its needless triangles.

use crate::Mesh;
use glam::DVec3;
use rayon::prelude::*;

/// The mesh with each point and each triangle once, and no triangle without area.
pub(crate) fn cleaned(mesh: &Mesh) -> Mesh {
    // Adding 0 makes one number of 0 and -0.
    let mut keyed: Vec<([u64; 3], usize)> = (mesh.points.iter().zip(0..))
        .map(|(point, index)| ((point + 0.0).to_array().map(f64::to_bits), index))
        .collect();
    keyed.par_sort_unstable();
    let mut first_alike = vec![0; keyed.len()];
    for alike in keyed.chunk_by(|a, b| a.0 == b.0) {
        alike
            .iter()
            .for_each(|&(_, index)| first_alike[index] = alike[0].1);
    }
    keyed.clear();
    for (index, &triangle) in mesh.triangles.iter().enumerate() {
        if mesh.area(triangle) != DVec3::ZERO {
            let mut corners = triangle.map(|point| first_alike[point as usize] as u64);
            corners.sort_unstable();
            keyed.push((corners, index));
        }
    }
    keyed.par_sort_unstable();
    keyed.dedup_by_key(|entry| entry.0);
    let mut clean = Mesh::default();
    let mut renumbered = vec![None; mesh.points.len()];
    for (_, index) in keyed {
        clean.triangles.push(mesh.triangles[index].map(|point| {
            *renumbered[first_alike[point as usize]].get_or_insert_with(|| {
                clean.points.push(mesh.points[point as usize]);
                clean.points.len() as u32 - 1
            })
        }));
    }
    clean
}
