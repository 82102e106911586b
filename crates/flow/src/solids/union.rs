//! All solids as one: the bodies, their periodic images, and their mirror images in the walls.
//!
//! The least of their distances is zero where two faces meet, which would leave a seam of fluid
//! there. So the solid shares of faces that look at each other are added.

use super::image::{Image, Near};
use super::profile::{SKIN, distance_for, solid};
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
    /// If the nearest image is a grown plate there: its normal, and the distance along it.
    pub fn plate(&self, node: [i64; 3], near: &[Near]) -> Option<(DVec3, f64)> {
        let plate = |of: &Near| self.images[of.image as usize].plate(as_vector(node));
        let (normal, own) = plate(&near[0])?;
        // Plates that lie in line, such as the images of an endless one, leave each other's way open.
        let other = |of: &Near| {
            let in_line = plate(of).filter(|other| other.0.cross(normal).length() < IN_LINE);
            in_line.map_or(f64::from(of.distance), |other| other.1)
        };
        Some((normal, near[1..].iter().map(other).fold(own, f64::min)))
    }

    /// The distance of a node from the union, given the images near it with the nearest first.
    pub fn distance(&self, node: [i64; 3], near: &[Near]) -> f64 {
        let (cells, nearest) = (as_vector(node), f64::from(near[0].distance));
        let [below, above] = [as_vector(self.room.low), as_vector(self.room.high) - 1.0];
        let to_walls = DVec3::select((cells - below).cmplt(above - cells), below, above) - cells;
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
        let outwards = (cells - below.midpoint(above)).signum();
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
