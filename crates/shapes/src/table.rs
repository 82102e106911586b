//! A mesh's signed distances at the nodes of the flow's lattice.

use crate::grid::{Grid, PROMISED};
use crate::sides::{NEAR, Sides};
use crate::tree::Tree;
use crate::{Fault, Mesh, far};
use glam::{DVec3, DVec4, Vec4};

/// Nodes are exact this many cells out: the promised ones, and 2 for the interpolation.
const OUTER_BAND: f64 = PROMISED[1] + 2.0;
/// The same inwards.
const INNER_BAND: f64 = PROMISED[0] + 2.0;
/// Every point of the surface has a node within this many cells.
const HALF_DIAGONAL: f64 = 0.87;
/// How many cells farther the surface typically is than the nearest node beside it.
const BEYOND_NODE: f64 = 0.6;
/// The most by which an interpolated distance may be too large, in cells.
const SLACK: f64 = 2.0;

pub(crate) struct Table {
    grid: Grid,
    distances: Vec<f32>,
}

impl Table {
    /// The part of the lattice through `node` that the table of a mesh needs.
    pub fn grid(mesh: &Mesh, node: DVec3, spacing: DVec3) -> Result<Grid, Fault> {
        let margin = OUTER_BAND * spacing.max_element();
        Grid::around(mesh.bounds(), margin, node, spacing)
    }

    pub fn new(sides: &Sides, grid: Grid) -> Self {
        let mut distances = within_bands(sides);
        estimate_beyond_bands(&grid, &mut distances);
        Self { grid, distances }
    }

    /// Whether any node lies inside, and not just on the surface.
    pub fn holds_a_node(&self) -> bool {
        let inside = (-0.05 * self.grid.cell()) as f32;
        self.distances.iter().any(|&distance| distance < inside)
    }

    /// Tricubic, since trilinear interpolation is 0.03 cells off on a sphere 20 cells across.
    pub fn distance(&self, place: DVec3) -> f64 {
        let Grid {
            origin,
            spacing,
            counts,
        } = self.grid;
        let wanted = (place - origin) / spacing;
        let held = wanted.max(DVec3::ONE).min((counts - 2).as_dvec3());
        let base = held.as_ivec3().min(counts - 3);
        let [along_x, along_y, along_z] = (held - base.as_dvec3()).to_array().map(catmull_rom);
        let (row, plane) = (counts.x as usize, (counts.x * counts.y) as usize);
        let first =
            (base.x - 1) as usize + (base.y - 1) as usize * row + (base.z - 1) as usize * plane;
        let mut sums = DVec4::ZERO;
        for z in 0..4 {
            for y in 0..4 {
                let values = Vec4::from_slice(&self.distances[first + y * row + z * plane..]);
                sums += values.as_dvec4() * (along_y[y] * along_z[z]);
            }
        }
        let distance = sums.dot(along_x);
        if held == wanted {
            return distance;
        }
        // The solid lies within the table, so the two legs meet at a right angle or more.
        (distance * distance + ((wanted - held) * spacing).length_squared()).sqrt()
    }

    pub fn holds_ball(&self, centre: DVec3, radius: f64) -> Option<bool> {
        let distance = self.distance(centre);
        (distance.abs() > radius + SLACK * self.grid.cell()).then_some(distance < 0.0)
    }
}

/// The weights of four nodes at a share `t` of the way between the middle two.
pub(crate) fn catmull_rom(t: f64) -> DVec4 {
    let s = 1.0 - t;
    DVec4::new(
        -0.5 * t * s * s,
        1.0 + t * t * (1.5 * t - 2.5),
        1.0 + s * s * (1.5 * s - 2.5),
        -0.5 * s * t * t,
    )
}

