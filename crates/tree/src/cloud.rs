//! The points of a sum, checked and measured.

use bytemuck::{Pod, Zeroable};
use glam::DVec3;

use crate::Error;
use crate::error::check_points;
use crate::octree::Extent;
use crate::options::LARGEST_LENGTH;

/// Slots are counted in `u32`, with room for those of neighbouring ranks.
const MOST_POINTS: usize = 1 << 30;

/// One rank's sources and targets.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Cloud {
    sources: Extent,
    targets: Extent,
}

impl Cloud {
    pub(crate) fn of(sources: &[DVec3], targets: Option<&[DVec3]>) -> Result<Self, Error> {
        let extent = |what: &'static str, points: &[DVec3]| {
            if points.len() > MOST_POINTS {
                let (given, limit) = (points.len() as f64, MOST_POINTS as f64);
                return Err(Error::Limit {
                    what: "the number of points in one process",
                    given,
                    limit,
                });
            }
            check_points(what, points)?;
            let extent = Extent::of(points);
            let given = extent.max.max(-extent.min).max_element();
            if given > LARGEST_LENGTH {
                return Err(Error::Limit {
                    what: "the largest coordinate",
                    given,
                    limit: LARGEST_LENGTH,
                });
            }
            Ok(extent)
        };
        let sources = extent("source", sources)?;
        Ok(Self {
            sources,
            targets: targets.map_or(Ok(sources), |targets| extent("target", targets))?,
        })
    }

    /// The box around all points, with the larger of their two numbers, and the numbers of
    /// sources and targets.
    pub(crate) fn of_all(clouds: &[Self]) -> (Extent, [u64; 2]) {
        let sources = clouds
            .iter()
            .map(|cloud| cloud.sources)
            .fold(Extent::EMPTY, Extent::with);
        let targets = clouds
            .iter()
            .map(|cloud| cloud.targets)
            .fold(Extent::EMPTY, Extent::with);
        (
            Extent {
                count: sources.count.max(targets.count),
                ..sources.with(targets)
            },
            [sources.count, targets.count],
        )
    }
}
