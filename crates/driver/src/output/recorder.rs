//! Writes the results of each step and of each output time.

use super::arrays::Array;
use super::averages::Averages;
use super::folder::{self, AVERAGE, BODIES, FIELD, PARTICLES, SLICES};
use super::gaps::{self, Due};
use super::image::Image;
use super::surfaces::Surfaces;
use super::table::{Table, cell, text_cell};
use super::voxels::Voxels;
use super::{
    LevelAverages, level_sections, levels, particles, sections, spectrum, vtk, write_atomically,
};
use crate::{Result, Settings, Team};
use glam::DVec3;
use rayon::prelude::*;
use rles_flow::{Column, Diagnostics, Layout, LevelCells, Simulation, Snapshot};
use std::path::Path;

const FIGURES_AT_ONCE: usize = 3;

/// The memory that the figures of these many sections take while they are drawn.
pub(crate) fn bytes_to_draw(sections: usize) -> f64 {
    20e6 * sections.min(FIGURES_AT_ONCE) as f64
}

const HISTORY_COLUMNS: &str = "step,time,dt,particles,energy,filtered_energy,enstrophy,divergence,\
    pressure_error,momentum_x,momentum_y,momentum_z,impulse_x,impulse_y,impulse_z,\
    centroid_x,centroid_y,centroid_z,work,viscous_loss,subgrid_loss";
const PROBE_COLUMNS: &str = "step,time,probe,x,y,z,velocity_x,velocity_y,velocity_z,pressure";
const FORCE_COLUMNS: &str = "step,time,body,force_x,force_y,force_z,torque_x,torque_y,torque_z";
const SPECTRUM_COLUMNS: &str = "step,time,k,energy,filtered_energy";

/// What has been written at output times. A checkpoint keeps it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Ledger {
    /// The number of output times passed.
    pub outputs: usize,
    pub entries: Vec<Entry>,
}

/// A line of a `.pvd` file.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    pub time: f64,
    /// From the output folder, so it starts with the name of its series.
    pub file: String,
}

/// The open tables, which only the leader has.
struct Tables {
    history: Table,
    probes: Option<Table>,
    forces: Option<Table>,
    spectra: Option<Table>,
    surfaces: Surfaces,
}

/// The writer of an output folder. Every call is collective.
pub(crate) struct Recorder<'a> {
    settings: &'a Settings,
    team: &'a Team,
    folder: &'a Path,
    tables: Option<Tables>,
    pub ledger: Ledger,
    pub averages: Option<Averages>,
    /// In their place, where the spacing varies.
    pub level_averages: Option<LevelAverages>,
    /// A warning for each table that lacked rows when it was opened. Only the leader has them.
    pub gaps: Vec<String>,
}

impl<'a> Recorder<'a> {
    /// Takes the folder back to the end of step `until`, or to before the start.
    pub fn open(
        settings: &'a Settings,
        team: &'a Team,
        folder: &'a Path,
        until: Option<u64>,
        ledger: Ledger,
    ) -> Result<Self> {
        let mut recorder = Self {
            settings,
            team,
            folder,
            tables: None,
            ledger,
            averages: None,
            level_averages: None,
            gaps: Vec::new(),
        };
        recorder.tables = team.on_leader(|| recorder.rewind(until))?;
        Ok(recorder)
    }

