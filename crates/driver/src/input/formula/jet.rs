//! The rules of differentiation in time, on intervals, for every operator and function.

use super::functions::{Binary, Unary};
use super::interval::Interval;
use super::program::Value;
use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, LN_2, LN_10, PI};

const ZERO: Interval = Interval::ZERO;
const ONE: Interval = Interval::ONE;
const ALL: Interval = Interval::ALL;

/// The ranges of a quantity and of its first two derivatives in time, wherever it is a number.
#[derive(Clone, Copy, Debug)]
pub struct Jet {
    pub value: Interval,
    pub rate: Interval,
    pub curvature: Interval,
    /// Whether it may be NaN somewhere, which a comparison would turn into 0.
    has_gaps: bool,
    /// Whether it is the same at all times of the span, gaps included.
    is_steady: bool,
}

impl Jet {
    pub const fn steady(value: Interval) -> Self {
        Self {
            value,
            rate: ZERO,
            curvature: ZERO,
            has_gaps: false,
            is_steady: true,
        }
    }

    pub fn time(span: Interval) -> Self {
        Self::steady(span).moving(ONE, ZERO)
    }

    fn moving(mut self, rate: Interval, curvature: Interval) -> Self {
        (self.rate, self.curvature, self.is_steady) = (rate, curvature, false);
        self
    }

    fn with_gaps(mut self, more: bool) -> Self {
        self.has_gaps |= more;
        self
    }

    fn with_value(self, value: Interval) -> Self {
        Self { value, ..self }
    }

    /// A quantity that may jump anywhere in `value`.
    fn jumping(value: Interval) -> Self {
        Self::steady(value).moving(ALL, ALL)
    }

    /// A quantity that changes only by jumps.
    fn stepping(value: Interval) -> Self {
        match value.is_point() {
            true => Self::steady(value),
            false => Self::jumping(value),
        }
    }

    /// What follows for any result from its operands: it has their gaps, and is steady if they are.
    fn made_of(self, operands: &[Self]) -> Self {
        let has_gaps = self.has_gaps || operands.iter().any(|operand| operand.has_gaps);
        match operands.iter().all(|operand| operand.is_steady) {
            true => Self::steady(self.value).with_gaps(has_gaps),
            false if has_gaps => self.moving(self.rate, self.curvature).with_gaps(true),
            false => self,
        }
    }

    /// The chain rule, given the ranges of a function and its derivatives over `self.value`.
    fn chain(self, value: Interval, slope: Interval, bend: Interval) -> Self {
        let curvature = bend * self.rate.square() + slope * self.curvature;
        Self::steady(value).moving(slope * self.rate, curvature)
    }

    fn logarithm(self, value: Interval, ln_of_base: f64) -> Self {
        let inverse = self.value.clamp(Interval::POSITIVE).abs().recip();
        let slope = inverse * ln_of_base.recip();
        self.chain(value, slope, -inverse * slope)
    }

    fn compared(self, comparison: Binary, other: Self) -> Self {
        let (a, b) = (self.value, other.value);
        let mut value =
            Interval::between(comparison.of(a.low, b.high), comparison.of(a.high, b.low));
        if self.has_gaps || other.has_gaps {
            value = value.hull(ZERO);
        }
        match self.is_steady && other.is_steady {
            true => Self::steady(value),
            false => Self::stepping(value),
        }
    }

    fn plus(self, b: Self) -> Self {
        Self::steady(self.value + b.value).moving(self.rate + b.rate, self.curvature + b.curvature)
    }

    fn times(self, b: Self) -> Self {
        let a = self;
        let is_nothing = |of: Self| [of.value, of.rate, of.curvature] == [ZERO; 3];
        if is_nothing(a) || is_nothing(b) {
            return Self::steady(a.value * b.value);
        }
        let curvature = a.curvature * b.value + a.rate * b.rate * 2.0 + a.value * b.curvature;
        Self::steady(a.value * b.value).moving(a.rate * b.value + a.value * b.rate, curvature)
    }

