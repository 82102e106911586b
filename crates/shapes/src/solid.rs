//! A solid of any kind.

use crate::implicit::Implicit;
use crate::memo::Memo;
use crate::meshed::Meshed;
use crate::plain::Plain;
use crate::survey::{Region, Survey};
use crate::thin::{LEAST_FOR_FRICTION, LEAST_THICKNESS, Padding, Plate, padding_of_level};
use crate::{Fault, Level, Mesh, contour, extent, level, thickness};
use glam::DVec3;
use std::fmt;
use std::sync::Arc;

/// A mesh whose volume over its area is under this many cells is too thin for a survey to weigh.
const SHEET: f64 = 0.1;

/// The shape of a body at rest. It is cheap to clone.
#[derive(Clone)]
pub struct Solid {
    kind: Kind,
    growth: Option<Growth>,
    memo: Option<Arc<Memo>>,
    /// Those of the true shape.
    bounds: [DVec3; 2],
    centre: DVec3,
}

#[derive(Clone)]
enum Kind {
    Plain(Plain),
    Implicit(Arc<Implicit>),
    Mesh(Arc<Meshed>),
}

/// What makes its thin parts thick enough.
#[derive(Clone)]
enum Growth {
    /// A shape that stands in for the true one.
    Plain {
        shape: Plain,
        for_friction: Plain,
        fill: f64,
    },
    Padding(Arc<Padding>),
}

/// The size of what a solid has within a box. All are 0 if it misses the box, and a sheet
/// has a width alone.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Measure {
    /// The volume within the box.
    pub volume: f64,
    /// The diameter of the largest ball in the solid. The ball may reach out of the box, but
    /// for a mesh or a level its centre may not.
    pub thickness: f64,
    /// The diameter of a sphere or cylinder; else the middle side of the bounds within the box.
    pub width: f64,
}

impl Solid {
    /// A ball.
    pub fn sphere(center: DVec3, radius: f64) -> Self {
        Self::plain(center, Plain::Sphere { radius })
    }

    /// A round cylinder, which is endless if it has no length.
    pub fn cylinder(center: DVec3, unit_axis: DVec3, radius: f64, length: Option<f64>) -> Self {
        let half_length = length.unwrap_or(f64::INFINITY) / 2.0;
        Self::plain(
            center,
            Plain::Cylinder {
                axis: unit_axis,
                radius,
                half_length,
            },
        )
    }

    /// A box between two finite corners, with its edges along the axes.
    pub fn cuboid(min: DVec3, max: DVec3) -> Self {
        let half = (max - min) / 2.0;
        Self {
            bounds: [min, max],
            ..Self::plain(min.midpoint(max), Plain::Cuboid { half })
        }
    }

    fn plain(centre: DVec3, shape: Plain) -> Self {
        Self {
            kind: Kind::Plain(shape),
            growth: None,
            memo: None,
            bounds: [centre - shape.reach(), centre + shape.reach()],
            centre,
        }
    }

    /// Where `level` is negative. It need not be a distance, nor smooth.
    pub fn implicit(level: Arc<dyn Level>, spacing: f64) -> Result<Self, Fault> {
        check_lattice(DVec3::ZERO, DVec3::splat(spacing))?;
        let empty = || {
            Fault::new(
                "the level is nowhere negative, so there is no solid; it must be negative inside the body",
            )
        };
        let extent = extent::of(&*level, spacing).ok_or_else(empty)?;
        let kind = Kind::Implicit(Arc::new(Implicit { level, spacing }));
        let mut solid = Self {
            kind,
            growth: None,
            memo: None,
            bounds: extent.bounds,
            centre: DVec3::ZERO,
        };
        // Along an endless axis, the centre is as near to the origin as the bounds allow.
        let [low, high] = extent.bounds;
        let (finite, anchor) = (
            (high - low).is_finite_mask(),
            DVec3::ZERO.max(low).min(high),
        );
        let window = [
            DVec3::select(finite, low, (anchor - 16.0 * spacing).max(low)),
            DVec3::select(finite, high, (anchor + 16.0 * spacing).min(high)),
        ];
        let centroid = solid
            .survey(window, spacing)
            .and_then(|of| of.centroid())
            .or(extent.witness.map(|_| window[0].midpoint(window[1])));
        solid.centre = DVec3::select(finite, centroid.ok_or_else(empty)?, anchor);
        Ok(solid)
    }