    fn open_tables(&mut self, until: Option<u64>) -> Result<Tables> {
        let (root, settings) = (self.folder, self.settings);
        let (output, bodies) = (&settings.output, settings.bodies.len());
        // Probes and spectra may begin with any sitting. The last one left its config here.
        let earlier = std::fs::read_to_string(root.join(folder::CONFIG)).unwrap_or_default();
        let had_probes = earlier.contains(" probes: [[");
        let had_spectra = earlier.contains(" spectra: true");
        let fields = self
            .ledger
            .entries
            .iter()
            .filter(|e| e.file.starts_with(FIELD));
        let times = Vec::from_iter(fields.map(|entry| entry.time));
        let mut open = |name, columns, due: Option<Due>| {
            let (table, held) = Table::open(root.join(name), columns, until)?;
            let gap = |(due, until)| gaps::warning(name, &held, due, until);
            self.gaps.extend(due.zip(until).and_then(gap));
            Ok(table)
        };
        let history = open(folder::HISTORY, HISTORY_COLUMNS, Some(Due::EveryStep(1)))?;
        let mut optional = |name, columns, wanted: bool, due| {
            let table = (wanted || root.join(name).exists()).then(|| open(name, columns, due));
            table.transpose()
        };
        let probes_due = had_probes.then_some(Due::StepsSinceFirst);
        let forces_due = (bodies > 0).then_some(Due::EveryStep(bodies));
        let spectra_due = had_spectra.then_some(Due::TimesSinceFirst(&times));
        Ok(Tables {
            history,
            probes: optional(
                folder::PROBES,
                PROBE_COLUMNS,
                !output.probes.is_empty(),
                probes_due,
            )?,
            forces: optional(folder::FORCES, FORCE_COLUMNS, bodies > 0, forces_due)?,
            spectra: optional(
                folder::SPECTRA,
                SPECTRUM_COLUMNS,
                output.spectra,
                spectra_due,
            )?,
            surfaces: Surfaces::new(settings),
        })
    }

    fn rewind(&mut self, until: Option<u64>) -> Result<Tables> {
        let (root, tables) = (self.folder, self.open_tables(until)?);
        write_atomically(root.join(folder::CONFIG), self.settings.to_yaml())?;
        // Users delete old fields to make room, and ParaView fails on a name with no file.
        let entries = &mut self.ledger.entries;
        entries.retain(|entry| root.join(&entry.file).exists());
        self.write_collections()?;
        folder::remove_outputs(root, self.ledger.outputs)?;
        Ok(tables)
    }

    /// Adds the step just made to the history, the probes and the averages.
    pub fn record_step(&mut self, simulation: &mut Simulation) -> Result<()> {
        let now = simulation.diagnostics();
        if let Some(averages) = &mut self.averages {
            let velocity = self.team.agree(simulation.velocity_columns())?;
            averages.add_on(self.team, &simulation.nodes(), now.time, velocity);
        }
        if let Some(averages) = &mut self.level_averages {
            averages.add(self.team, simulation)?;
        }
        let places = &self.settings.output.probes;
        let found = match places.is_empty() {
            true => Vec::new(),
            false => self.team.agree(simulation.probe(places))?,
        };
        let probe_rows = std::iter::zip(places, found).enumerate();
        let probe_rows = probe_rows.map(|(probe, (at, found))| {
            let (u, p) = (found.velocity, found.pressure);
            vec![now.time, probe as f64, at.x, at.y, at.z, u.x, u.y, u.z, p]
        });
        let loads = self.settings.body_names().zip(simulation.loads());
        let force_rows = loads.map(|(name, load)| {
            let numbers = [load.force, load.torque].map(|of| of.to_array().map(cell));
            [&[cell(now.time), text_cell(name)], numbers.as_flattened()].concat()
        });
        self.with_tables(|tables| {
            tables.history.append(now.step, [history_row(&now)])?;
            let forces = tables.forces.as_mut();
            forces.map_or(Ok(()), |table| table.append_cells(now.step, force_rows))?;
            let probes = tables.probes.as_mut();
            probes.map_or(Ok(()), |table| table.append(now.step, probe_rows))
        })
    }

