//! The averages of nested levels in a checkpoint.

use super::{AVERAGES, Checkpoint, damaged, parts};
use crate::output::{Averages, LevelAverages, moved_moments};
use crate::{Result, Team};
use bytemuck::cast_slice;
use rles_flow::{Region, Simulation};
use std::borrow::Cow;
use std::io;

/// Those of a level's moments, of the blocks that they lie on, and of its cells.
fn names(level: usize) -> [String; 3] {
    ["", "_blocks", "_cells"].map(|end| format!("{AVERAGES}_{level}{end}"))
}

/// This rank's rows of each array, with its name and width.
pub(super) fn arrays<'a>(
    team: &Team,
    averages: &'a LevelAverages,
) -> Vec<(String, usize, Cow<'a, [u64]>)> {
    let words = |regions: &[Region]| {
        let corners = regions.iter().flat_map(|of| [of.low, of.high]).flatten();
        Cow::from_iter(corners.map(i64::cast_unsigned))
    };
    let of_level = |(level, averages): &'a (rles_flow::LevelCells, Averages)| {
        let [moments, blocks, cells] = names(level.number);
        [
            (moments, 9, cast_slice(&averages.moments).into()),
            (blocks, 6, words(level.nodes.own())),
            (
                cells,
                6,
                words(if team.is_leader() { &level.cells } else { &[] }),
            ),
        ]
    };
    averages.parts.iter().flat_map(of_level).collect()
}

/// Those that a checkpoint has under way from this time, or else new ones.
pub(crate) fn level_averages(
    checkpoint: Option<&Checkpoint>,
    from: f64,
    team: &Team,
    simulation: &Simulation,
) -> Result<LevelAverages> {
    let Some(saved) = checkpoint.filter(|of| of.manifest.average_from == Some(from)) else {
        return LevelAverages::new(from, simulation);
    };
    let mut parts = Vec::new();
    for level in simulation.levels() {
        let [moments, blocks, cells] = names(level.number);
        // A level that came after the averages began has none.
        let Ok(array) = saved.find(&moments, 9) else {
            break;
        };
        let read = || -> io::Result<_> {
            let (nodes, own) = saved.blocks(&blocks, &level.nodes)?;
            let moments = parts::read(&saved.path, &saved.manifest, array, own)?;
            Ok((saved.regions(&cells)?, nodes, moments))
        };
        let (cells, nodes, moments) =
            team.agree(read().map_err(|fault| damaged(&saved.path, fault)))?;
        let level = level.with_cells(cells, team.ranks());
        let moments = Some(moved_moments(team, &moments, [&nodes, &level.nodes]));
        let averages = Averages::new(
            from,
            moments,
            simulation.time(),
            simulation.velocity_on(&level)?,
        );
        parts.push((level, averages));
    }
    Ok(LevelAverages { from, parts })
}