    /// What a mesh encloses, with its sealed cavities filled and its gaps up to a cell wide closed.
    ///
    /// `node` is the position of any node of the flow's lattice, and `spacing` its spacing per axis.
    /// Its thin parts are grown, as by [`Self::thickened`]. One that the lattice cannot see is a fault.
    pub fn of_mesh(mesh: &Mesh, node: DVec3, spacing: DVec3) -> Result<Self, Fault> {
        check_lattice(node, spacing)?;
        let (meshed, padding) = Meshed::new(mesh, node, spacing)?;
        let bounds = meshed.mesh.bounds();
        let mut solid = Self {
            kind: Kind::Mesh(Arc::new(meshed)),
            growth: padding.map(|padding| Growth::Padding(Arc::new(padding))),
            memo: None,
            bounds,
            centre: bounds[0].midpoint(bounds[1]),
        };
        let (cell, (area, of_surface)) = (spacing.min_element(), mesh.area_and_centroid());
        let filled = solid
            .survey(bounds, cell)
            .filter(|of| of.volume > SHEET * cell * area);
        solid.centre = filled.and_then(|of| of.centroid()).unwrap_or(of_surface);
        Ok(solid)
    }

    /// The solid with each plate-like part grown about its mid-surface to [`LEAST_THICKNESS`]
    /// cells. A level that is far larger than the finite box `room` is grown only within that box.
    #[must_use]
    pub fn thickened(mut self, spacing: f64, room: [DVec3; 2]) -> Self {
        self.growth = match &self.kind {
            Kind::Plain(thin) => thin.grown(LEAST_THICKNESS * spacing).map(|shape| {
                let fill = thin.thickness() / shape.thickness();
                let for_friction = thin.grown(LEAST_FOR_FRICTION * spacing).unwrap_or(*thin);
                Growth::Plain {
                    shape,
                    for_friction,
                    fill,
                }
            }),
            Kind::Implicit(shape) => {
                let [low, high] = self.bounds;
                let fits = (high - low).cmple(2.0 * (room[1] - room[0]));
                let low = DVec3::select(fits, low, low.max(room[0]));
                let high = DVec3::select(fits, high, high.min(room[1]).max(low));
                padding_of_level(shape, [low, high]).map(|of| Growth::Padding(Arc::new(of)))
            }
            Kind::Mesh(_) => return self,
        };
        self
    }

    /// The same solid, made quick to ask again and again, as it is if it moves.
    #[must_use]
    pub fn memoised(mut self) -> Self {
        if let Kind::Implicit(shape) = &self.kind {
            self.memo = Memo::around(shape, self.bounds).map(Arc::new);
        }
        self
    }

    /// Whether it has a thin part that was grown.
    pub fn is_grown(&self) -> bool {
        self.growth.is_some()
    }

    /// Whether it is a mesh whose plates have no thickness.
    pub fn is_sheet(&self) -> bool {
        match (&self.kind, &self.growth) {
            (Kind::Mesh(_), Some(Growth::Padding(padding))) => padding.is_all_growth(),
            _ => false,
        }
    }

    fn survey(&self, window: [DVec3; 2], spacing: f64) -> Option<Survey> {
        let size = window[1] - window[0];
        if size.min_element() <= 0.0 {
            return None;
        }
        let cell = DVec3::splat(spacing / 2.0).max(size / 50.0).min(size / 8.0);
        Some(Survey::of(self, window, cell))
    }

