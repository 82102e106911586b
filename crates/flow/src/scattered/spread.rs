//! Scattered particles, spread over the nodes.

use super::domain::Domain;
use super::routes::Routes;
use super::swarm::Swarm;
use crate::error::filter_failure;
use crate::stages::reseed::{Carriers, Spread};
use crate::{Increments, Result, agree};
use glam::{DVec3, DVec4};
use rayon::prelude::*;
use rles_filter::{Batch, Jumps, SPREAD_RADIUS, spread};
use rles_lattice::{Channels, Region, fold};

/// This rank's particles, and those of others that reach its planes.
pub(super) struct Gathered<'a> {
    domain: &'a Domain<'a>,
    /// Positions, carried velocities and jumps.
    own: [&'a Vec<DVec3>; 3],
    /// The same from each rank.
    visitors: Vec<Vec<Vec<DVec3>>>,
    /// The sums are of `(w − stream) / unit`.
    stream: DVec3,
    unit: f64,
}

impl<'a> Gathered<'a> {
    pub fn new(
        domain: &'a Domain,
        swarm: &'a Swarm,
        has_jumps: bool,
        stream: DVec3,
        unit: f64,
    ) -> Self {
        let reach = SPREAD_RADIUS as f64 * domain.lattice().spacing.z;
        let routes = Routes::new(domain, swarm.len(), |i| {
            let jump = swarm.jump.get(i).map_or(0.0, |jump| jump.z.abs());
            (swarm.position[i].z, jump + reach)
        });
        let own = [&swarm.position, &swarm.carried, &swarm.jump];
        let sent = own[..2 + usize::from(has_jumps)].iter();
        Self {
            visitors: sent.map(|of| routes.send(domain.ranks, of)).collect(),
            domain,
            own,
            stream,
            unit,
        }
    }
}

impl Carriers for Gathered<'_> {
    fn spread(&mut self, increments: Option<Increments>, fields: &mut Spread) -> Result<()> {
        let Domain { ranks, slab } = self.domain;
        let batch = |rank: usize| {
            let column = |column: usize| match rank == ranks.rank() {
                true => self.own[column],
                false => &self.visitors[column][rank],
            };
            let jumps = match increments {
                None => Jumps::None,
                Some(Increments::Independent) => Jumps::Plain(column(2)),
                Some(Increments::Antithetic) => Jumps::Mirrored(column(2)),
            };
            Batch::new(column(0), column(1), jumps)
        };
        let mut sums = vec![DVec4::ZERO; slab.nodes().len()];
        let batches: std::result::Result<Vec<_>, _> = (0..ranks.count()).map(batch).collect();
        let done = batches.and_then(|batches| spread(slab, &batches, self.stream, &mut sums));
        agree(*ranks, done.map_err(filter_failure))?;
        let units = DVec3::splat(self.unit).extend(1.0);
        let of_channel = |n: usize| sums.par_iter().map(move |sum| (sum[n] / units[n]) as f32);
        let [low, high] = [slab.planes.start, slab.planes.end].map(|plane| plane as i64);
        let nodes = Region::of_counts(slab.lattice.counts).with_ends(2, low, high);
        let mut channels = Vec::new();
        (0..4).for_each(|channel| channels.par_extend(of_channel(channel)));
        fold(
            *ranks,
            &[Channels::packed(nodes, &channels)],
            fields.each_mut(),
        );
        Ok(())
    }
}
