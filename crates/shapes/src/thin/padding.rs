//! The distance to the grown plates of a solid.

use super::tile::Tile;
use super::{LEAST_FOR_FRICTION, LEAST_THICKNESS, Plate};
use crate::grid::cube;
use crate::mesh::bounds_of;
use crate::plain::of_excess;
use crate::tree::Points;
use foldhash::fast::FixedState;
use glam::{DVec3, IVec3, Vec3, Vec4};
use rayon::prelude::*;
use std::collections::{HashMap, HashSet};

/// Discs of this radius, in cells, cover the mid-surface between chords.
const TILE_RADIUS: f64 = 0.9;
/// Nodes are kept this many cells from a mid-surface: the promised 4.5, and 1.8 to interpolate.
const BAND: f64 = LEAST_THICKNESS / 2.0 + 6.3;
/// Nodes are looked for in cubes of this many a side.
const BRICK: i32 = 4;

pub(crate) struct Padding {
    origin: DVec3,
    /// Cells in a unit of length; 0 along an axis on which the solid does not vary.
    scale: DVec3,
    cell: f64,
    nodes: HashMap<IVec3, Slab, FixedState>,
    /// A box around the grown plates.
    pub bounds: [DVec3; 2],
    /// The middle of each tile.
    middles: Vec<DVec3>,
}

/// A mean of normals whose square is under the first of these marks a fold, and over the second a plate.
const FOLDED: [f64; 2] = [0.75, 0.95];

/// The nearest plate as a node sees it, in cells. Interpolating the planes' distances, and not
/// values at the nodes, keeps the ridge in the middle of a plate and the corners at its edge.
struct Slab {
    mid_surface: Vec4,
    edge: Vec4,
    grown: f32,
    thickness: f32,
}

impl Padding {
    /// `varies` is 1 along the axes on which the solid does, and 0 along the rest.
    pub(super) fn new(tiles: &[Tile], varies: DVec3, cell: f64) -> Option<Self> {
        let (origin, scale) = (tiles.first()?.chord.middle, varies / cell);
        let middles: Vec<_> = tiles.iter().map(|tile| tile.chord.middle).collect();
        let brick_of = |place: &DVec3| ((place - origin) * scale / f64::from(BRICK)).floor();
        let pierced: HashSet<_> = middles.iter().map(|at| brick_of(at).as_ivec3()).collect();
        let reach = (BAND / f64::from(BRICK)).ceil() as i32;
        let flatten = varies.as_ivec3();
        let bricks: HashSet<_> = (pierced.iter())
            .flat_map(|brick| cube(2 * reach + 1).map(move |step| brick + (step - reach) * flatten))
            .collect();
        let points = Points::new(middles.clone());
        let place_of = |node: IVec3| origin + node.as_dvec3() * cell;
        let nodes = (bricks.par_iter())
            .flat_map_iter(|brick| cube(BRICK).map(move |step| brick * BRICK + step))
            .filter(|&node| node * flatten == node)
            .filter_map(|node| {
                let (tile, _) = points.nearest(place_of(node), BAND * cell)?;
                Some((node, Slab::new(&tiles[tile], place_of(node), cell)))
            })
            .collect();
        let [low, high] = bounds_of(middles.iter().copied());
        let spill = (LEAST_THICKNESS / 2.0 + TILE_RADIUS) * cell;
        Some(Self {
            origin,
            scale,
            cell,
            nodes,
            bounds: [low - spill, high + spill],
            middles,
        })
    }

    /// How far it may reach beyond the true solid.
    pub fn growth(&self) -> f64 {
        (LEAST_THICKNESS / 2.0 + TILE_RADIUS) * self.cell
    }

    pub fn is_all_growth(&self) -> bool {
        (self.nodes.values()).all(|slab| slab.thickness < 1e-3 * slab.grown)
    }

    /// Whether a plate passes through a box.
    pub fn meets(&self, [low, high]: [DVec3; 2]) -> bool {
        let is_in = |place: &DVec3| {
            let gap = (place - place.max(low).min(high)) * self.scale;
            gap.length() <= TILE_RADIUS
        };
        self.middles.iter().any(is_in)
    }

    /// The distance to the grown solid, from that to the true one.
    pub fn distance(&self, place: DVec3, to_solid: f64) -> f64 {
        let cells = to_solid / self.cell;
        if !(-LEAST_THICKNESS / 2.0..BAND).contains(&cells) {
            return to_solid;
        }
        let gain = self.blend(place, |slab, offset| slab.distance(offset) - cells);
        to_solid + gain.min(0.0) * self.cell
    }

