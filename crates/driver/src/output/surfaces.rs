//! The bodies' surfaces as `.vtp` files.

use super::arrays::{self, Array, Scalar};
use super::atomic::stream_atomically;
use crate::{Result, Settings};
use glam::DVec3;
use rles_shapes::Mesh;
use std::path::Path;

pub(super) struct Surfaces(Vec<(rles_flow::Body, Mesh)>);

impl Surfaces {
    pub fn new(settings: &Settings) -> Self {
        let lattice = &settings.lattice;
        let surface = |body: &crate::settings::Body| {
            (
                body.placed(),
                body.solid
                    .surface(body.within(lattice), lattice.mean_spacing()),
            )
        };
        Self(settings.bodies.iter().map(surface).collect())
    }

    /// Writes the bodies where they are at a time. One that has moved through a periodic face is
    /// drawn where it came back in.
    pub fn write(&self, settings: &Settings, time: f64, path: &Path) -> Result<()> {
        let (mut points, mut triangles) = (Vec::new(), Vec::new());
        let (lattice, sides) = (&settings.lattice, settings.lattice.sides());
        for (number, (body, mesh)) in self.0.iter().enumerate() {
            let turns = ((body.place(body.pivot, time) - lattice.origin) / sides).floor();
            let back = DVec3::select(lattice.periodic_axes().into(), turns * sides, DVec3::ZERO);
            let moved =
                |corners: &[u32; 3]| corners.map(|corner| f64::from(corner) + points.len() as f64);
            triangles.extend(
                mesh.triangles
                    .iter()
                    .map(|corners| (moved(corners), number)),
            );
            let frame = [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z]
                .map(|to| body.place(body.pivot + to, time));
            let turned = glam::DMat3::from_cols(
                frame[1] - frame[0],
                frame[2] - frame[0],
                frame[3] - frame[0],
            );
            points.extend(
                mesh.points
                    .iter()
                    .map(|&point| frame[0] + turned * (point - body.pivot) - back),
            );
        }
        let whole = |name, width, source| Array {
            name,
            scalar: Scalar::Int64,
            width,
            source,
        };
        let place = |i: usize, out: &mut [f64]| points[i].write_to_slice(out);
        let corners = |i: usize, out: &mut [f64]| out.copy_from_slice(&triangles[i].0);
        let number = |i: usize, out: &mut [f64]| out[0] = triangles[i].1 as f64;
        let all = [
            (Array::new("Points", 3, &place), points.len(), &[][..]),
            (
                whole("connectivity", 3, &corners as arrays::Source),
                triangles.len(),
                &[],
            ),
            (
                whole("offsets", 1, &|i, out| out[0] = 3.0 * (i + 1) as f64),
                triangles.len(),
                &[],
            ),
            (whole("body", 1, &number), triangles.len(), &[]),
        ];
        let describe = |offsets: &[u64]| {
            let [places, corners, ends, numbers] =
                [0, 1, 2, 3].map(|i| all[i].0.in_piece([3, 1, 1, 1][i], offsets[i]));
            format!(
                "<PolyData>\n<Piece NumberOfPoints=\"{}\" NumberOfPolys=\"{}\">\n\
                 <CellData>\n{numbers}</CellData>\n<Points>\n{places}</Points>\n\
                 <Polys>\n{corners}{ends}</Polys>\n</Piece>\n</PolyData>\n",
                points.len(),
                triangles.len()
            )
        };
        let kind = ("PolyData", settings.output.compress);
        stream_atomically(path, |sink| arrays::write_piece(sink, kind, &all, describe))
    }
}
