//! Covers a mesh's small holes and cracks, so that distances are not measured to their rims.

use crate::groups::Groups;
use crate::mesh::bounds_of;
use crate::open_edges::{CRACKS, OpenEdge, foot_on};
use crate::tree::Tree;
use crate::{Mesh, openings};
use glam::DVec3;
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

/// Holes up to this many cells across are covered.
const WIDEST_HOLE: f64 = 3.0;
/// With more open edges than this the mesh is a heap of loose triangles, left to the flood.
const MOST_OPEN_EDGES: usize = 300_000;

pub(crate) struct Patched {
    /// Whether a ray may still slip through the mesh.
    pub leaky: bool,
    /// The box around each wide opening that was closed.
    pub lids: Vec<[DVec3; 2]>,
}

/// Covers what it can.
pub(crate) fn patch(mesh: &mut Mesh, cell: f64) -> Patched {
    let (mut open, parts) = open_edges(mesh);
    let given = mesh.triangles.len();
    if open.len() > MOST_OPEN_EDGES {
        return Patched {
            leaky: true,
            lids: Vec::new(),
        };
    }
    restore_triangles(mesh, &mut open);
    let mut left = Vec::new();
    for rim in rims(open, mesh.points.len()) {
        let places = || {
            rim.iter()
                .flat_map(|edge| edge.ends)
                .map(|point| mesh.points[point as usize])
        };
        let [low, high] = bounds_of(places());
        if rim.len() > 3 && (high - low).max_element() <= WIDEST_HOLE * cell {
            let middle = places().sum::<DVec3>() / (2 * rim.len()) as f64;
            let hub = mesh.points.len() as u32;
            mesh.points.push(middle);
            mesh.triangles
                .extend(rim.iter().map(|edge| [edge.ends[0], edge.ends[1], hub]));
        } else {
            left.push(rim);
        }
    }
    bridge_cracks(mesh, &left.concat(), cell);
    let lids = openings::close(mesh, &left, parts, given, cell);
    let mut triangles = std::mem::take(&mut mesh.triangles);
    triangles.retain(|&triangle| mesh.area(triangle) != DVec3::ZERO);
    mesh.triangles = triangles;
    Patched {
        leaky: !left.is_empty(),
        lids,
    }
}

/// In the order of their ends; and the groups of triangles that the other edges join.
pub(crate) fn open_edges(mesh: &Mesh) -> (Vec<OpenEdge>, Groups) {
    // The keys are as wide as those of `repair`, so that one sort is compiled for both.
    let mut edges = Vec::with_capacity(3 * mesh.triangles.len());
    for (triangle, &[a, b, c]) in mesh.triangles.iter().enumerate() {
        edges.extend(
            [(a, b), (b, c), (c, a)]
                .map(|(from, to)| ([from.min(to), from.max(to), 0].map(u64::from), triangle)),
        );
    }
    edges.par_sort_unstable();
    let mut parts = Groups::new(mesh.triangles.len());
    for pair in edges.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
        parts.join(pair[0].1, pair[1].1);
    }
    let open = (edges.chunk_by(|a, b| a.0 == b.0))
        .filter(|shared| shared.len() == 1)
        .map(|lone| OpenEdge {
            ends: [0, 1].map(|end| lone[0].0[end] as u32),
            triangle: lone[0].1,
        })
        .collect();
    (open, parts)
}

/// Three open edges in a ring are a missing triangle, however large, unless they are a loose one.
fn restore_triangles(mesh: &mut Mesh, open: &mut Vec<OpenEdge>) {
    let mut closed = BTreeSet::new();
    for fan in open.chunk_by(|a, b| a.ends[0] == b.ends[0]) {
        for (n, first) in fan.iter().enumerate() {
            for second in fan[n + 1..]
                .iter()
                .take(64)
                .filter(|second| second.triangle != first.triangle)
            {
                let ([a, b], c) = (first.ends, second.ends[1]);
                if open.binary_search_by_key(&[b, c], |edge| edge.ends).is_ok() {
                    mesh.triangles.push([a, b, c]);
                    closed.extend([[a, b], [a, c], [b, c]]);
                }
            }
        }
    }
    open.retain(|edge| !closed.contains(&edge.ends));
}

/// The open edges, in connected groups.
fn rims(open: Vec<OpenEdge>, points: usize) -> Vec<Vec<OpenEdge>> {
    let mut groups = Groups::new(points);
    for edge in &open {
        groups.join(edge.ends[0] as usize, edge.ends[1] as usize);
    }
    let mut rims = BTreeMap::<usize, Vec<OpenEdge>>::new();
    for edge in open {
        rims.entry(groups.leader(edge.ends[0] as usize))
            .or_default()
            .push(edge);
    }
    rims.into_values().collect()
}

/// Extends each open edge by a strip to the open edges that face it.
fn bridge_cracks(mesh: &mut Mesh, open: &[OpenEdge], cell: f64) {
    let segments: Vec<_> = open
        .iter()
        .map(|edge| edge.ends.map(|end| mesh.points[end as usize]))
        .collect();
    let tree = Tree::new(&mut segments.iter().map(|ends| bounds_of(ends.iter().copied())));
    let [finest, widest] = CRACKS.map(|cells| cells * cell);
    for (edge, &[a, b]) in open.iter().zip(&segments) {
        let nearest = |place: DVec3, reach: f64, fits: &dyn Fn(DVec3) -> bool| {
            tree.nearest(place, reach, |other| {
                let foot = foot_on(segments[other], place);
                if open[other].triangle != edge.triangle && fits(foot - place) {
                    foot
                } else {
                    DVec3::INFINITY
                }
            })
        };
        if nearest(a.midpoint(b), finest, &|_| true).is_some() {
            continue;
        }
        let behind = mesh
            .corners(mesh.triangles[edge.triangle])
            .iter()
            .sum::<DVec3>()
            / 3.0;
        let ahead = (a - behind).reject_from(b - a).normalize_or_zero();
        let across = |place| {
            nearest(place, widest, &|way| {
                way.dot(ahead) > 0.5 * way.length().max(finest)
            })
        };
        if let (Some(beyond_a), Some(_), Some(beyond_b)) =
            (across(a), across(a.midpoint(b)), across(b))
        {
            let first = mesh.points.len() as u32;
            mesh.points.extend([beyond_b, beyond_a]);
            mesh.add_quad([edge.ends[0], edge.ends[1], first, first + 1]);
        }
    }
}
