//! The length that a body's Reynolds number and its cells are taken on.

use super::voxels::Voxels;
use crate::Settings;
use crate::settings::{Body, FaceKind, Form};
use glam::{DVec2, DVec3, IVec3};

/// The directions in a quarter turn along which a chord is sought.
const CHORD_DIRECTIONS: usize = 18;
/// A tilted rectangle around a section replaces the upright one if it has less than this share of
/// its area. Around a circle they differ by the cells' steps alone.
const TIGHTER: f64 = 0.75;

/// Of a body, or of its typical part if it has several.
#[derive(Clone, Debug)]
pub(super) struct Size {
    pub length: f64,
    /// The corners of a box around it, with no shift or turn.
    pub corners: [DVec3; 2],
    /// The axes along which it crosses the whole domain, so that no fluid passes its ends.
    pub spans: [bool; 3],
}

impl Size {
    pub fn of(body: &Body, settings: &Settings) -> Self {
        let window = Window::of(body, settings);
        let whole = Self {
            length: body.width,
            corners: window.corners,
            spans: window.spans(window.corners),
        };
        if matches!(body.form, Form::Sphere { .. } | Form::Cylinder { .. }) {
            return whole;
        }
        let mut voxels = Voxels::of(&body.solid, window.corners, window.spacing);
        let mut faces = (0..6).map(|face| (face / 2, face % 2));
        let had_plate =
            faces.any(|(axis, end)| window.touches[axis][end] && voxels.remove_plate(axis, end));
        let (corner, cell) = (voxels.corner, voxels.cell);
        let parts = voxels.into_parts();
        let is_whole = parts.len() == 1 && !had_plate;
        let size_of = |cells: &[IVec3]| {
            let grown = |[low, high]: [IVec3; 2], at: &IVec3| [low.min(*at), high.max(*at + 1)];
            let ends = cells.iter().fold([IVec3::MAX, IVec3::MIN], grown);
            let corners = match is_whole {
                // Cells miss a sharp edge.
                true => window.corners,
                false => ends.map(|end| corner + end.as_dvec3() * cell),
            };
            let (sides, spans) = (corners[1] - corners[0], window.spans(corners));
            let length = match Vec::from_iter((0..3).filter(|&axis| !spans[axis]))[..] {
                [a, b] => {
                    let flat = |of: DVec3| DVec2::new(of[a], of[b]);
                    let section = cells.iter().map(|at| flat(at.as_dvec3() * cell));
                    chord(section, flat(sides), flat(cell).max_element())
                }
                _ if is_whole => body.width,
                _ => sides.element_sum() - sides.min_element() - sides.max_element(),
            };
            Self {
                length,
                corners,
                spans,
            }
        };
        let sizes = parts.iter().map(|cells| (size_of(cells), cells.len()));
        median_by_volume(sizes.collect()).unwrap_or(whole)
    }
}

/// So a vehicle counts by its hull and not by its bolts, and a city by a common building.
fn median_by_volume(mut sizes: Vec<(Size, usize)>) -> Option<Size> {
    sizes.sort_by(|a, b| a.0.length.total_cmp(&b.0.length));
    let total: usize = sizes.iter().map(|(_, volume)| volume).sum();
    let mut passed = 0;
    sizes.into_iter().find_map(|(size, volume)| {
        passed += volume;
        (2 * passed >= total).then_some(size)
    })
}

/// The longer side of the tightest rectangle around the centres of a section's cells.
fn chord(section: impl Iterator<Item = DVec2> + Clone, upright: DVec2, cell: f64) -> f64 {
    let sides_at = |direction: usize| {
        let turn = std::f64::consts::FRAC_PI_2 * direction as f64 / CHORD_DIRECTIONS as f64;
        let turn = DVec2::from_angle(turn);
        let turned = section.clone().map(|place| turn.rotate(place));
        let grown = |[low, high]: [DVec2; 2], at: DVec2| [low.min(at), high.max(at)];
        let [low, high] = turned.fold([DVec2::INFINITY, DVec2::NEG_INFINITY], grown);
        high - low + cell
    };
    let area = |sides: &DVec2| sides.element_product();
    let tilted = (1..CHORD_DIRECTIONS).map(sides_at);
    let tightest = tilted.min_by(|a, b| area(a).total_cmp(&area(b)));
    let tightest = tightest.filter(|sides| area(sides) < TIGHTER * area(&upright));
    tightest.unwrap_or(upright).max_element()
}

/// The box around as much of a body as the fluid can meet.
struct Window {
    corners: [DVec3; 2],
    /// Whether it reaches each face of the domain that has a place.
    touches: [[bool; 2]; 3],
    /// The extent at which a part crosses the domain along each axis.
    crossing: DVec3,
    spacing: f64,
}

impl Window {
    fn of(body: &Body, settings: &Settings) -> Self {
        let (lattice, own) = (&settings.lattice, body.solid.bounds());
        let (spacing, sides) = (lattice.mean_spacing(), lattice.sides());
        let limits = [lattice.origin, lattice.origin + sides];
        let is_still = body.is_still();
        let mut corners = body.within(lattice);
        let (mut touches, mut crossing) = ([[false; 2]; 3], sides - spacing);
        for (axis, faces) in settings.faces.iter().enumerate() {
            for (end, outward) in [(0, -1.0), (1, 1.0)] {
                let kind = faces[end].kind;
                let has_place = !matches!(
                    kind,
                    FaceKind::Periodic | FaceKind::Unbounded | FaceKind::Flat
                );
                let beyond = outward * (corners[end][axis] - limits[end][axis]);
                touches[axis][end] = is_still && has_place && beyond > -spacing;
                if touches[axis][end] && beyond > 0.0 {
                    corners[end][axis] = limits[end][axis];
                }
                if kind == FaceKind::Unbounded && own[end][axis].is_finite() {
                    crossing[axis] = f64::INFINITY;
                }
            }
        }
        Self {
            corners,
            touches,
            crossing,
            spacing,
        }
    }

    fn spans(&self, [low, high]: [DVec3; 2]) -> [bool; 3] {
        (high - low).cmpge(self.crossing).into()
    }
}
