//! A NumPy array of velocities, which spans the box.

use super::grid::{Grid, Outcome, shape};
use super::window::{Window, check_room};
use super::{Source, check_size, unreadable};
use crate::input::points::npy::Array;
use crate::settings::FieldFile;
use glam::DVec3;
use rles_filter::Lattice;
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

/// Stands beside the axes 0, 1 and 2 for the index that picks a component.
const COMPONENT: usize = 3;

pub struct Npy {
    path: PathBuf,
    grid: Grid,
    /// What each index of the file means, the fastest first.
    order: [usize; 4],
}

impl Npy {
    pub fn open(file: &FieldFile, lattice: &Lattice) -> Outcome<Self> {
        if file.array.is_some() {
            return Err("a .npy file has no named arrays; remove initial.array".into());
        }
        let array = array_at(&file.path)?;
        let lengths: Vec<_> = array.shape.iter().map(|&length| length as usize).collect();
        let (counts, order) = layout(&lengths, array.fortran_order, file.z_first, lattice)?;
        let has_both_ends = lattice.periodic_axes().map(|repeats| !repeats);
        let mut npy = Self {
            path: file.path.clone(),
            grid: spanning(lattice, counts, has_both_ends),
            order,
        };
        check_size(&npy.grid)?;
        let bytes = file.path.metadata().map_err(unreadable)?.len();
        if bytes < 12 * counts.iter().product::<usize>() as u64 {
            return Err(unreadable(std::io::ErrorKind::UnexpectedEof.into()));
        }
        let [nx, ny, nz] = counts;
        let reversed = spanning(lattice, [nz, ny, nx], has_both_ends);
        if file.z_first.is_none() && has_cubic_cells(&reversed) && !has_cubic_cells(&npy.grid) {
            return Err(format!(
                "its shape {} fits the lattice of {} only in reverse; set initial.axes to zyx, \
                 or to xyz if it is meant as it stands",
                shape(counts),
                shape(lattice.counts),
            ));
        }
        if has_both_ends != [true; 3] && counts != lattice.counts {
            let repeated = npy.repeated_faces()?;
            npy.grid = spanning(
                lattice,
                counts,
                [0, 1, 2].map(|n| has_both_ends[n] || repeated[n]),
            );
        }
        Ok(npy)
    }

    fn for_each(&self, mut take: impl FnMut([usize; 3], usize, f64) -> Outcome) -> Outcome {
        let [nx, ny, nz] = self.grid.counts;
        let lengths = [nx, ny, nz, 3];
        let mut index = [0; 4];
        for value in array_at(&self.path)?.take(3 * nx * ny * nz) {
            let [i, j, k, component] = index;
            take([i, j, k], component, value.map_err(|e| e.to_string())?)?;
            for role in self.order {
                index[role] += 1;
                if index[role] < lengths[role] {
                    break;
                }
                index[role] = 0;
            }
        }
        Ok(())
    }

    /// Along which axes the last face repeats the first, as `numpy.linspace` makes it do.
    fn repeated_faces(&self) -> Outcome<[bool; 3]> {
        let counts = self.grid.counts;
        let faces = [0, 1, 2].map(|axis| counts[(axis + 1) % 3] * counts[(axis + 2) % 3]);
        check_room(&self.grid, faces.iter().sum::<usize>() as f64)?;
        let mut differences = faces.map(|points| vec![DVec3::ZERO; points]);
        let mut largest = 0.0;
        self.for_each(|index, component, value| {
            largest = value.abs().max(largest);
            for axis in 0..3 {
                let sign = f64::from(index[axis] == 0) - f64::from(index[axis] + 1 == counts[axis]);
                if sign != 0.0 {
                    let (across, up) = ((axis + 1) % 3, (axis + 2) % 3);
                    let at = index[up] * counts[across] + index[across];
                    differences[axis][at][component] += sign * value;
                }
            }
            Ok(())
        })?;
        Ok(differences.map(|face| face.iter().all(|d| d.length() <= 1e-5 * largest)))
    }
}

impl Source for Npy {
    fn grid(&self) -> Grid {
        self.grid
    }

    fn fill(&self, window: &mut Window) -> Outcome {
        self.for_each(|index, component, value| window.put(index, component, value))
    }
}

fn array_at(path: &Path) -> Outcome<Array<'static>> {
    let file = BufReader::with_capacity(1 << 16, File::open(path).map_err(unreadable)?);
    Array::new(file).map_err(|error| error.to_string())
}

/// The points along each axis, and the meaning of each index from the fastest.
fn layout(
    lengths: &[usize],
    fortran_order: bool,
    z_first: Option<bool>,
    lattice: &Lattice,
) -> Outcome<([usize; 3], [usize; 4])> {
    let (mut counts, components_last) = match *lengths {
        [a, b, c, 3] => ([a, b, c], true),
        [3, a, b, c] => ([a, b, c], false),
        _ => {
            return Err(format!(
                "expected the shape (nx, ny, nz, 3) or (3, nx, ny, nz), such as ({}, 3), \
                 not {lengths:?}",
                shape(lattice.counts).replace(" ×", ",")
            ));
        }
    };
    let mut order = [0, 1, 2, COMPONENT];
    if z_first == Some(true) {
        counts.reverse();
        order.swap(0, 2);
    }
    if !components_last {
        order.rotate_right(1);
    }
    if !fortran_order {
        order.reverse();
    }
    Ok((counts, order))
}

fn spanning(lattice: &Lattice, counts: [usize; 3], has_both_ends: [bool; 3]) -> Grid {
    let cells = |axis: usize| (counts[axis] as f64 - f64::from(has_both_ends[axis])).max(1.0);
    Grid {
        origin: lattice.origin,
        spacing: lattice.sides() / DVec3::from([0, 1, 2].map(cells)),
        counts,
        of_cells: false,
    }
}

fn has_cubic_cells(grid: &Grid) -> bool {
    grid.spacing.max_element() < 1.1 * grid.spacing.min_element()
}
