//! Pictures as PNG: line charts, and sections through a flow.

mod axis;
mod canvas;
mod chart;
mod maps;
mod section;

pub(crate) use chart::{Chart, Series, Style, png};
pub(crate) use maps::{Look, Scale};
pub(crate) use section::Section;
