//! Puts lids on the wide openings of parts that enclose a space: a hull's deck, a wing's ends.
//!
//! No orientation is needed, and a flat rim gets a flat lid.

use crate::groups::Groups;
use crate::mesh::bounds_of;
use crate::open_edges::{CRACKS, OpenEdge, foot_on};
use crate::tree::Tree;
use crate::{Mesh, polygon};
use glam::DVec3;
use std::collections::BTreeMap;

/// A part is a sheet if its lids would have more than this share of its own area. Those of a flat
/// sheet have all of it, and that of a hemisphere half.
const LARGEST_LIDS: f64 = 2.0 / 3.0;
/// A rim that runs along others for this share of its length is the side of a crack.
const LEAST_SEAM: f64 = 0.25;

/// `parts` groups the triangles that share edges. Gives the box around each lid.
pub(crate) fn close(
    mesh: &mut Mesh,
    rims: &[Vec<OpenEdge>],
    mut parts: Groups,
    triangles: usize,
    cell: f64,
) -> Vec<[DVec3; 2]> {
    let crack = CRACKS[1] * cell;
    let mut free = BTreeMap::<usize, Vec<[u32; 2]>>::new();
    for edge in sew(mesh, rims, &mut parts, crack) {
        free.entry(parts.leader(edge.triangle))
            .or_default()
            .push(edge.ends);
    }
    let mut areas = vec![0.0; triangles];
    for (index, &triangle) in mesh.triangles[..triangles].iter().enumerate() {
        areas[parts.leader(index)] += mesh.area(triangle).length();
    }
    let mut closed = Vec::new();
    for (part, edges) in free {
        let rings = rings(linked(mesh, &edges, crack));
        let lids = Vec::from_iter(rings.iter().flat_map(|ring| polygon::triangles(mesh, ring)));
        let area: f64 = lids.iter().map(|&lid| mesh.area(lid).length()).sum();
        if area < LARGEST_LIDS * areas[part] {
            mesh.triangles.extend(lids);
            let around = |ring: &Vec<u32>| bounds_of(ring.iter().map(|&n| mesh.points[n as usize]));
            closed.extend(rings.iter().map(around));
        }
    }
    closed
}

/// Joins the parts on either side of each crack, and gives the edges that are not on one.
fn sew(mesh: &Mesh, rims: &[Vec<OpenEdge>], parts: &mut Groups, crack: f64) -> Vec<OpenEdge> {
    let segment = |edge: &OpenEdge| edge.ends.map(|end| mesh.points[end as usize]);
    let length = |edge: &OpenEdge| segment(edge)[0].distance(segment(edge)[1]);
    let all: Vec<_> = (rims.iter().enumerate())
        .flat_map(|(number, rim)| rim.iter().map(move |edge| (number, edge)))
        .collect();
    let tree = Tree::new(
        &mut all
            .iter()
            .map(|(_, edge)| bounds_of(segment(edge).into_iter())),
    );
    let mut free = Vec::new();
    for (number, rim) in rims.iter().enumerate() {
        let mate = |edge: &OpenEdge| {
            let [a, b] = segment(edge);
            let mate = tree.nearest_thing(a.midpoint(b), crack, |other| {
                let (other_rim, ends) = (all[other].0, segment(all[other].1));
                let cosine = (b - a).normalize().dot((ends[1] - ends[0]).normalize());
                let foot = foot_on(ends, a.midpoint(b));
                // An edge that carries this one on is no mate.
                let is_abreast =
                    (foot - a.midpoint(b)).dot(b - a).abs() < 0.25 * a.distance_squared(b);
                match other_rim != number && is_abreast && cosine.abs() > 0.7 {
                    true => foot,
                    false => DVec3::INFINITY,
                }
            });
            mate.map(|other| all[other].1.triangle)
        };
        let mates: Vec<_> = rim.iter().map(mate).collect();
        let mated = rim.iter().zip(&mates).filter(|(_, mate)| mate.is_some());
        let seam: f64 = mated.map(|(edge, _)| length(edge)).sum();
        let is_crack = seam >= LEAST_SEAM * rim.iter().map(length).sum::<f64>();
        for (edge, mate) in rim.iter().zip(mates) {
            match mate.filter(|_| is_crack) {
                Some(mate) => parts.join(edge.triangle, mate),
                None => free.push(*edge),
            }
        }
    }
    free
}

/// The neighbours of each point along the edges, with loose ends tied to the nearest other.
fn linked(mesh: &Mesh, edges: &[[u32; 2]], crack: f64) -> BTreeMap<u32, Vec<u32>> {
    let mut links = BTreeMap::<u32, Vec<u32>>::new();
    for &[a, b] in edges {
        links.entry(a).or_default().push(b);
        links.entry(b).or_default().push(a);
    }
    let loose = Vec::from_iter(
        links
            .iter()
            .filter(|(_, to)| to.len() == 1)
            .map(|(&end, _)| end),
    );
    let place = |end: u32| mesh.points[end as usize];
    let tree = Tree::new(&mut loose.iter().map(|&end| [place(end); 2]));
    // Edges up to a crack's width from a seam may have been taken for part of it.
    for reach in [0.01 * crack, 3.0 * crack] {
        for &end in &loose {
            let other = tree.nearest_thing(place(end), reach, |other| {
                let other = loose[other];
                let are_loose = links[&end].len() == 1 && links[&other].len() == 1;
                match are_loose && other != end && links[&end][0] != other {
                    true => place(other),
                    false => DVec3::INFINITY,
                }
            });
            if let Some(other) = other {
                links.entry(end).or_default().push(loose[other]);
                links.entry(loose[other]).or_default().push(end);
            }
        }
    }
    links
}

/// The closed walks along the links. What leads nowhere, as the edge of a fin does, is dropped.
fn rings(mut links: BTreeMap<u32, Vec<u32>>) -> Vec<Vec<u32>> {
    let mut rings = Vec::new();
    while let Some((&start, _)) = links.first_key_value() {
        let (mut walk, mut steps) = (vec![start], BTreeMap::from([(start, 0)]));
        while let Some(&here) = walk.last() {
            let Some(next) = links.get_mut(&here).and_then(Vec::pop) else {
                links.remove(&here);
                walk.pop();
                continue;
            };
            links.entry(next).or_default().retain(|&back| back != here);
            match steps
                .get(&next)
                .filter(|&&step| walk.get(step) == Some(&next))
            {
                Some(&step) => {
                    rings.push(walk[step..].to_vec());
                    walk.truncate(step + 1);
                }
                None => {
                    steps.insert(next, walk.len());
                    walk.push(next);
                }
            }
        }
    }
    rings
}
