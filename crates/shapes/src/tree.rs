//! Nearest points and rays, on `parry`'s tree of boxes.

use crate::Mesh;
use crate::mesh::bounds_of;
use glam::DVec3;
use parry3d_f64::bounding_volume::Aabb;
use parry3d_f64::math::Vector;
use parry3d_f64::partitioning::{Bvh, BvhBuildStrategy};
use parry3d_f64::query::{PointQuery, Ray, RayCast};
use parry3d_f64::shape::Triangle;

/// `parry` has its own version of `glam`.
fn theirs(vector: DVec3) -> Vector {
    Vector::from_array(vector.to_array())
}

/// Numbered things, each in a box.
pub(crate) struct Tree(Bvh);

impl Tree {
    pub fn new(boxes: &mut dyn Iterator<Item = [DVec3; 2]>) -> Self {
        let leaves = boxes.map(|[low, high]| Aabb::new(theirs(low), theirs(high)));
        Self(Bvh::from_iter(BvhBuildStrategy::Binned, leaves.enumerate()))
    }

    /// The `point` of a thing that is nearest to `place`, if any is within `reach`.
    pub fn nearest(
        &self,
        place: DVec3,
        reach: f64,
        point: impl Fn(usize) -> DVec3,
    ) -> Option<DVec3> {
        self.nearest_thing(place, reach, &point).map(point)
    }

    /// The number of the thing that has that point.
    pub fn nearest_thing(
        &self,
        place: DVec3,
        reach: f64,
        point: impl Fn(usize) -> DVec3,
    ) -> Option<usize> {
        let from = theirs(place);
        let (thing, _) = self.0.find_best(
            reach * reach,
            |node, _| {
                (node.mins() - from)
                    .max(from - node.maxs())
                    .max(Vector::ZERO)
                    .length_squared()
            },
            |thing, _| Some(point(thing as usize).distance_squared(place)),
        )?;
        Some(thing as usize)
    }
}

/// Places that are ready for queries.
pub(crate) struct Points {
    places: Vec<DVec3>,
    tree: Tree,
}

impl Points {
    pub fn new(places: Vec<DVec3>) -> Self {
        let tree = Tree::new(&mut places.iter().map(|&place| [place; 2]));
        Self { places, tree }
    }

    /// The number of the nearest and the distance to it, if that is within `reach`.
    pub fn nearest(&self, place: DVec3, reach: f64) -> Option<(usize, f64)> {
        let found = self.tree.nearest_thing(place, reach, |n| self.places[n])?;
        Some((found, self.places[found].distance(place)))
    }
}

/// A mesh that is ready for queries.
pub(crate) struct Faces<'a> {
    pub mesh: &'a Mesh,
    tree: Tree,
}

impl<'a> Faces<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let mut boxes = mesh
            .triangles
            .iter()
            .map(|&triangle| bounds_of(mesh.corners(triangle).into_iter()));
        Self {
            mesh,
            tree: Tree::new(&mut boxes),
        }
    }

    fn triangle(&self, index: usize) -> Triangle {
        let [a, b, c] = self.mesh.corners(self.mesh.triangles[index]).map(theirs);
        Triangle::new(a, b, c)
    }

    /// The nearest point of the mesh, if it is within `reach`.
    pub fn foot(&self, place: DVec3, reach: f64) -> Option<DVec3> {
        self.tree.nearest(place, reach, |index| {
            let foot = self
                .triangle(index)
                .project_local_point(theirs(place), true)
                .point;
            DVec3::from_array(foot.to_array())
        })
    }

    /// The first point of the mesh on the way between two places, and the normal of its far side.
    pub fn hit(&self, from: DVec3, to: DVec3) -> Option<[DVec3; 2]> {
        let ray = Ray::new(theirs(from), theirs(to - from));
        let (index, share) = self.tree.0.cast_ray(&ray, 1.0, |index, best| {
            self.triangle(index as usize)
                .cast_local_ray(&ray, best, true)
        })?;
        let area = self.mesh.area(self.mesh.triangles[index as usize]);
        let onward = area.normalize_or_zero() * area.dot(to - from).signum();
        Some([from.lerp(to, share), onward])
    }
}
