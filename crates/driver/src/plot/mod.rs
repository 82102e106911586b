//! Pictures as PNG: line charts, and sections through a flow.

mod axis;
mod canvas;
mod chart;

pub(crate) use chart::{Chart, Series, Style, png};
