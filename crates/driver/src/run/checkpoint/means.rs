//! A run's averages in a checkpoint.

use super::{AVERAGES, Checkpoint, damaged, parts};
use crate::output::level_averages::columns;
use crate::output::means::groups;
use crate::output::surfaces::SurfaceMeans;
use crate::output::{Averages, LevelAverages, Means, Visited, moved_moments};
use crate::{Result, Settings, Team};
use bytemuck::cast_slice;
use rles_flow::{Layout, Region, Simulation};
use std::borrow::Cow;
use std::io;
use std::ops::Range;
use std::sync::Arc;

/// Its first row has the times that the others are summed between.
const ON_SURFACES: &str = "averages_on_surfaces";

/// That of a group's moments, on all nodes or on a level. Its other arrays have more after it.
fn name(group: usize, level: Option<usize>) -> String {
    let group = if group > 0 {
        format!("_group_{group}")
    } else {
        String::new()
    };
    format!(
        "{AVERAGES}{group}{}",
        level.map_or(String::new(), |number| format!("_{number}"))
    )
}

/// This rank's rows of each array, with its name and width.
pub(super) fn arrays<'a>(team: &Team, means: &'a Means) -> Vec<(String, usize, Cow<'a, [u64]>)> {
    let words = |regions: &[Region]| {
        let corners = regions.iter().flat_map(|of| [of.low, of.high]).flatten();
        Cow::from_iter(corners.map(i64::cast_unsigned))
    };
    let mut arrays = Vec::new();
    if let Some(SurfaceMeans {
        times: [from, to],
        sums,
    }) = &means.on_surfaces
    {
        let rows = std::iter::once([*from, *to, 0.0, 0.0]).chain(sums.iter().copied());
        let words = rows
            .take_while(|_| team.is_leader())
            .flatten()
            .map(f64::to_bits);
        arrays.push((ON_SURFACES.to_owned(), 4, words.collect()));
    }
    for (group, averages) in means.on_nodes.iter().enumerate() {
        let name = name(group, None);
        arrays.push((name.clone(), 9, cast_slice(&averages.moments).into()));
        if let Some(visited) = &averages.visited {
            arrays.push((format!("{name}_blocks"), 6, words(visited.nodes.own())));
            arrays.push((
                format!("{name}_latest"),
                4,
                cast_slice(&visited.rows).into(),
            ));
        }
    }
    for (group, (level, averages)) in means
        .on_levels
        .iter()
        .flat_map(|of| of.parts.iter().map(|part| (of.group, part)))
    {
        let name = name(group, Some(level.number));
        arrays.extend([
            (name.clone(), 9, cast_slice(&averages.moments).into()),
            (format!("{name}_blocks"), 6, words(level.nodes.own())),
            (
                format!("{name}_cells"),
                6,
                words(if team.is_leader() { &level.cells } else { &[] }),
            ),
        ]);
    }
    arrays
}

/// Those that a checkpoint has under way from the settings' time, or else new ones.
pub(crate) fn means(
    checkpoint: Option<&Checkpoint>,
    settings: &Settings,
    team: &Team,
    simulation: &mut Simulation,
) -> Result<Means> {
    let mut means = Means::default();
    let Some(from) = settings.output.average_from else {
        return Ok(means);
    };
    let saved = checkpoint.filter(|of| of.manifest.average_from == Some(from));
    if !settings.bodies.is_empty() {
        let rows = saved
            .filter(|of| of.find(ON_SURFACES, 4).is_ok())
            .map(|of| of.agreed(team, of.whole::<[f64; 4]>(ON_SURFACES)));
        means.on_surfaces = Some(match rows.transpose()?.unwrap_or_default()[..] {
            [[from, to, _, _], ref sums @ ..] => SurfaceMeans {
                times: [from, to],
                sums: sums.to_vec(),
            },
            [] => SurfaceMeans {
                times: [from.max(simulation.time()); 2],
                sums: Vec::new(),
            },
        });
    }
    for group in groups(simulation) {
        match saved {
            _ if !settings.is_refined() => {
                means
                    .on_nodes
                    .push(on_nodes(saved, (from, group), settings, team, simulation)?)
            }
            Some(saved) => means
                .on_levels
                .push(on_levels(saved, (from, group), team, simulation)?),
            None => means
                .on_levels
                .push(LevelAverages::new(from, group, simulation)?),
        }
    }
    Ok(means)
}