    /// Writes all that belongs to an output time. The `.pvd` files name it once it is whole.
    pub fn write_output(&mut self, simulation: &mut Simulation) -> Result<()> {
        let (settings, team) = (self.settings, self.team);
        let (output, step, time) = (&settings.output, simulation.steps(), simulation.time());
        let levels = simulation.levels();
        let flow = team.agree(match settings.is_refined() {
            true => levels.iter().map(|of| simulation.snapshot_on(of)).collect(),
            false => simulation.snapshot().map(|flow| vec![flow]),
        })?;
        let mut files = vec![self.write_field(&flow, &levels)?];
        if let Some(averages) = self.averages.as_ref().filter(|a| a.have_begun()) {
            files.push(self.write_averages(&flow[0], &[averages], &[])?);
        }
        if let Some(averages) = self.level_averages.as_ref().filter(|a| a.have_begun()) {
            let (levels, parts): (Vec<_>, Vec<_>) = averages
                .parts
                .iter()
                .map(|(of, part)| (of.clone(), part))
                .unzip();
            files.push(self.write_averages(&flow[0], &parts, &levels)?);
        }
        if !settings.bodies.is_empty() {
            files.push(self.write_member(BODIES, |folder, stem| {
                let write = |of: &Tables| {
                    of.surfaces
                        .write(settings, time, &folder.join(format!("{stem}.vtp")))
                };
                team.agree(self.tables.as_ref().map_or(Ok(()), write))?;
                Ok(format!("{stem}.vtp"))
            })?);
        }
        self.write_sections(&flow, time)?;
        drop(flow);
        if output.spectra {
            let shells = spectrum::spectra(team, simulation)?.into_iter();
            let rows = shells.map(|[k, carried, filtered]| vec![time, k, carried, filtered]);
            self.with_tables(|tables| {
                let spectra = tables.spectra.as_mut();
                spectra.map_or(Ok(()), |table| table.append(step, rows))
            })?;
        }
        if output.particles {
            let view = team.agree(simulation.particles())?;
            files.push(self.write_member(PARTICLES, |folder, stem| {
                particles::write(team, &view, output.compress, folder, stem)
            })?);
        }
        self.ledger.outputs += 1;
        let entries = files.into_iter().map(|file| Entry { time, file });
        self.ledger.entries.extend(entries);
        team.on_leader(|| self.write_collections()).map(drop)
    }

    /// Waits until every row is on the disk, as it must be before a checkpoint counts on it.
    pub fn sync(&mut self) -> Result<()> {
        self.with_tables(|tables| {
            let mut optional = [&tables.probes, &tables.forces, &tables.spectra]
                .into_iter()
                .flatten();
            optional.try_for_each(Table::sync)?;
            tables.history.sync()
        })
    }

    fn with_tables(&mut self, work: impl FnOnce(&mut Tables) -> Result<()>) -> Result<()> {
        self.team.agree(self.tables.as_mut().map_or(Ok(()), work))
    }

    fn write_sections(&self, flow: &[Snapshot], time: f64) -> Result<()> {
        let (start, folder) = (&self.settings.lattice, self.folder.join(SLICES));
        for slices in self.settings.output.slices.chunks(FIGURES_AT_ONCE) {
            let cut = |&slice| {
                let name = folder::stem(&sections::name(slice), self.ledger.outputs) + ".png";
                let section = match self.settings.is_refined() {
                    true => level_sections::cut(self.team, self.settings, flow, slice, time),
                    false => sections::cut(self.team, (&flow[0]).into(), start, slice, time),
                };
                Some((name, section?))
            };
            let sections: Vec<_> = slices.iter().filter_map(cut).collect();
            let figures = sections.into_par_iter();
            let written = figures.try_for_each(|(name, section)| {
                write_atomically(folder.join(name), section.png()?)
            });
            self.team.agree(written)?;
        }
        Ok(())
    }

    /// There is a snapshot for each of the levels, or one if there are none.
    fn write_field(&self, flow: &[Snapshot], levels: &[LevelCells]) -> Result<String> {
        let starts = levels::starts(levels);
        let at = |node| {
            let (level, place) = levels::split(&starts, node);
            (&flow[level], place)
        };
        let vectors: [fn(&Snapshot) -> &[Column; 3]; 2] = [|of| &of.velocity, |of| &of.vorticity];
        let [velocity, curl] = vectors.map(|of| {
            move |i, out: &mut [f64]| Column::vector(of(at(i).0), at(i).1).write_to_slice(out)
        });
        let scalars: [fn(&Snapshot) -> Option<&Column>; 4] = [
            |of| Some(&of.q_criterion),
            |of| Some(&of.divergence),
            |of| Some(&of.pressure),
            |of| of.solid.as_ref(),
        ];
        let [q, trace, pressure, solid] = scalars.map(|of| {
            move |i, out: &mut [f64]| out[0] = of(at(i).0).map_or(0.0, |column| column.at(at(i).1))
        });
        let mut arrays = vec![
            Array::new("velocity", 3, &velocity),
            Array::new("vorticity", 3, &curl),
            Array::new("q_criterion", 1, &q),
            Array::new("divergence", 1, &trace),
            Array::new("pressure", 1, &pressure),
        ];
        arrays.extend(
            flow[0]
                .solid
                .as_ref()
                .map(|_| Array::new("solid", 1, &solid)),
        );
        self.write_arrays(FIELD, &flow[0], (&flow[0].nodes, levels), &arrays)
    }

