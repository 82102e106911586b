//! All solids as one: the bodies, their periodic images, and their mirror images in the walls.
//!
//! The least of their distances is zero where two faces meet, which would leave a seam of fluid
//! there. So the solid shares of faces that look at each other are added.

use super::image::{Image, Near};
use super::profile::{REACH, SKIN, distance_for, solid};
use crate::Plate;
use crate::grid::as_vector;
use glam::DVec3;
use rles_lattice::Region;

/// The sine of the angle under which plates count as parallel.
const IN_LINE: f64 = 0.1;

pub(super) struct Union<'a> {
    pub images: &'a [Image<'a>],
    /// The nodes that lie beyond no wall.
    pub room: Region,
}

impl Union<'_> {
    /// How deep a node lies in the union, given the images near it with the nearest first. Near a
    /// grown plate it also gives the normal, and the depth for the flow along that.
    pub fn depths(&self, node: [i64; 3], near: &[Near]) -> (f64, Option<(DVec3, f64)>) {
        let (cells, distance) = (as_vector(node), self.distance(node, near));
        let image = |of: &Near| &self.images[of.image as usize];
        let Some(own) = image(&near[0]).plate(cells) else {
            return (distance, None);
        };
        // Plates that meet at an angle leave a notch between their square ends. It is filled where
        // both would reach if those were round.
        let is_in_line = |other: &Plate| other.normal.cross(own.normal).length() < IN_LINE;
        let notch = |other: &Plate| match is_in_line(other) {
            true => f64::INFINITY,
            false => (own.distance - own.growth).max(other.distance - other.growth),
        };
        let (mut along, mut joint) = (own.distance, f64::INFINITY);
        for of in &near[1..] {
            let other = image(of).plate(cells);
            along = along.min(
                other
                    .filter(is_in_line)
                    .map_or(of.distance.into(), |of| of.distance),
            );
            joint = other.iter().map(notch).fold(joint, f64::min);
        }
        let to_walls = self.to_walls(cells);
        for axis in (0..3).filter(|&axis| to_walls[axis].abs() < REACH) {
            let across = 2.0 * DVec3::AXES[axis];
            let mirrored = image(&near[0])
                .plate(cells + across * to_walls)
                .map(|of| Plate {
                    normal: of.normal - across * of.normal,
                    ..of
                });
            joint = mirrored.iter().map(notch).fold(joint, f64::min);
        }
        // A seam that is closed across the plate is closed as much along it.
        let along = along + distance - f64::from(near[0].distance);
        let distance = distance.min(joint.max(-SKIN));
        (distance, Some((own.normal, along.min(joint).max(distance))))
    }

    /// To the nearer one along each axis.
    fn to_walls(&self, cells: DVec3) -> DVec3 {
        let [below, above] = [as_vector(self.room.low), as_vector(self.room.high) - 1.0];
        DVec3::select((cells - below).cmplt(above - cells), below, above) - cells
    }

    fn distance(&self, node: [i64; 3], near: &[Near]) -> f64 {
        let (cells, nearest) = (as_vector(node), f64::from(near[0].distance));
        let to_walls = self.to_walls(cells);
        let others = near[1..].iter().filter(|of| f64::from(of.distance) < SKIN);
        let is_alone = others.clone().next().is_none() && to_walls.abs().min_element() >= SKIN;
        if nearest.abs() >= SKIN || is_alone {
            return nearest;
        }
        let image = &self.images[near[0].image as usize];
        let normal = image.normal(cells);
        let facing = |distance: f64, other: DVec3| solid(distance) * (-normal.dot(other)).max(0.0);
        let of_other = |of: &Near| {
            let other = self.images[of.image as usize].normal(cells);
            facing(of.distance.into(), other)
        };
        // What a body has beyond a wall is not there, so only a face towards the wall has an image.
        let outwards =
            (2.0 * cells + 1.0 - as_vector(self.room.low) - as_vector(self.room.high)).signum();
        let is_faced = |axis: usize| to_walls[axis].abs() < SKIN && (normal * outwards)[axis] > 0.0;
        let mirrors = Region::of_counts([0, 1, 2].map(|axis| 1 + usize::from(is_faced(axis))));
        let of_mirror = |flips: [i64; 3]| {
            let there = cells + 2.0 * as_vector(flips) * to_walls;
            let signs = 1.0 - 2.0 * as_vector(flips);
            facing(image.distance(there), signs * image.normal(there))
        };
        let added: f64 = (others.map(of_other))
            .chain(mirrors.iter().skip(1).map(of_mirror))
            .sum();
        // Near the rim of the seam, the faces that are wet count as they do further from it.
        let behind = image.distance(cells - (SKIN + nearest) * normal);
        match (solid(nearest) + added).min(solid(behind)) {
            1.0.. => -SKIN,
            share if share > solid(nearest) => distance_for(share),
            _ => nearest,
        }
    }
}
