//! Triangles that share points.

use crate::Fault;
use glam::DVec3;

/// The most triangles that a mesh may have.
pub const MOST_TRIANGLES: usize = 20_000_000;

/// Triangles of any orientation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    /// The corners of the triangles.
    pub points: Vec<DVec3>,
    /// Three indices into `points` for each triangle.
    pub triangles: Vec<[u32; 3]>,
}

impl Mesh {
    /// The mesh with every coordinate multiplied by `factor`.
    #[must_use]
    pub fn scaled(mut self, factor: f64) -> Self {
        self.points.iter_mut().for_each(|point| *point *= factor);
        self
    }

    /// The lowest and highest corners of the box around its points.
    pub fn bounds(&self) -> [DVec3; 2] {
        bounds_of(self.points.iter().copied())
    }

    /// At each point, the mean direction across the triangles that meet there.
    pub fn normals(&self) -> Vec<DVec3> {
        let mut sums = vec![DVec3::ZERO; self.points.len()];
        for &triangle in &self.triangles {
            let (area, corners) = (
                self.area(triangle).normalize_or_zero(),
                self.corners(triangle),
            );
            for (n, point) in triangle.into_iter().enumerate() {
                let [a, b] =
                    [1, 2].map(|next| (corners[(n + next) % 3] - corners[n]).normalize_or_zero());
                sums[point as usize] += a.dot(b).clamp(-1.0, 1.0).acos() * area;
            }
        }
        sums.into_iter().map(DVec3::normalize_or_zero).collect()
    }

    pub(crate) fn corners(&self, triangle: [u32; 3]) -> [DVec3; 3] {
        triangle.map(|point| self.points[point as usize])
    }

    /// Normal to the triangle, and as long as its area is large.
    pub(crate) fn area(&self, triangle: [u32; 3]) -> DVec3 {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(c - a) / 2.0
    }

    pub(crate) fn area_and_centroid(&self) -> (f64, DVec3) {
        let weighed = |&triangle: &[u32; 3]| {
            let middle = self.corners(triangle).into_iter().sum::<DVec3>() / 3.0;
            self.area(triangle).length() * middle.extend(1.0)
        };
        let sums: glam::DVec4 = self.triangles.iter().map(weighed).sum();
        (sums.w, sums.truncate() / sums.w)
    }

    pub(crate) fn add_quad(&mut self, [a, b, c, d]: [u32; 4]) {
        self.triangles.extend([[a, b, c], [a, c, d]]);
    }

    pub(crate) fn check(&self) -> Result<(), Fault> {
        check_count(self.triangles.len())?;
        if self.triangles.is_empty() {
            return Err(Fault::new(
                "the mesh has no triangles; export the body's faces",
            ));
        }
        if self
            .triangles
            .as_flattened()
            .iter()
            .any(|&point| point as usize >= self.points.len())
        {
            return Err(Fault::new(
                "a face names a vertex that does not exist; export the mesh again",
            ));
        }
        match self.points.iter().find(|point| !point.is_finite()) {
            Some(point) => Err(Fault::new(format!(
                "the vertex {point} is not finite; export the mesh again"
            ))),
            None => Ok(()),
        }
    }
}

pub(crate) fn check_count(triangles: usize) -> Result<(), Fault> {
    if triangles > MOST_TRIANGLES {
        return Err(Fault::new(format!(
            "the mesh has more than {MOST_TRIANGLES} triangles; export a coarser one"
        )));
    }
    Ok(())
}

pub(crate) fn bounds_of(points: impl Iterator<Item = DVec3>) -> [DVec3; 2] {
    points.fold(
        [DVec3::INFINITY, DVec3::NEG_INFINITY],
        |[low, high], point| [low.min(point), high.max(point)],
    )
}
