//! The bodies' surfaces as `.vtp` files, with the stress on them.

use super::arrays::{self, Array, Scalar};
use super::atomic::stream_atomically;
use crate::settings::Body;
use crate::{Result, Settings};
use glam::{BVec3, DMat3, DVec3};
use rayon::prelude::*;
use rles_flow::{Simulation, SurfacePoint};
use rles_shapes::Mesh;
use std::path::Path;

/// In cells, within the box. Beyond it an edge may be as long as it is far away.
const LONGEST_EDGE: f64 = 2.0;

/// The means take the stress once in this many steps, since that costs a part of one.
const STEPS_A_SAMPLE: u64 = 4;

/// The pressure and the shear at each point.
pub(crate) type Stresses = Vec<[f64; 4]>;

pub(crate) struct Surfaces {
    pub meshes: Vec<Mesh>,
    points: Vec<Vec<SurfacePoint>>,
}

/// The integral of the stresses between two times.
pub(crate) struct SurfaceMeans {
    pub times: [f64; 2],
    pub sums: Stresses,
}

impl SurfaceMeans {
    /// Takes in the step that the flow has just taken.
    pub fn add(&mut self, surfaces: &Surfaces, simulation: &Simulation) {
        let time = simulation.time();
        if time > self.times[1] && simulation.steps().is_multiple_of(STEPS_A_SAMPLE) {
            self.sums = self.until(time, &surfaces.stresses(simulation));
            self.times[1] = time;
        }
    }

    fn until(&self, time: f64, now: &Stresses) -> Stresses {
        let sum = |(point, now): (usize, &[f64; 4])| {
            let sums = self.sums.get(point).copied().unwrap_or_default();
            std::array::from_fn(|n| sums[n] + (time - self.times[1]) * now[n])
        };
        now.iter().enumerate().map(sum).collect()
    }

    /// Up to a time at which the stresses are these, if they have begun.
    pub fn at(&self, time: f64, now: &Stresses) -> Option<Stresses> {
        let mean = |sums: [f64; 4]| sums.map(|sum| sum / (time - self.times[0]));
        (time > self.times[0]).then(|| self.until(time, now).into_iter().map(mean).collect())
    }
}

fn mesh_of(settings: &Settings, body: &Body) -> Mesh {
    let (lattice, h) = (&settings.lattice, settings.lattice.mean_spacing());
    let mut mesh = body.solid.surface(body.within(lattice), h);
    if body.inside {
        mesh.triangles
            .iter_mut()
            .for_each(|corners| corners.reverse());
    }
    let is_cut = BVec3::from(lattice.periodic_axes())
        | BVec3::splat(!body.is_still() || settings.is_unbounded());
    mesh.divided(|place| {
        let beyond = place - place.clamp(lattice.origin, lattice.origin + lattice.sides());
        DVec3::select(is_cut, DVec3::ZERO, beyond)
            .length()
            .max(LONGEST_EDGE * h)
    })
}

impl Surfaces {
    pub fn new(settings: &Settings) -> Self {
        let of_body = |body: &Body| {
            let (mesh, placed) = (mesh_of(settings, body), body.placed(&settings.lattice));
            let across = mesh.points.par_iter().zip(mesh.normals());
            let points = across
                .map(|(&point, across)| placed.surface_point(&settings.lattice, point, across))
                .collect();
            (mesh, points)
        };
        let (meshes, points) = settings.bodies.iter().map(of_body).unzip();
        Self { meshes, points }
    }

    /// Every rank makes the call.
    pub fn stresses(&self, simulation: &Simulation) -> Stresses {
        let all = simulation.stresses(&self.points).into_iter();
        all.map(|of| [of.pressure, of.shear.x, of.shear.y, of.shear.z])
            .collect()
    }

