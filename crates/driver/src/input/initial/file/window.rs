//! The planes of a file that a slab of the lattice draws on.

use super::grid::{Grid, Outcome, shape};
use super::stencil::Stencil;
use crate::input::initial::checks::point;
use crate::run::memory;
use glam::DVec3;
use std::ops::Range;

pub struct Window {
    grid: Grid,
    /// `None` if not wanted. A plane is empty until a value arrives, since a header may lie.
    planes: Vec<Option<Vec<DVec3>>>,
}

impl Window {
    pub fn new(grid: &Grid, along_z: &[Stencil]) -> Outcome<Self> {
        let mut planes = vec![None; grid.counts[2]];
        for &(plane, _) in along_z.iter().flatten() {
            planes[plane] = Some(Vec::new());
        }
        let points = grid.counts[0] * grid.counts[1] * planes.iter().flatten().count();
        check_room(grid, points as f64)?;
        let grid = *grid;
        Ok(Self { grid, planes })
    }

    pub fn wants_any(&self, planes: Range<usize>) -> bool {
        self.planes[planes].iter().any(Option::is_some)
    }

    #[inline]
    pub fn put(&mut self, index: [usize; 3], component: usize, value: f64) -> Outcome {
        let Some(plane) = &mut self.planes[index[2]] else {
            return Ok(());
        };
        if !value.is_finite() {
            return Err(format!("it holds {value} at {}", self.place(index)));
        }
        let [nx, ny, _] = self.grid.counts;
        if plane.is_empty() {
            plane.resize(nx * ny, DVec3::NAN);
        }
        plane[index[1] * nx + index[0]][component] = value;
        Ok(())
    }

    /// The rows of each plane; none for a plane that is not wanted.
    pub fn planes(&self) -> Outcome<Vec<Vec<&[DVec3]>>> {
        let nx = self.grid.counts[0];
        let mut complete = Vec::new();
        for (k, plane) in self.planes.iter().enumerate() {
            let gap = plane.as_ref().and_then(|values| match values.is_empty() {
                true => Some(0),
                false => values.iter().position(|value| value.is_nan()),
            });
            if let Some(at) = gap {
                let place = self.place([at % nx, at / nx, k]);
                return Err(format!("its pieces leave out {place}"));
            }
            complete.push(plane.as_deref().unwrap_or_default().chunks(nx).collect());
        }
        Ok(complete)
    }

    fn place(&self, index: [usize; 3]) -> String {
        let steps = DVec3::from(index.map(|i| i as f64));
        let position = point(self.grid.origin + steps * self.grid.spacing);
        format!("point {index:?}, {position}")
    }
}

/// Refuses to hold this many of the grid's points if they would not fit.
pub fn check_room(grid: &Grid, points: f64) -> Outcome {
    let needed = points * size_of::<DVec3>() as f64;
    match memory::available() {
        Some(room) if needed > room => Err(format!(
            "reading its {} points needs {}, past the limit of {} of free memory; thin the file, \
             or run on more machines",
            shape(grid.counts),
            memory::shown(needed),
            memory::shown(room),
        )),
        _ => Ok(()),
    }
}
