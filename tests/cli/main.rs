//! End-to-end tests: each runs the built program as a user would.

mod configs;
mod frame;
mod sums;
mod support;
