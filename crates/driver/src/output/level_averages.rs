//! Averages on nested levels. Each level keeps the cells that it has had all along, so where a
//! level has come or gone, the mean is that of a coarser one.

use super::averages::Averages;
use crate::{Result, Team};
use rles_flow::{Column, LevelCells, Region, Simulation};

pub(crate) struct LevelAverages {
    pub from: f64,
    pub group: usize,
    /// From the finest.
    pub parts: Vec<(LevelCells, Averages)>,
}

impl LevelAverages {
    /// With none so far.
    pub fn new(from: f64, group: usize, simulation: &mut Simulation) -> Result<Self> {
        let levels = simulation.levels();
        let part = |level| {
            let averages = Averages::new(
                from,
                None,
                simulation.time(),
                columns(simulation, group, Some(&level))?,
            );
            Ok((level, averages))
        };
        let parts = levels.into_iter().map(part).collect::<Result<_>>()?;
        Ok(Self { from, group, parts })
    }

    pub fn have_begun(&self) -> bool {
        self.parts.iter().any(|(_, averages)| averages.have_begun())
    }

    /// Takes in the step that the flow has just taken.
    pub fn add(&mut self, team: &Team, simulation: &mut Simulation) -> Result<()> {
        if simulation.time() <= self.from {
            *self = Self::new(self.from, self.group, simulation)?;
            return Ok(());
        }
        for ((level, averages), now) in self.parts.iter_mut().zip(simulation.levels()) {
            let common = level
                .cells
                .iter()
                .flat_map(|old| now.cells.iter().map(|new| old.meet(new)));
            let common = rles_lattice::joined(common.collect());
            let count = |cells: &[Region]| cells.iter().map(Region::nodes).sum::<usize>();
            if count(&common) < count(&level.cells) {
                let kept = level.with_cells(common, team.ranks());
                averages.move_to(team, [&level.nodes, &kept.nodes]);
                *level = kept;
            }
            averages.add(
                simulation.time(),
                columns(simulation, self.group, Some(level))?,
            );
        }
        Ok(())
    }
}

/// A group as the flow has it now, on its nodes or on one of its levels.
pub(crate) fn columns(
    simulation: &mut Simulation,
    group: usize,
    level: Option<&LevelCells>,
) -> Result<[Column; 3]> {
    match (group.checked_sub(1), level) {
        (None, None) => simulation.velocity_columns(),
        (None, Some(level)) => simulation.velocity_on(level),
        (Some(group), _) => {
            let scalars = &simulation.scalars(level)[3 * group..];
            Ok([0, 1, 2].map(|n| scalars[n.min(scalars.len() - 1)].clone()))
        }
    }
}
