//! The largest input that is taken; `docs/configuration.md` states the same figures.

pub(crate) const CONFIG_BYTES: usize = 4 << 20;
/// Values in a config, and bytes in them, once its aliases are expanded.
pub(crate) const CONFIG_VALUES: usize = 500_000;
pub(crate) const EXPANDED_BYTES: usize = 16 << 20;
/// Of lists and mappings in a config, and of brackets, signs and powers in an expression.
pub(crate) const NESTING: usize = 100;
pub(crate) const EXPRESSION_LENGTH: usize = 100_000;

pub(crate) const PARTICLES: f64 = 1e11;
pub(crate) const COPIES: u64 = 4096;
pub(crate) const STEPS: f64 = 1e9;
pub(crate) const OUTPUT_TIMES: usize = 100_000;
pub(crate) const PROBES: usize = 50_000;
pub(crate) const SLICES: usize = 100;
pub(crate) const ZONES: usize = 1000;
pub(crate) const RINGS: usize = 1000;
/// At which one ring or tube is sampled.
pub(crate) const CURVE_POINTS: f64 = 4e6;
pub(crate) const BODIES: usize = 1000;
pub(crate) const NAME_LENGTH: usize = 200;
pub(crate) const MESH_BYTES: u64 = 4 << 30;
pub(crate) const TABLE_ROWS: usize = 50_000;
/// Points along one side of an initial file.
pub(crate) const FILE_SIDE: usize = 1_000_000;
pub(crate) const PARAMETERS: usize = 1000;
pub(crate) const SCALARS: usize = 1000;
pub(crate) const TRACER_KINDS: usize = 1000;
/// Of all kinds, over a whole run.
pub(crate) const TRACERS: f64 = 1e8;
