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

/// The same without those of space.
pub(crate) const TIME: &[&str] = &["", "", "", "t"];

/// A compiled expression.
#[derive(Clone, Debug)]
pub(crate) struct Formula {
    text: String,
    program: Program,
}

impl Formula {
    /// Compiles an expression in up to four variables; an error is a cause with its likely fix.
    pub fn parse(text: &str, variables: &[&str]) -> Result<Self, String> {
        let program = parser::compile(text, variables)?;
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        Ok(Self { text, program })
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
        let [x, y, z] = [0, 1, 2].map(|axis| Jet::steady(Interval::between(low[axis], high[axis])));
        let t = Jet::time(Interval::between(times[0], times[1]));
        let jet = self.program.run(&[x, y, z, t]);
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

    pub fn varies_along(&self, axis: usize) -> bool {
        self.program.reads(axis)
    }

    pub fn varies_in_space(&self) -> bool {
        (0..3).any(|axis| self.varies_along(axis))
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