fn on_nodes(
    saved: Option<&Checkpoint>,
    (from, group): (f64, usize),
    settings: &Settings,
    team: &Team,
    simulation: &mut Simulation,
) -> Result<Averages> {
    let (time, now, name) = (
        simulation.time(),
        team.agree(columns(simulation, group, None))?,
        name(group, None),
    );
    let (nodes, lattice) = (simulation.nodes(), settings.lattice);
    if !settings.is_unbounded() {
        let own = lattice.nodes_in(&Simulation::planes_of(&lattice, team.ranks()));
        let moments = saved
            .map(|saved| saved.agreed(team, saved.rows(&name, own)))
            .transpose()?;
        return Ok(Averages::new(from, moments, time, now));
    }
    let read = |saved: &Checkpoint| {
        let (nodes, own) = saved.blocks(&format!("{name}_blocks"), &nodes)?;
        let rows = saved.rows(&format!("{name}_latest"), own.clone())?;
        Ok((saved.rows(&name, own)?, Visited { nodes, rows }))
    };
    let (moments, visited) = saved
        .map(|saved| saved.agreed(team, read(saved)))
        .transpose()?
        .unzip();
    let visited = visited.unwrap_or_else(|| {
        let mut visited = Visited::none(&nodes);
        visited.follow(team, &nodes, &now, 0.0);
        visited
    });
    let mut averages = Averages::new(from, moments, time, visited.velocity());
    averages.visited = Some(visited);
    Ok(averages)
}

fn on_levels(
    saved: &Checkpoint,
    (from, group): (f64, usize),
    team: &Team,
    simulation: &mut Simulation,
) -> Result<LevelAverages> {
    let mut parts = Vec::new();
    for level in simulation.levels() {
        let name = name(group, Some(level.number));
        // A level that came after the averages began has none.
        if saved.find(&name, 9).is_err() {
            break;
        }
        let read = || {
            let (nodes, own) = saved.blocks(&format!("{name}_blocks"), &level.nodes)?;
            Ok((
                saved.regions(&format!("{name}_cells"))?,
                nodes,
                saved.rows(&name, own)?,
            ))
        };
        let (cells, nodes, moments) = saved.agreed(team, read())?;
        let level = level.with_cells(cells, team.ranks());
        let moments = Some(moved_moments(team, &moments, [&nodes, &level.nodes]));
        let averages = Averages::new(
            from,
            moments,
            simulation.time(),
            columns(simulation, group, Some(&level))?,
        );
        parts.push((level, averages));
    }
    Ok(LevelAverages { from, group, parts })
}

impl Checkpoint {
    pub(super) fn agreed<T>(&self, team: &Team, read: io::Result<T>) -> Result<T> {
        team.agree(read.map_err(|fault| damaged(&self.path, fault)))
    }

    fn rows<const N: usize>(&self, name: &str, rows: Range<usize>) -> io::Result<Vec<[f64; N]>>
    where
        [f64; N]: bytemuck::Pod,
    {
        parts::read(&self.path, &self.manifest, self.find(name, N)?, rows)
    }

    fn regions(&self, name: &str) -> io::Result<Vec<Region>> {
        let corners: Vec<[[i64; 3]; 2]> = self.whole(name)?;
        Ok(corners
            .into_iter()
            .map(|[low, high]| Region::new(low, high))
            .collect())
    }

    /// The blocks in an array, shared among the ranks in their order, and this rank's rows of nodes.
    fn blocks(&self, name: &str, like: &Layout) -> io::Result<(Arc<Layout>, Range<usize>)> {
        let nodes = Visited::shared(like, &self.regions(name)?);
        let earlier = (0..nodes.rank()).flat_map(|rank| nodes.owned_by(rank));
        let first = earlier.map(|block| block.nodes()).sum::<usize>();
        let own = first..first + nodes.own_nodes();
        Ok((nodes, own))
    }
}