    /// The signed distance to the grown solid, negative inside. It is accurate from 2.5 cells
    /// inside to 4.5 cells outside. Beyond, it has the right sign and is at least that large.
    pub fn distance(&self, place: DVec3) -> f64 {
        match &self.growth {
            None => self.true_distance(place),
            Some(Growth::Plain { shape, .. }) => shape.distance(place - self.centre),
            Some(Growth::Padding(padding)) => padding.distance(place, self.true_distance(place)),
        }
    }

    fn true_distance(&self, place: DVec3) -> f64 {
        match &self.kind {
            Kind::Plain(shape) => shape.distance(place - self.centre),
            Kind::Implicit(shape) => match &self.memo {
                Some(memo) => memo.distance(shape, place),
                None => shape.distance(place),
            },
            Kind::Mesh(meshed) => meshed.table.distance(place),
        }
    }

    /// The grown plate that is nearest to a place, unless a thick part is nearer.
    pub fn plate(&self, place: DVec3) -> Option<Plate> {
        match self.growth.as_ref()? {
            Growth::Plain {
                shape,
                for_friction,
                ..
            } => Some(Plate {
                normal: for_friction.normal(),
                distance: for_friction.distance(place - self.centre),
                growth: (shape.thickness() - for_friction.thickness()) / 2.0,
            }),
            Growth::Padding(padding) => padding.plate(place, self.true_distance(place)),
        }
    }

    /// The true thickness over the grown one near a place: 1 for a thick part, and 0 for a sheet.
    pub fn fill(&self, place: DVec3) -> f64 {
        match &self.growth {
            None => 1.0,
            Some(Growth::Plain { fill, .. }) => *fill,
            Some(Growth::Padding(padding)) => padding.fill(place, self.true_distance(place)),
        }
    }

    /// `Some(true)` if the ball is surely inside the grown solid, `Some(false)` if surely outside,
    /// else `None`.
    pub fn holds_ball(&self, centre: DVec3, radius: f64) -> Option<bool> {
        match &self.growth {
            None => self.truly_holds_ball(centre, radius),
            Some(Growth::Plain { shape, .. }) => shape.holds_ball(centre - self.centre, radius),
            Some(Growth::Padding(padding)) => match self.truly_holds_ball(centre, radius)? {
                true => Some(true),
                false => self.truly_holds_ball(centre, radius + padding.growth()),
            },
        }
    }

    fn truly_holds_ball(&self, centre: DVec3, radius: f64) -> Option<bool> {
        let [low, high] = self.bounds;
        match &self.kind {
            Kind::Plain(shape) => shape.holds_ball(centre - self.centre, radius),
            Kind::Mesh(meshed) => meshed.table.holds_ball(centre, radius),
            Kind::Implicit(_) if centre.distance(centre.max(low).min(high)) > radius => Some(false),
            Kind::Implicit(_) => self.holds_box([centre - radius, centre + radius]),
        }
    }

    /// The corners of a box around the grown solid, infinite along the axes on which it has no end.
    pub fn bounds(&self) -> [DVec3; 2] {
        let [low, high] = match &self.growth {
            None => self.bounds,
            Some(Growth::Plain { shape, .. }) => {
                [-shape.reach(), shape.reach()].map(|to| self.centre + to)
            }
            Some(Growth::Padding(padding)) => padding.bounds,
        };
        [low.min(self.bounds[0]), high.max(self.bounds[1])]
    }

    /// At least the largest `way · x` in the grown solid, for a way of unit length. It is infinite for a level.
    pub fn reach_along(&self, way: DVec3) -> f64 {
        match (&self.kind, &self.growth) {
            (_, Some(Growth::Plain { shape, .. })) | (Kind::Plain(shape), _) => {
                way.dot(self.centre) + shape.reach_along(way)
            }
            (Kind::Mesh(meshed), None) => way.dot(meshed.ball.0) + meshed.ball.1,
            _ => f64::INFINITY,
        }
    }

    /// The centre of a plain shape, or else the centroid, which for a sheet is that of its area. Along an axis on which a level has no
    /// end, it is the coordinate within the bounds that is nearest to 0.
    pub fn centre(&self) -> DVec3 {
        self.centre
    }