    fn over(self, divisor: Self) -> Self {
        let quotient = self.times(divisor.raised_to(-1.0));
        let quotient = quotient.with_value(self.value.over(divisor.value));
        quotient.with_gaps(self.value.holds(0.0) && divisor.value.holds(0.0))
    }

    fn power(self, exponent: Self) -> Self {
        if exponent.value.is_point() && exponent.value.is_finite() && !exponent.has_gaps {
            self.raised_to(exponent.value.low)
        } else if self.value.low < 0.0 || self.has_gaps || exponent.has_gaps {
            Self::jumping(ALL).with_gaps(true)
        } else {
            let base = self.value.abs();
            let row = |base: f64| exponent.value.through(|end| Binary::Power.of(base, end));
            let value = row(base.low).hull(row(base.high));
            let logarithm = self.apply(Unary::Ln).times(exponent);
            logarithm.chain(value, value, value)
        }
    }

    fn raised_to(self, n: f64) -> Self {
        let a = self.value;
        let result = if n == 0.0 {
            Self::steady(ONE)
        } else if n < 0.0 && n.fract() == 0.0 && a.changes_sign() {
            Self::jumping(a.powf(n))
        } else {
            let bend = a.powf(n - 2.0) * (n * (n - 1.0));
            self.chain(a.powf(n), a.powf(n - 1.0) * n, bend)
        };
        let has_gaps = n.fract() != 0.0 && a.low < 0.0;
        result.with_gaps(has_gaps).made_of(&[self])
    }

    fn greater(self, b: Self) -> Self {
        let a = self;
        if a.value.low >= b.value.high {
            return a;
        } else if b.value.low >= a.value.high {
            return b;
        }
        let value = Interval::between(a.value.low.max(b.value.low), a.value.high.max(b.value.high));
        Self::steady(value).moving(a.rate.hull(b.rate), ALL)
    }

    fn remainder(self, divisor: Self) -> Self {
        let turns = self.combine(Binary::Divide, divisor).apply(Unary::Floor);
        let whole = divisor.combine(Binary::Multiply, turns);
        let rest = self.combine(Binary::Subtract, whole);
        match turns.value.is_point() {
            true => rest,
            false => rest.with_value(divisor.value.hull(ZERO)),
        }
    }

    fn hypot(self, b: Self) -> Self {
        let a = self;
        let (x, y) = (a.value.abs(), b.value.abs());
        let length = Interval::between(x.low.hypot(y.low), x.high.hypot(y.high));
        let [cos, sin] = [a, b].map(|side| side.value.over(length).clamp(Interval::UNIT));
        let turning = match length.holds(0.0) {
            true => ALL,
            false => (cos * b.rate - sin * a.rate).square().over(length),
        };
        let curvature = cos * a.curvature + sin * b.curvature + turning;
        Self::steady(length).moving(cos * a.rate + sin * b.rate, curvature)
    }

    fn atan2(self, x: Self) -> Self {
        let y = self;
        if x.value.low <= 0.0 && y.value.holds(0.0) {
            return Self::jumping(Interval::between(-PI, PI));
        }
        let row = |y: f64| x.value.through(|x| y.atan2(x));
        let angle = row(y.value.low).hull(row(y.value.high));
        let square = x.value.square() + y.value.square();
        let rate = (x.value * y.rate - y.value * x.rate).over(square);
        let stretching = (x.value * x.rate + y.value * y.rate) * rate * 2.0;
        let curvature = x.value * y.curvature - y.value * x.curvature - stretching;
        Self::steady(angle).moving(rate, curvature.over(square))
    }
}

impl Value for Jet {
    fn number(value: f64) -> Self {
        Self::steady(Interval::point(value)).with_gaps(value.is_nan())
    }

