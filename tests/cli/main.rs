//! End-to-end tests: each runs the built program as a user would.

mod configs;
mod converge;
mod flows;
mod frame;
mod machine;
mod ranks;
mod resume;
mod run;
mod solids;
mod stored;
mod sums;
mod support;