    /// Warnings about wide openings of a mesh that were closed.
    pub fn doubts(&self) -> Vec<String> {
        match &self.kind {
            Kind::Mesh(meshed) => meshed.doubts.clone(),
            _ => Vec::new(),
        }
    }

    /// The size of what the true shape has in the finite box `within`, on a lattice of this spacing.
    pub fn measure(&self, within: [DVec3; 2], spacing: f64) -> Measure {
        let Some(window) = self.clipped(within) else {
            return Measure::default();
        };
        let size = window[1] - window[0];
        let mut sides = size.to_array();
        sides.sort_by(f64::total_cmp);
        let survey = || {
            if sides[0] == 0.0 {
                return Survey::default();
            }
            Survey::of(
                self,
                window,
                DVec3::splat(spacing).max(size / 128.0).min(size / 16.0),
            )
        };
        let measure = if let Kind::Plain(shape) = self.kind {
            let volume = shape.volume(within.map(|corner| corner - self.centre));
            Measure {
                volume: volume.unwrap_or_else(|| survey().volume),
                thickness: shape.thickness(),
                width: shape.diameter().unwrap_or(sides[1]),
            }
        } else {
            let survey = survey();
            Measure {
                volume: survey.volume,
                thickness: thickness::of(self, &survey.deepest, within),
                width: sides[1],
            }
        };
        let has_sheet = matches!(&self.growth, Some(Growth::Padding(of)) if of.meets(within));
        if measure.volume > 0.0 || has_sheet {
            measure
        } else {
            Measure::default()
        }
    }

    /// Triangles to draw it with. A level or an endless cylinder is cut off near the box `within`.
    pub fn surface(&self, within: [DVec3; 2], spacing: f64) -> Mesh {
        match &self.kind {
            Kind::Plain(shape) => {
                let mut mesh = shape.surface(within.map(|corner| corner - self.centre), spacing);
                mesh.points
                    .iter_mut()
                    .for_each(|point| *point += self.centre);
                mesh
            }
            Kind::Implicit(shape) => self.clipped(within).map_or_else(Mesh::default, |window| {
                contour::of(&|place| shape.contains(place), window, spacing)
            }),
            Kind::Mesh(meshed) => meshed.mesh.clone(),
        }
    }

    fn clipped(&self, [low, high]: [DVec3; 2]) -> Option<[DVec3; 2]> {
        let (low, high) = (low.max(self.bounds[0]), high.min(self.bounds[1]));
        (low.cmple(high).all() && (high - low).is_finite()).then_some([low, high])
    }
}

fn check_lattice(node: DVec3, spacing: DVec3) -> Result<(), Fault> {
    if node.is_finite() && spacing.is_finite() && spacing.min_element() > 0.0 {
        Ok(())
    } else {
        Err(Fault::new(
            "the lattice must have finite nodes and a positive spacing",
        ))
    }
}

impl Region for Solid {
    fn contains(&self, place: DVec3) -> bool {
        match &self.kind {
            Kind::Implicit(shape) => shape.contains(place),
            _ => self.true_distance(place) < 0.0,
        }
    }

    fn distance(&self, place: DVec3) -> f64 {
        self.true_distance(place)
    }

    fn holds_box(&self, [low, high]: [DVec3; 2]) -> Option<bool> {
        match &self.kind {
            Kind::Implicit(shape) => level::holds_box(&*shape.level, [low, high]),
            _ => self.truly_holds_ball(low.midpoint(high), low.distance(high) / 2.0),
        }
    }
}

impl fmt::Debug for Solid {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.kind {
            Kind::Plain(shape) => write!(out, "{shape:?}"),
            Kind::Implicit(_) => write!(out, "Implicit"),
            Kind::Mesh(meshed) => write!(out, "Mesh of {} triangles", meshed.mesh.triangles.len()),
        }?;
        write!(out, " at {}", self.centre)
    }
}
