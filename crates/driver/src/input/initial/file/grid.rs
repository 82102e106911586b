//! The nodes that a file has its values on.

use crate::text::rounded;
use glam::DVec3;

/// A value, or the cause of there being none.
pub(super) type Outcome<T = ()> = Result<T, String>;

/// Where a file's values stand: at `origin + index * spacing`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    pub origin: DVec3,
    pub spacing: DVec3,
    pub counts: [usize; 3],
    /// Whether each value is of a cell, and so reaches half a spacing further.
    pub of_cells: bool,
}

pub(super) fn shape(counts: [usize; 3]) -> String {
    counts.map(|count| rounded(count as f64)).join(" × ")
}
