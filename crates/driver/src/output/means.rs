//! All the averages of a run. They come in groups: the velocity, and then each three scalars.

use super::level_averages::columns;
use super::surfaces::SurfaceMeans;
use super::{Averages, LevelAverages};
use crate::{Result, Team};
use rles_flow::{LevelCells, Simulation};

/// Those of one kind are empty.
#[derive(Default)]
pub(crate) struct Means {
    pub on_nodes: Vec<Averages>,
    /// Where the spacing varies.
    pub on_levels: Vec<LevelAverages>,
    pub on_surfaces: Option<SurfaceMeans>,
}

pub(crate) fn groups(simulation: &Simulation) -> std::ops::Range<usize> {
    0..1 + simulation.setup().scalars.len().div_ceil(3)
}

impl Means {
    /// The time that they are from, once that has passed.
    pub fn begun_at(&self) -> Option<f64> {
        let whole = self
            .on_nodes
            .first()
            .filter(|of| of.have_begun())
            .map(|of| of.from);
        whole.or(self
            .on_levels
            .first()
            .filter(|of| of.have_begun())
            .map(|of| of.from))
    }

    /// Takes in the step that the flow has just taken.
    pub fn add(&mut self, team: &Team, simulation: &mut Simulation) -> Result<()> {
        for (group, averages) in self.on_nodes.iter_mut().enumerate() {
            let now = team.agree(columns(simulation, group, None))?;
            averages.add_on(team, &simulation.nodes(), simulation.time(), now);
        }
        (self.on_levels.iter_mut()).try_for_each(|averages| averages.add(team, simulation))
    }

    /// Each group by level, and the cells of those levels if there are any.
    pub fn by_level(&self) -> (Vec<Vec<&Averages>>, Vec<LevelCells>) {
        let by_level = self
            .on_levels
            .iter()
            .map(|of| of.parts.iter().map(|part| &part.1).collect());
        let levels = self
            .on_levels
            .iter()
            .take(1)
            .flat_map(|of| of.parts.iter().map(|part| part.0.clone()));
        (
            self.on_nodes
                .iter()
                .map(|of| vec![of])
                .chain(by_level)
                .collect(),
            levels.collect(),
        )
    }
}
