//! What holds at the ends of a level: walls, inflows, its parent's flow, or the edge of a lone open box.

pub(crate) mod duct;
mod eddies;
pub(crate) mod induced;
pub(crate) mod inlets;
pub(crate) mod link;
pub(crate) mod margin;
pub(crate) mod profile;
pub(crate) mod wall_shift;
pub(crate) mod walls;
