//! Writes the results of each step and of each output time.

use super::fields::FieldFile;
use super::film::{FIGURES_AT_ONCE, Film};
use super::folder::{self, AVERAGE, BODIES, FIELD, PARTICLES, TRACERS};
use super::gaps::{self, Due};
use super::reference::References;
use super::sections::Fields;
use super::surfaces::{self, Surfaces};
use super::table::Table;
use super::vtk::Entry;
use super::{
    Means, level_sections, particles, rows, sections, spectrum, tracers, vtk, write_atomically,
    xdmf,
};
use crate::{Result, Settings, Team};
use rles_flow::{ShownTracers, Simulation, Snapshot};
use std::path::Path;

/// The memory that the figures of these many sections take while they are drawn.
pub(crate) fn bytes_to_draw(sections: usize) -> f64 {
    20e6 * sections.min(FIGURES_AT_ONCE) as f64
}

/// What has been written at output times. A checkpoint keeps it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Ledger {
    /// The number of output times passed.
    pub outputs: usize,
    /// The same with those of sections alone.
    pub frames: usize,
    pub entries: Vec<Entry>,
}

/// The open tables, which only the leader has.
struct Tables {
    history: Table,
    probes: Option<Table>,
    forces: Option<Table>,
    fluxes: Option<Table>,
    spectra: Option<Table>,
    film: Option<Film>,
    references: References,
}

