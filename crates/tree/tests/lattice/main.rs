//! The sum over lattices against the direct and Ewald sums.

mod case;
mod corners;
mod random;
mod refusals;
mod sharing;
mod waves;
