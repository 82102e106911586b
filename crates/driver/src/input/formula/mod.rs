//! Expressions in x, y, z and t.
//!
//! The parser is our own because expression crates read `-x^2` as `(-x)^2` and `2^3^2` as 64.

#[cfg(test)]
mod bounds_tests;
mod functions;
mod interval;
mod jet;
mod parser;
mod program;
#[cfg(test)]
mod tests;
mod tokens;

use glam::DVec3;
use interval::Interval;
use jet::Jet;
use program::Program;
use rles_flow::Bounds;

/// The names of a field's variables, in the order in which `Program` numbers them.
pub(crate) const SPACE_AND_TIME: &[&str] = &["x", "y", "z", "t"];

/// The same with the velocity, after which the scalars come.
pub(crate) const STATE: &[&str] = &["x", "y", "z", "t", "u", "v", "w"];

/// Whether an expression can hold this word as a name.
pub(crate) fn is_name(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_alphabetic())
        && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// Whether a word is a function in any case, or a constant.
pub(crate) fn is_built_in(word: &str) -> bool {
    functions::find(
        functions::FUNCTIONS,
        tokens::canonical(&word.to_ascii_lowercase()),
    )
    .is_some()
        || functions::find(&functions::CONSTANTS, word).is_some()
}

/// A number that expressions may name.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Parameter {
    pub name: String,
    pub value: f64,
}

/// The same as `SPACE_AND_TIME` without those of space.
pub(crate) const TIME: &[&str] = &["", "", "", "t"];

/// A compiled expression.
#[derive(Clone, Debug)]
pub(crate) struct Formula {
    text: String,
    program: Program,
}

impl Formula {
    /// Compiles an expression; an error is a cause with its likely fix.
    pub fn parse(text: &str, variables: &[&str]) -> Result<Self, String> {
        Self::parse_with(text, variables, &[])
    }

    /// The same for one that may name parameters.
    pub fn parse_with(
        text: &str,
        variables: &[&str],
        parameters: &[Parameter],
    ) -> Result<Self, String> {
        let program = parser::compile(text, variables, parameters)?;
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        Ok(Self { text, program })
    }

    /// The numbers of those that it names.
    pub fn parameters(&self) -> &[usize] {
        &self.program.parameters
    }

    pub fn constant(value: f64) -> Self {
        Self {
            text: value.to_string(),
            program: Program::constant(value),
        }
    }

    /// The expression as it was written, on one line.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The value, if it is the same everywhere and always.
    pub fn as_constant(&self) -> Option<f64> {
        self.program.as_constant()
    }

    #[inline]
    pub fn at(&self, position: DVec3, time: f64) -> f64 {
        self.program
            .run(&[position.x, position.y, position.z, time])
    }

    /// Bounds over the box from `low` to `high` and a span of time, ends included.
    pub fn bounds(&self, low: DVec3, high: DVec3, times: [f64; 2]) -> Bounds {
        self.bounds_at(low, high, times, &[])
    }

    /// The same for fixed values of the variables after the time.
    pub fn bounds_at(&self, low: DVec3, high: DVec3, times: [f64; 2], state: &[f64]) -> Bounds {
        let [x, y, z] = [0, 1, 2].map(|axis| Jet::steady(Interval::between(low[axis], high[axis])));
        let t = Jet::time(Interval::between(times[0], times[1]));
        let state = state
            .iter()
            .map(|&value| Jet::steady(Interval::between(value, value)));
        let jet = self
            .program
            .run(&Vec::from_iter([x, y, z, t].into_iter().chain(state)));
        let ends = |range: Interval| [range.low, range.high];
        Bounds {
            value: ends(jet.value),
            rate: ends(jet.rate),
            curvature: ends(jet.curvature),
        }
    }

    /// The value of an expression in one variable.
    pub fn of(&self, variable: f64) -> f64 {
        self.program.run(&[variable; 4])
    }

    pub fn of_all(&self, variables: &[f64]) -> f64 {
        self.program.run(variables)
    }

    /// The same at many points, from a column for each variable that it reads.
    pub fn of_columns(&self, variables: &[Vec<f64>], out: &mut [f64]) {
        self.program.run_columns(variables, out);
    }

    pub fn reads(&self, variable: usize) -> bool {
        self.program.reads(variable)
    }

    /// Whether it names the velocity or a scalar.
    pub fn reads_flow(&self) -> bool {
        self.program.last_variable() >= SPACE_AND_TIME.len()
    }

    pub fn varies_along(&self, axis: usize) -> bool {
        self.program.reads(axis)
    }

    pub fn varies_in_space(&self) -> bool {
        (0..3).any(|axis| self.varies_along(axis))
    }

    /// Whether it may jump from one place to the next.
    pub fn has_edges(&self) -> bool {
        self.varies_in_space() && self.program.compares()
    }

    pub fn varies_in_time(&self) -> bool {
        self.program.reads(3)
    }
}

/// The vector whose components these are.
#[inline]
pub(crate) fn vector_at(components: &[Formula; 3], position: DVec3, time: f64) -> DVec3 {
    let [x, y, z] = components;
    DVec3::new(
        x.at(position, time),
        y.at(position, time),
        z.at(position, time),
    )
}
