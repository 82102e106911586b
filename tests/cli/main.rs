//! End-to-end tests: each runs the built program as a user would.

mod configs;
mod flows;
mod frame;
mod ranks;
mod resume;
mod run;
mod sums;
mod support;