    /// As [`crate::Solid::plate`]. A fold bars the way along both its sides.
    pub fn plate(&self, place: DVec3, to_solid: f64) -> Option<Plate> {
        let cells = to_solid / self.cell;
        if !(-LEAST_THICKNESS / 2.0..BAND).contains(&cells) {
            return None;
        }
        let (mut normal, mut sums) = (DVec3::ZERO, DVec3::ZERO);
        for (weight, slab, offset) in self.corners(place) {
            let own = weight * slab.mid_surface.truncate().as_dvec3();
            normal += own * own.dot(normal).signum();
            let least = slab
                .thickness
                .max(LEAST_FOR_FRICTION as f32)
                .min(slab.grown);
            let [along, across] =
                [least, slab.grown].map(|of| slab.distance_if(of, offset) - cells);
            sums += weight * DVec3::new(along, across, f64::from(slab.grown - least) / 2.0);
        }
        let flatness = (normal.length_squared() - FOLDED[0]) / (FOLDED[1] - FOLDED[0]);
        let [along, across] = [sums.x, sums.y].map(|gain| gain.min(0.0));
        // Further than that behind, a thick part is the nearer one.
        (flatness > 0.0 && sums.y < 0.5).then(|| Plate {
            normal: normal.normalize(),
            distance: to_solid + self.cell * (across + flatness.min(1.0) * (along - across)),
            growth: self.cell * flatness.min(1.0) * sums.z,
        })
    }

    /// The true thickness over the grown one.
    pub fn fill(&self, place: DVec3, to_solid: f64) -> f64 {
        let cells = to_solid / self.cell;
        let lack = self.blend(place, |slab, offset| {
            // A place belongs to a thick part if that is nearer, or deeper than the plate is.
            let nearer = slab.distance(offset) - cells - 0.5;
            let deeper = -cells - f64::from(slab.thickness) / 2.0 - 0.25;
            let in_plate = 1.0 - (2.0 * nearer.max(deeper)).clamp(0.0, 1.0);
            in_plate * f64::from(1.0 - slab.thickness / slab.grown)
        });
        (1.0 - lack).clamp(0.0, 1.0)
    }

    /// Interpolates what the nodes around a place say of it. Those far from any plate say 0.
    fn blend(&self, place: DVec3, value: impl Fn(&Slab, Vec3) -> f64) -> f64 {
        (self.corners(place))
            .map(|(weight, slab, offset)| weight * value(slab, offset))
            .sum()
    }

    /// Those nodes, each with its weight and the place as it sees it.
    fn corners(&self, place: DVec3) -> impl Iterator<Item = (f64, &Slab, Vec3)> {
        let wanted = (place - self.origin) * self.scale;
        let base = wanted.floor();
        let (share, base) = (wanted - base, base.as_ivec3());
        (0..8).filter_map(move |n| {
            let step = IVec3::new(n, n >> 1, n >> 2) & 1;
            let slab = self.nodes.get(&base.saturating_add(step))?;
            let offset = share - step.as_dvec3();
            Some((
                (1.0 - offset.abs()).element_product(),
                slab,
                offset.as_vec3(),
            ))
        })
    }
}

impl Slab {
    fn new(tile: &Tile, node: DVec3, cell: f64) -> Self {
        let (offset, normal) = (node - tile.chord.middle, tile.chord.normal);
        let farthest_edge = |along: DVec3| {
            (tile.edges.iter())
                .map(|edge| (edge.outward, edge.outward.dot(along) - edge.distance))
                .max_by(|a, b| a.1.total_cmp(&b.1))
        };
        let along = offset.reject_from_normalized(normal);
        // Two steps back within the outline get round a corner.
        let within = (0..2).fold(along, |along, _| {
            farthest_edge(along).map_or(along, |(way, beyond)| along - beyond.max(0.0) * way)
        });
        // Where the tiles stop and there is no edge, as at a fold, the plate is rounded off.
        let off_tile = within - within.clamp_length_max(TILE_RADIUS * cell);
        // A node that is well beyond an edge measures all of its way in the plane.
        let share = (along.distance(within) / (LEAST_THICKNESS * cell)).min(1.0);
        let (past_edge, off_tile) = (along - within + share * off_tile, (1.0 - share) * off_tile);
        let (outward, beyond) = match past_edge.try_normalize() {
            Some(outward) => (outward, past_edge.length()),
            None => farthest_edge(along).unwrap_or((DVec3::ZERO, -BAND * cell)),
        };
        let rise = offset - along + off_tile;
        let upward = if off_tile == DVec3::ZERO {
            normal
        } else {
            rise.normalize_or(normal)
        };
        Self {
            mid_surface: upward.extend(rise.dot(upward) / cell).as_vec4(),
            edge: outward.extend(beyond / cell).as_vec4(),
            grown: (tile.grown / cell) as f32,
            thickness: (tile.chord.thickness / cell) as f32,
        }
    }

    fn distance(&self, offset: Vec3) -> f64 {
        self.distance_if(self.grown, offset)
    }

    fn distance_if(&self, thickness: f32, offset: Vec3) -> f64 {
        let [across, beyond] = [self.mid_surface, self.edge].map(|to| to.dot(offset.extend(1.0)));
        let excess = Vec3::new(across.abs() - thickness / 2.0, beyond, f32::NEG_INFINITY);
        of_excess(excess.as_dvec3())
    }
}
