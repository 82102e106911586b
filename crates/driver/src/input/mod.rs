//! What users give: configs, expressions, initial fields and files of points.

pub(crate) mod config;
pub(crate) mod formula;
pub(crate) mod initial;
pub(crate) mod limits;
pub(crate) mod points;