/// The writer of an output folder. Every call is collective.
pub(crate) struct Recorder<'a> {
    settings: &'a Settings,
    team: &'a Team,
    folder: &'a Path,
    tables: Option<Tables>,
    surfaces: Surfaces,
    pub ledger: Ledger,
    pub means: Means,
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
            surfaces: Surfaces::new(settings),
            ledger,
            means: Means::default(),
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
        let mut open = |name, columns: &str, due: Option<Due>| {
            let (table, held) = Table::open(root.join(name), columns, until)?;
            let gap = |(due, until)| gaps::warning(name, &held, due, until);
            self.gaps.extend(due.zip(until).and_then(gap));
            Ok(table)
        };
        let history = open(folder::HISTORY, rows::HISTORY, Some(Due::EveryStep(1)))?;
        let mut optional = |name, columns: &str, wanted: bool, due| {
            let table = (wanted || root.join(name).exists()).then(|| open(name, columns, due));
            table.transpose()
        };
        let probes_due = had_probes.then_some(Due::StepsSinceFirst);
        let forces_due = (bodies > 0).then_some(Due::EveryStep(bodies));
        let has_fluxes = !settings.scalars.is_empty() && settings.surfaces().next().is_some();
        let spectra_due = had_spectra.then_some(Due::TimesSinceFirst(&times));
        Ok(Tables {
            history,
            probes: optional(
                folder::PROBES,
                &rows::probe_columns(settings),
                !output.probes.is_empty(),
                probes_due,
            )?,
            forces: optional(folder::FORCES, rows::FORCES, bodies > 0, forces_due)?,
            fluxes: optional(
                folder::FLUXES,
                rows::FLUXES,
                has_fluxes,
                has_fluxes
                    .then_some(Due::StepsSinceFirst)
                    .filter(|_| until > Some(0)),
            )?,
            film: None,
            spectra: optional(folder::SPECTRA, rows::SPECTRA, output.spectra, spectra_due)?,
            references: References::default(),
        })
    }

    fn rewind(&mut self, until: Option<u64>) -> Result<Tables> {
        let (root, mut tables) = (self.folder, self.open_tables(until)?);
        write_atomically(root.join(folder::CONFIG), self.settings.to_yaml())?;
        // Users delete old fields to make room, and ParaView fails on a name with no file.
        let entries = &mut self.ledger.entries;
        entries.retain(|entry| root.join(&entry.file).exists());
        self.write_collections()?;
        folder::remove_outputs(root, [self.ledger.outputs, self.ledger.frames])?;
        tables.film = Some(Film::open(root)?);
        Ok(tables)
    }

    /// Adds the step just made to the history, the probes and the averages.
    pub fn record_step(&mut self, simulation: &mut Simulation) -> Result<()> {
        let now = simulation.diagnostics();
        self.means.add(self.team, simulation)?;
        let probes = self.team.agree(rows::probes(self.settings, simulation))?;
        (self.means.on_surfaces.iter_mut()).for_each(|means| means.add(&self.surfaces, simulation));
        let (settings, meshes) = (self.settings, &self.surfaces.meshes);
        let forces = self.tables.as_mut().map_or_else(Vec::new, |of| {
            rows::forces(
                settings,
                simulation,
                &of.references.factors(settings, meshes, simulation),
            )
        });
        let of_cells = [forces, rows::fluxes(settings, simulation)];
        self.with_tables(|tables| {
            tables.history.append(now.step, [rows::history(&now)])?;
            for (table, rows) in std::iter::zip([&mut tables.forces, &mut tables.fluxes], of_cells)
            {
                table
                    .as_mut()
                    .map_or(Ok(()), |table| table.append_cells(now.step, rows))?;
            }
            tables
                .probes
                .as_mut()
                .map_or(Ok(()), |table| table.append(now.step, probes))
        })
    }

    /// Writes all that belongs to a time at which steps end: sections, and at an output time the
    /// rest. The `.pvd` files name that once it is whole.
    pub fn write_output(&mut self, simulation: &mut Simulation) -> Result<()> {
        let (settings, team) = (self.settings, self.team);
        let (output, step, time) = (&settings.output, simulation.steps(), simulation.time());
        let levels = simulation.levels();
        let flow = team.agree(match settings.is_refined() {
            true => levels.iter().map(|of| simulation.snapshot_on(of)).collect(),
            false => simulation.snapshot().map(|flow| vec![flow]),
        })?;
        let points = simulation.tracers();
        self.write_sections(&flow, &points, time)?;
        if !output.times.contains(&time) {
            return Ok(());
        }
        let mut files = Vec::new();
        if !settings.written_fields().is_empty() {
            files.push(self.write_member(FIELD, |folder, stem| {
                FieldFile::new(settings, team, &flow, (folder, stem)).write_flow(&levels)
            })?);
        }
        if self.means.begun_at().is_some() {
            let (groups, levels) = self.means.by_level();
            files.push(self.write_member(AVERAGE, |folder, stem| {
                FieldFile::new(settings, team, &flow, (folder, stem))
                    .write_averages(&groups, &levels)
            })?);
        }
        if !settings.tracers.is_empty() {
            files.push(self.write_member(TRACERS, |folder, stem| {
                let name = format!("{stem}.vtp");
                team.on_leader(|| tracers::write(&points, output.compress, &folder.join(&name)))
                    .map(|_| name)
            })?);
        }
        if !settings.bodies.is_empty() {
            files.push(self.write_member(BODIES, |folder, stem| {
                let now = self.surfaces.stresses(simulation);
                let means = self
                    .means
                    .on_surfaces
                    .as_ref()
                    .and_then(|of| of.at(time, &now));
                let stresses = (&now, means.as_ref());
                let write =
                    || (self.surfaces).write((settings, simulation), stresses, (folder, stem));
                team.on_leader(write)?;
                Ok(surfaces::name(output, stem))
            })?);
        }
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
            let mut optional = [
                &tables.probes,
                &tables.forces,
                &tables.fluxes,
                &tables.spectra,
            ]
            .into_iter()
            .flatten();
            optional.try_for_each(Table::sync)?;
            tables.history.sync()
        })
    }

    fn with_tables(&mut self, work: impl FnOnce(&mut Tables) -> Result<()>) -> Result<()> {
        self.team.agree(self.tables.as_mut().map_or(Ok(()), work))
    }

    /// Gives all sections so far one view and one scale.
    pub fn finish_sections(&mut self) -> Result<()> {
        let settings = self.settings;
        self.with_tables(|tables| {
            tables
                .film
                .as_mut()
                .map_or(Ok(()), |film| film.finish(settings))
        })
    }

    fn write_sections(
        &mut self,
        flow: &[Snapshot],
        tracers: &ShownTracers,
        time: f64,
    ) -> Result<()> {
        let (settings, team, frame) = (self.settings, self.team, self.ledger.frames);
        for slices in settings.output.slices.chunks(FIGURES_AT_ONCE) {
            let cut = |&slice| {
                let mut section = match settings.is_refined() {
                    true => level_sections::cut(team, settings, flow, slice, time),
                    false => sections::cut(
                        team,
                        Fields::new(settings, (&flow[0], 0), slice),
                        &settings.lattice,
                        slice,
                        time,
                    ),
                }?;
                section.tracers = sections::tracers_near(&settings.lattice, slice, tracers);
                Some((sections::name(slice), section))
            };
            let sections = slices.iter().filter_map(cut).collect();
            self.with_tables(|tables| {
                tables
                    .film
                    .as_mut()
                    .map_or(Ok(()), |film| film.add(settings, frame, sections))
            })?;
        }
        self.ledger.frames += 1;
        Ok(())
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
        let (shared, whole): (Vec<_>, Vec<_>) =
            (self.ledger.entries.iter()).partition(|entry| entry.file.ends_with(xdmf::GRID));
        let write = |name: &str, entries: &[&Entry], text: fn(&[&Entry]) -> String| match entries {
            [] => folder::remove(&self.folder.join(name)),
            _ => write_atomically(self.folder.join(name), text(entries)),
        };
        for series in folder::SERIES {
            let entries =
                Vec::from_iter(whole.iter().copied().filter(|e| e.file.starts_with(series)));
            write(&format!("{series}.pvd"), &entries, vtk::collection)?;
        }
        write(folder::SHARED_SURFACES, &shared, xdmf::collection)
    }
}