    /// The same for averages.
    fn write_averages(
        &self,
        flow: &Snapshot,
        parts: &[&Averages],
        levels: &[LevelCells],
    ) -> Result<String> {
        let starts = levels::starts(levels);
        let moments = |node| {
            let (level, place) = levels::split(&starts, node);
            &parts[level].moments[place]
        };
        let mean = |i: usize, out: &mut [f64]| out.copy_from_slice(&moments(i)[..3]);
        let stress = |i: usize, out: &mut [f64]| out.copy_from_slice(&moments(i)[3..]);
        let mut arrays = vec![
            Array::new("mean_velocity", 3, &mean),
            Array::new("reynolds_stress", 6, &stress),
        ];
        let visited = parts[0].visited.as_ref();
        let coverage = |i: usize, out: &mut [f64]| {
            out[0] = visited.map_or(1.0, |of| of.rows[i][3] / parts[0].span())
        };
        arrays.extend(visited.map(|_| Array::new("coverage", 1, &coverage)));
        let nodes = visited.map_or(&flow.nodes, |of| &of.nodes);
        self.write_arrays(AVERAGE, flow, (nodes, levels), &arrays)
    }

    fn write_arrays(
        &self,
        series: &str,
        flow: &Snapshot,
        (nodes, levels): (&Layout, &[LevelCells]),
        arrays: &[Array],
    ) -> Result<String> {
        let (lattice, compress) = (flow.lattice, self.settings.output.compress);
        if self.settings.is_refined() {
            return self.write_member(series, |folder, stem| {
                levels::write(self.team, levels, (arrays, compress), folder, stem)
            });
        }
        if self.settings.is_unbounded() {
            let voxels = Voxels {
                lattice,
                nodes,
                arrays,
                compress,
            };
            return self.write_member(series, |folder, stem| voxels.write(self.team, folder, stem));
        }
        let image = Image {
            lattice,
            planes: flow.planes.clone(),
            arrays,
            compress,
        };
        self.write_member(series, |folder, stem| image.write(self.team, folder, stem))
    }

    /// Has `write` make this output's file of a series; returns its path from the output folder.
    fn write_member(
        &self,
        series: &str,
        write: impl FnOnce(&Path, &str) -> Result<String>,
    ) -> Result<String> {
        let stem = folder::stem(series, self.ledger.outputs);
        let name = write(&self.folder.join(series), &stem)?;
        Ok(format!("{series}/{name}"))
    }

    fn write_collections(&self) -> Result<()> {
        folder::SERIES.iter().try_for_each(|series| {
            let path = self.folder.join(format!("{series}.pvd"));
            let entries = self.ledger.entries.iter();
            let mut entries = entries.filter(|e| e.file.starts_with(series)).peekable();
            match entries.peek() {
                Some(_) => write_atomically(path, vtk::collection(entries)),
                None => folder::remove(&path),
            }
        })
    }
}

/// A flow's row of `history.csv`, by column. An empty cell is NaN.
pub fn history_of(now: &Diagnostics) -> Vec<(&'static str, f64)> {
    let values = std::iter::once(now.step as f64).chain(history_row(now));
    HISTORY_COLUMNS.split(',').zip(values).collect()
}

fn history_row(now: &Diagnostics) -> Vec<f64> {
    let mut row = vec![
        now.time,
        now.dt,
        now.particles as f64,
        now.energy,
        now.filtered_energy,
        now.enstrophy,
        now.divergence,
        now.pressure_error.unwrap_or(f64::NAN),
    ];
    for vector in [Some(now.momentum), now.impulse, now.centroid] {
        row.extend(vector.unwrap_or(DVec3::NAN).to_array());
    }
    row.extend([now.work, now.viscous_loss, now.subgrid_loss]);
    row
}