    /// Where the points of each body are now. One that has moved through a periodic face is drawn
    /// where it came back in.
    pub fn places(&self, simulation: &Simulation) -> Vec<DVec3> {
        let (setup, time) = (simulation.setup(), simulation.time());
        let (lattice, sides) = (&setup.lattice, setup.lattice.sides());
        let of_body = |(body, mesh): (&rles_flow::Body, &Mesh)| {
            let [pivot, x, y, z] = [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z]
                .map(|to| body.place(body.pivot + to, time));
            let (turned, turns) = (
                DMat3::from_cols(x - pivot, y - pivot, z - pivot),
                ((pivot - lattice.origin) / sides).floor(),
            );
            let is_wrapped =
                BVec3::from(lattice.periodic_axes()) & !BVec3::from(lattice.flat_axes());
            let pivot = pivot - DVec3::select(is_wrapped, turns * sides, DVec3::ZERO);
            Vec::from_iter(
                mesh.points
                    .iter()
                    .map(|&point| pivot + turned * (point - body.pivot)),
            )
        };
        setup
            .bodies
            .iter()
            .zip(&self.meshes)
            .flat_map(of_body)
            .collect()
    }

    /// Each with its body's number. The points are counted through all bodies.
    pub fn triangles(&self) -> Vec<([usize; 3], usize)> {
        let (mut all, mut first) = (Vec::new(), 0);
        for (number, mesh) in self.meshes.iter().enumerate() {
            all.extend(
                mesh.triangles
                    .iter()
                    .map(|corners| (corners.map(|of| first + of as usize), number)),
            );
            first += mesh.points.len();
        }
        all
    }

    pub fn write(
        &self,
        simulation: &Simulation,
        (now, means): (&Stresses, Option<&Stresses>),
        compress: bool,
        path: &Path,
    ) -> Result<()> {
        let (points, triangles) = (self.places(simulation), self.triangles());
        let place = |i: usize, out: &mut [f64]| points[i].write_to_slice(out);
        let corners =
            |i: usize, out: &mut [f64]| out.copy_from_slice(&triangles[i].0.map(|of| of as f64));
        let number = |i: usize, out: &mut [f64]| out[0] = triangles[i].1 as f64;
        let parts = [
            (now, 0),
            (now, 1),
            (means.unwrap_or(now), 0),
            (means.unwrap_or(now), 1),
        ];
        let parts = parts.map(|(of, first)| {
            move |i: usize, out: &mut [f64]| out.copy_from_slice(&of[i][first..first + out.len()])
        });
        let names = [
            ("pressure", 1),
            ("shear", 3),
            ("mean_pressure", 1),
            ("mean_shear", 3),
        ];
        let stresses = names
            .iter()
            .zip(&parts)
            .take(2 + 2 * usize::from(means.is_some()));
        let stresses =
            Vec::from_iter(stresses.map(|(&(name, width), part)| Array::new(name, width, part)));
        let on_cells = [
            Array {
                width: 3,
                ..Array::whole("connectivity", Scalar::Int64, &corners)
            },
            Array::whole("offsets", Scalar::Int64, &|i, out| {
                out[0] = 3.0 * (i + 1) as f64
            }),
            Array::whole("body", Scalar::Int64, &number),
        ];
        let on_points = stresses
            .iter()
            .copied()
            .chain([Array::new("Points", 3, &place)]);
        let all = on_points.map(|of| (of, points.len(), &[][..]));
        let all = Vec::from_iter(all.chain(on_cells.map(|of| (of, triangles.len(), &[][..]))));
        let describe = |offsets: &[u64]| {
            let [places, corners, ends, numbers] =
                [(0, 3), (1, 1), (2, 1), (3, 1)].map(|(n, width)| {
                    all[stresses.len() + n]
                        .0
                        .in_piece(width, offsets[stresses.len() + n])
                });
            format!(
                "<PolyData>\n<Piece NumberOfPoints=\"{}\" NumberOfPolys=\"{}\">\n{}\
                 <CellData>\n{numbers}</CellData>\n<Points>\n{places}</Points>\n\
                 <Polys>\n{corners}{ends}</Polys>\n</Piece>\n</PolyData>\n",
                points.len(),
                triangles.len(),
                arrays::point_data(&stresses, offsets)
            )
        };
        stream_atomically(path, |sink| {
            arrays::write_piece(sink, ("PolyData", compress), &all, describe)
        })
    }
}
