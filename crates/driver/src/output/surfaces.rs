//! The bodies' surfaces, with the stress on them, and their `.vtp` files.

use super::arrays::{Array, Scalar};
use super::atomic::write_atomically;
use super::drawn::Drawn;
use super::xdmf;
use crate::settings::{Body, Output};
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

/// Of the file that a collection lists for one output time.
pub(super) fn name(output: &Output, stem: &str) -> String {
    stem.to_owned()
        + if output.shares_shapes {
            xdmf::GRID
        } else {
            ".vtp"
        }
}

fn mesh_of(settings: &Settings, body: &Body) -> Mesh {
    let (lattice, h) = (&settings.lattice, settings.lattice.mean_spacing());
    let (flat, [low, high]) = (lattice.flat_axes(), body.within(lattice));
    let middle = match body.inside {
        true => body.solid.centre(),
        false => body.placed(lattice).middle(),
    };
    let within = [(middle - h, low), (middle + h, high)];
    let within = within.map(|(near, own)| DVec3::select(flat.into(), near, own));
    let mut mesh = body.solid.surface(within, h);
    for axis in (0..3).filter(|&axis| flat[axis]) {
        mesh = mesh.section(axis, middle[axis], [-h / 2.0, h / 2.0]);
    }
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

/// Of all output times, before any compression.
pub(crate) fn bytes(settings: &Settings) -> f64 {
    let (output, times) = (&settings.output, settings.output.times.len());
    let shapes = if output.shares_shapes { 1 } else { times };
    let stresses = 4 * (1 + usize::from(output.average_from.is_some()));
    let a_point = (3 * shapes + stresses * times) * if output.is_single { 4 } else { 8 };
    let of_mesh = |of: Mesh| a_point * of.points.len() + shapes * 5 * 4 * of.triangles.len();
    let meshes = settings.bodies.iter().map(|body| mesh_of(settings, body));
    meshes.map(of_mesh).sum::<usize>() as f64
}

/// Where a body's pivot is at a time, and how it has turned. It spares each point the formulas.
pub(super) fn frame(body: &rles_flow::Body, time: f64) -> (DVec3, DMat3) {
    let [pivot, x, y, z] =
        [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z].map(|to| body.place(body.pivot + to, time));
    (pivot, DMat3::from_cols(x - pivot, y - pivot, z - pivot))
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
            let (pivot, turned) = frame(body, time);
            let turns = ((pivot - lattice.origin) / sides).floor();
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

    /// Writes one output time into a folder.
    pub fn write(
        &self,
        (settings, simulation): (&Settings, &Simulation),
        (now, means): (&Stresses, Option<&Stresses>),
        (folder, stem): (&Path, &str),
    ) -> Result<()> {
        let (output, points, triangles) =
            (&settings.output, self.places(simulation), self.triangles());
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
        let whole = match i32::try_from(3 * triangles.len().max(points.len())) {
            Ok(_) => Scalar::Int32,
            Err(_) => Scalar::Int64,
        };
        let drawn = Drawn {
            points: points.len(),
            triangles: triangles.len(),
            moves: settings.bodies.iter().any(Body::moves),
            places: Array::new("Points", 3, &place),
            corners: Array {
                width: 3,
                ..Array::whole("connectivity", whole, &corners)
            },
            numbers: Array::whole("body", whole, &number),
            stresses: stresses
                .map(|(&(name, width), part)| Array::new(name, width, part))
                .collect(),
        };
        let path = folder.join(name(output, stem));
        match output.shares_shapes {
            true => write_atomically(path, xdmf::write(&drawn, simulation.time(), folder, stem)?),
            false => drawn.write(output.compress, &path),
        }
    }
}