    fn apply(self, function: Unary) -> Self {
        use Unary::*;
        let domain = match function {
            Asin | Acos => Interval::UNIT,
            Ln | Log2 | Log10 | Sqrt => Interval::POSITIVE,
            Sin | Cos | Tan => Interval::between(f64::MIN, f64::MAX),
            _ => ALL,
        };
        let a = self.value.clamp(domain);
        let monotone = |a: Interval| a.through(|end| function.of(end));
        let result = match function {
            Negate => self.chain(-a, -ONE, ZERO),
            Sin => self.chain(a.sin(), a.cos(), -a.sin()),
            Cos => self.chain(a.cos(), -a.sin(), -a.cos()),
            Tan if a.meets(FRAC_PI_2, PI) => Self::jumping(ALL),
            Tan => {
                let (tan, slope) = (monotone(a), ONE + monotone(a).square());
                self.chain(tan, slope, tan * slope * 2.0)
            }
            Asin | Acos => {
                let sign = if matches!(function, Asin) { 1.0 } else { -1.0 };
                let slope = (ONE - a.square()).powf(-0.5) * sign;
                self.chain(monotone(a), slope, a * slope.powf(3.0))
            }
            Atan => {
                let slope = (ONE + a.square()).recip();
                self.chain(monotone(a), slope, a * slope.square() * -2.0)
            }
            Sinh => self.chain(monotone(a), a.abs().through(f64::cosh), monotone(a)),
            Cosh => self.chain(monotone(a.abs()), a.through(f64::sinh), monotone(a.abs())),
            Tanh => {
                let slope = a.abs().through(|end| Sech.of(end)).square();
                self.chain(monotone(a), slope, monotone(a) * slope * -2.0)
            }
            Sech => {
                let sech = monotone(a.abs());
                let bend = sech * (ONE - sech.square() * 2.0);
                self.chain(sech, -sech * a.through(f64::tanh), bend)
            }
            Exp => self.chain(monotone(a), monotone(a), monotone(a)),
            Ln => self.logarithm(monotone(a), 1.0),
            Log2 => self.logarithm(monotone(a), LN_2),
            Log10 => self.logarithm(monotone(a), LN_10),
            Sqrt => self.raised_to(0.5).with_value(monotone(a)),
            Cbrt => {
                let root = monotone(a);
                let (slope, bend) = (root.powf(-2.0), root.powf(-5.0));
                self.chain(root, slope * (1.0 / 3.0), bend * (-2.0 / 9.0))
            }
            Erf => {
                let slope = (-a.square()).through(f64::exp) * FRAC_2_SQRT_PI;
                self.chain(monotone(a), slope, a * slope * -2.0)
            }
            Abs => self.greater(self.apply(Negate)).with_value(a.abs()),
            Sign | Floor | Ceil | Round => Self::stepping(monotone(a)),
        };
        result.with_gaps(a != self.value).made_of(&[self])
    }

    fn combine(self, function: Binary, right: Self) -> Self {
        use Binary::*;
        let (a, b) = (self, right);
        let result = match function {
            Less | AtMost | Greater | AtLeast => return a.compared(function, b),
            Add => a.plus(b),
            Subtract => a.plus(b.apply(Unary::Negate)),
            Multiply => a.times(b),
            Divide => a.over(b),
            Power => a.power(b),
            Atan2 => a.atan2(b),
            Hypot => a.hypot(b),
            Mod => a.remainder(b),
            Min => (a.apply(Unary::Negate).greater(b.apply(Unary::Negate))).apply(Unary::Negate),
            Max => a.greater(b),
        };
        let overflows = !(a.value.is_finite() && b.value.is_finite());
        result.with_gaps(overflows).made_of(&[a, b])
    }

    /// `if(self, then, otherwise)`.
    fn choose(self, then: Self, otherwise: Self) -> Self {
        let value = then.value.hull(otherwise.value);
        let result = if self.value == ZERO {
            otherwise
        } else if !self.value.holds(0.0) {
            then
        } else if self.is_steady {
            let curvature = then.curvature.hull(otherwise.curvature);
            let either = Self::steady(value).moving(then.rate.hull(otherwise.rate), curvature);
            either.made_of(&[then, otherwise])
        } else {
            Self::jumping(value).with_gaps(then.has_gaps || otherwise.has_gaps)
        };
        result.made_of(&[self, result])
    }
}