/// Signed distances, infinite beyond the bands.
fn within_bands(sides: &Sides) -> Vec<f32> {
    let (grid, cell) = (sides.grid, sides.grid.cell());
    let mut distances = grid.tabulate(&|index| {
        let place = grid.place(index);
        if sides.is_outside(index) {
            return sides
                .faces
                .foot(place, OUTER_BAND * cell)
                .map_or(f64::INFINITY, |foot| foot.distance(place));
        }
        match sides.faces.foot(place, INNER_BAND * cell) {
            None => f64::NEG_INFINITY,
            Some(foot) if is_open_beyond(sides, place, foot, 0.01) => -foot.distance(place),
            Some(_) => f64::NAN,
        }
    });
    // What is left lies nearest to a face that is buried in another part.
    if distances.iter().any(|distance| distance.is_nan()) {
        let skin = Skin::new(sides);
        distances = grid.tabulate(&|index| match distances[index] {
            buried if buried.is_nan() => -skin.depth(sides, grid.place(index)),
            known => known.into(),
        });
    }
    distances
}

/// Whether the way from `place` through `foot` is in the open after some more `cells`.
fn is_open_beyond(sides: &Sides, place: DVec3, foot: DVec3, cells: f64) -> bool {
    sides.is_open(foot + (foot - place).normalize_or_zero() * cells * sides.grid.cell())
}

/// The surface as the outside nodes see it: a small disc at the foot of each.
struct Skin {
    /// The centre and the normal of each disc.
    discs: Vec<[DVec3; 2]>,
    radius: f64,
    tree: Tree,
}

impl Skin {
    fn new(sides: &Sides) -> Self {
        let (grid, reach) = (sides.grid, NEAR * sides.grid.cell());
        let discs: Vec<_> = (0..grid.len())
            .filter(|&index| sides.is_outside(index) && sides.gaps[index] < reach as f32)
            .filter_map(|index| {
                let foot = sides.faces.foot(grid.place(index), reach)?;
                Some([foot, (grid.place(index) - foot).normalize_or_zero()])
            })
            .collect();
        // Large enough to cover a face between the feet of four nodes.
        let radius = 0.71 * grid.cell();
        let tree = Tree::new(
            &mut discs
                .iter()
                .map(|[centre, _]| [centre - radius, centre + radius]),
        );
        Self {
            discs,
            radius,
            tree,
        }
    }

    fn depth(&self, sides: &Sides, place: DVec3) -> f64 {
        let foot_on = |radius: f64| {
            self.tree
                .nearest(place, INNER_BAND * sides.grid.cell(), |disc| {
                    let [centre, normal] = self.discs[disc];
                    centre
                        + (place - centre)
                            .reject_from_normalized(normal)
                            .clamp_length_max(radius)
                })
        };
        // At a crease the rim of a disc dips into the solid, but its centre never does.
        foot_on(self.radius)
            .filter(|&foot| is_open_beyond(sides, place, foot, 0.05))
            .or_else(|| foot_on(0.0))
            .map_or(f64::INFINITY, |foot| foot.distance(place))
    }
}

/// Replaces the infinite distances by rough ones, with which large balls can be culled.
fn estimate_beyond_bands(grid: &Grid, distances: &mut [f32]) {
    let cell = grid.cell();
    let beside_surface = |index: usize| {
        // Where a gap was closed, the sign changes without a small distance.
        let flips = || grid.neighbours(index).any(|other| distances[other] >= 0.0);
        let distance = f64::from(distances[index]);
        distance.abs() <= HALF_DIAGONAL * cell
            || (distance < -2.0 * cell && distance.is_finite() && flips())
    };
    let mut squares = grid.tabulate(&|index| {
        if beside_surface(index) {
            0.0
        } else {
            f64::INFINITY
        }
    });
    far::spread(grid, &mut squares);
    for (distance, square) in distances.iter_mut().zip(squares) {
        if distance.is_infinite() {
            let band = if *distance > 0.0 {
                OUTER_BAND
            } else {
                INNER_BAND
            };
            let cells = (f64::from(square).sqrt() + BEYOND_NODE).max(band);
            *distance = ((cells * cell) as f32).copysign(*distance);
        }
    }
}
