//! The arrays of a field or of its averages, and the kind of file that they go to.

use super::arrays::{Array, Scalar};
use super::averages::Averages;
use super::image::Image;
use super::levels;
use super::voxels::Voxels;
use crate::{Result, Settings, Team};
use rles_flow::{Column, Layout, LevelCells, Snapshot};
use std::path::Path;

type Source<'a> = Box<dyn Fn(usize, &mut [f64]) + Sync + 'a>;

/// One file of a series, on a flow's nodes. Where the spacing varies, those are the nodes of each level in turn.
#[derive(Clone, Copy)]
pub(super) struct FieldFile<'a> {
    pub settings: &'a Settings,
    pub team: &'a Team,
    /// For each level, or one if there are none.
    pub flow: &'a [Snapshot],
    folder: &'a Path,
    stem: &'a str,
}

impl<'a> FieldFile<'a> {
    pub fn new(
        settings: &'a Settings,
        team: &'a Team,
        flow: &'a [Snapshot],
        (folder, stem): (&'a Path, &'a str),
    ) -> Self {
        Self {
            settings,
            team,
            flow,
            folder,
            stem,
        }
    }

    /// Returns the name of the file.
    pub fn write_flow(&self, levels: &[LevelCells]) -> Result<String> {
        let (starts, scalars) = (&levels::starts(levels), &self.settings.scalars);
        let of_name = |name: &str| {
            let number = scalars.iter().position(|of| of.name == name);
            let columns = self.flow.iter().map(|flow| match (name, number) {
                (_, Some(number)) => &flow.scalars[number..=number],
                ("velocity", _) => &flow.velocity[..],
                ("vorticity", _) => &flow.vorticity[..],
                ("q_criterion", _) => std::slice::from_ref(&flow.q_criterion),
                ("divergence", _) => std::slice::from_ref(&flow.divergence),
                ("pressure", _) => std::slice::from_ref(&flow.pressure),
                _ => flow.solid.as_slice(),
            });
            let columns: Vec<&[Column]> = columns.collect();
            let width = columns[0].len().max(1);
            let source = move |node: usize, out: &mut [f64]| {
                let (level, place) = levels::split(starts, node);
                out.fill(0.0);
                std::iter::zip(out, columns[level]).for_each(|(out, of)| *out = of.at(place));
            };
            (name.to_owned(), width, Box::new(source) as Source)
        };
        let arrays = Vec::from_iter(self.settings.written_fields().into_iter().map(of_name));
        self.write((&self.flow[0].nodes, levels), &arrays)
    }

    /// `groups` has the averages of the velocity, and then of each three scalars, each by level.
    pub fn write_averages(
        &self,
        groups: &[Vec<&Averages>],
        levels: &[LevelCells],
    ) -> Result<String> {
        let starts = &levels::starts(levels);
        let part = |name: String, group: usize, first: usize, width: usize| {
            let source = move |node: usize, out: &mut [f64]| {
                let (level, place) = levels::split(starts, node);
                out.copy_from_slice(&groups[group][level].moments[place][first..first + width]);
            };
            (name, width, Box::new(source) as Source)
        };
        let mut arrays = vec![
            part("mean_velocity".into(), 0, 0, 3),
            part("reynolds_stress".into(), 0, 3, 6),
        ];
        let scalars = self.settings.scalars.iter().enumerate();
        arrays.extend(
            scalars.map(|(n, scalar)| part(format!("mean_{}", scalar.name), 1 + n / 3, n % 3, 1)),
        );
        let first = groups[0][0];
        if let Some(visited) = &first.visited {
            let coverage = |i: usize, out: &mut [f64]| out[0] = visited.rows[i][3] / first.span();
            arrays.push(("coverage".into(), 1, Box::new(coverage)));
        }
        let nodes = first
            .visited
            .as_ref()
            .map_or(&self.flow[0].nodes, |of| &of.nodes);
        self.write((nodes, levels), &arrays)
    }

    fn write(
        &self,
        (nodes, levels): (&Layout, &[LevelCells]),
        arrays: &[(String, usize, Source)],
    ) -> Result<String> {
        let Self {
            settings,
            team,
            folder,
            stem,
            ..
        } = *self;
        let (lattice, compress) = (self.flow[0].lattice, settings.output.compress);
        let scalar = if settings.output.is_single {
            Scalar::Float32
        } else {
            Scalar::Float64
        };
        let arrays = arrays.iter().map(|(name, width, source)| Array {
            name,
            scalar,
            width: *width,
            source,
        });
        let arrays = &Vec::from_iter(arrays);
        if settings.is_refined() {
            levels::write(team, levels, (arrays, compress), folder, stem)
        } else if settings.is_unbounded() {
            Voxels {
                lattice,
                nodes,
                arrays,
                compress,
            }
            .write(team, folder, stem)
        } else {
            let planes = self.flow[0].planes.clone();
            Image {
                lattice,
                planes,
                arrays,
                compress,
            }
            .write(team, folder, stem)
        }
    }
}
