//! A solid of any kind.

use crate::implicit::Implicit;
use crate::plain::Plain;
use crate::survey::{Region, Survey};
use crate::table::Table;
use crate::{Fault, Level, Mesh, contour, extent, level, thickness};
use glam::DVec3;
use std::fmt;
use std::sync::Arc;

/// The shape of a body at rest. It is cheap to clone.
#[derive(Clone)]
pub struct Solid {
    kind: Kind,
    bounds: [DVec3; 2],
    centre: DVec3,
}

#[derive(Clone)]
enum Kind {
    Plain(Plain),
    Implicit(Arc<Implicit>),
    Table(Arc<Table>),
}

/// The size of what a solid has within a box. All are 0 if it misses the box.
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
            .centroid(window, spacing)
            .or(extent.witness.map(|_| window[0].midpoint(window[1])));
        solid.centre = DVec3::select(finite, centroid.ok_or_else(empty)?, anchor);
        Ok(solid)
    }

    /// What a mesh encloses, with its sealed cavities filled and its gaps up to a cell wide closed.
    ///
    /// `node` is the position of any node of the flow's lattice, and `spacing` its spacing per axis.
    /// A mesh that is open throughout, or thinner than a cell throughout, is a fault.
    pub fn of_mesh(mesh: &Mesh, node: DVec3, spacing: DVec3) -> Result<Self, Fault> {
        check_lattice(node, spacing)?;
        let table = Table::new(mesh, node, spacing)?;
        let bounds = table.mesh.bounds();
        let mut solid = Self {
            kind: Kind::Table(Arc::new(table)),
            bounds,
            centre: bounds[0].midpoint(bounds[1]),
        };
        solid.centre = solid
            .centroid(bounds, spacing.min_element())
            .unwrap_or(solid.centre);
        Ok(solid)
    }

    fn centroid(&self, window: [DVec3; 2], spacing: f64) -> Option<DVec3> {
        let size = window[1] - window[0];
        let cell = DVec3::splat(spacing / 2.0).max(size / 50.0).min(size / 8.0);
        Survey::of(self, window, cell).centroid()
    }

    /// The signed distance, negative inside. It is accurate from 2.5 cells inside to 4.5 cells
    /// outside. Beyond, it has the right sign and is at least that large.
    pub fn distance(&self, place: DVec3) -> f64 {
        match &self.kind {
            Kind::Plain(shape) => shape.distance(place - self.centre),
            Kind::Implicit(shape) => shape.distance(place),
            Kind::Table(table) => table.distance(place),
        }
    }

    /// `Some(true)` if the ball is surely inside, `Some(false)` if surely outside, else `None`.
    pub fn holds_ball(&self, centre: DVec3, radius: f64) -> Option<bool> {
        let [low, high] = self.bounds;
        match &self.kind {
            Kind::Plain(_) => {
                let distance = self.distance(centre);
                (distance.abs() > radius).then_some(distance < 0.0)
            }
            Kind::Table(table) => table.holds_ball(centre, radius),
            Kind::Implicit(_) if centre.distance(centre.max(low).min(high)) > radius => Some(false),
            Kind::Implicit(_) => self.holds_box([centre - radius, centre + radius]),
        }
    }

    /// The corners of a box around it, infinite along the axes on which it has no end.
    pub fn bounds(&self) -> [DVec3; 2] {
        self.bounds
    }

    /// The centre of a plain shape, or else the centroid. Along an axis on which a level has no
    /// end, it is the coordinate within the bounds that is nearest to 0.
    pub fn centre(&self) -> DVec3 {
        self.centre
    }

    /// Warnings about parts of a mesh that bound no volume or are thinner than a cell.
    pub fn doubts(&self) -> Vec<String> {
        match &self.kind {
            Kind::Table(table) => table.doubts.clone(),
            _ => Vec::new(),
        }
    }

    /// The size of what lies in the finite box `within`, on a lattice of this spacing.
    pub fn measure(&self, within: [DVec3; 2], spacing: f64) -> Measure {
        let Some(window) = self.clipped(within) else {
            return Measure::default();
        };
        let size = window[1] - window[0];
        let mut sides = size.to_array();
        sides.sort_by(f64::total_cmp);
        let survey = || {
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
        if measure.volume > 0.0 {
            measure
        } else {
            Measure::default()
        }
    }

    /// Triangles to draw it with. A level or an endless cylinder is cut off near the box `within`.
    pub fn surface(&self, within: [DVec3; 2], spacing: f64) -> Mesh {
        match &self.kind {
            Kind::Plain(shape) => {
                let mut mesh = shape.surface(within.map(|corner| corner - self.centre));
                mesh.points
                    .iter_mut()
                    .for_each(|point| *point += self.centre);
                mesh
            }
            Kind::Implicit(shape) => {
                // A body that ends may yet move into the box, so all of it is drawn.
                let ends = (self.bounds[1] - self.bounds[0]).is_finite();
                let window = if ends {
                    Some(self.bounds)
                } else {
                    self.clipped(within)
                };
                window.map_or_else(Mesh::default, |window| {
                    contour::of(&|place| shape.contains(place), window, spacing)
                })
            }
            Kind::Table(table) => table.mesh.clone(),
        }
    }

    fn clipped(&self, [low, high]: [DVec3; 2]) -> Option<[DVec3; 2]> {
        let (low, high) = (low.max(self.bounds[0]), high.min(self.bounds[1]));
        (low.cmplt(high).all() && (high - low).is_finite()).then_some([low, high])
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
            _ => self.distance(place) < 0.0,
        }
    }

    fn distance(&self, place: DVec3) -> f64 {
        Solid::distance(self, place)
    }

    fn holds_box(&self, [low, high]: [DVec3; 2]) -> Option<bool> {
        match &self.kind {
            Kind::Implicit(shape) => level::holds_box(&*shape.level, [low, high]),
            _ => self.holds_ball(low.midpoint(high), low.distance(high) / 2.0),
        }
    }
}

impl fmt::Debug for Solid {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.kind {
            Kind::Plain(shape) => write!(out, "{shape:?}"),
            Kind::Implicit(_) => write!(out, "Implicit"),
            Kind::Table(table) => write!(out, "Mesh of {} triangles", table.mesh.triangles.len()),
        }?;
        write!(out, " at {}", self.centre)
    }
}
