//! The sum over lattices against the direct and Ewald sums.

mod case;
mod corners;
mod oracle_at_nodes;
mod random;
mod refusals;
mod sharing;
mod waves;
