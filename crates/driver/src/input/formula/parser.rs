//! The grammar of expressions, from the loosest binding to the tightest.

use super::Parameter;
use super::functions::{Binary, CONSTANTS, FUNCTIONS, Unary, find};
use super::program::{Operation, Program};
use super::tokens::{Token, canonical, tokenize};
use crate::input::limits::{EXPRESSION_LENGTH, NESTING};
use crate::text::closest;
use std::iter::Peekable;

type Parsed<T = ()> = Result<T, String>;

const COMMA_FIX: &str = "write decimals with a point, as in 0.15, and thousands with no separator";

const COMPARISONS: [(&str, Binary); 4] = [
    ("<", Binary::Less),
    ("<=", Binary::AtMost),
    (">", Binary::Greater),
    (">=", Binary::AtLeast),
];
const SUMS: [(&str, Binary); 2] = [("+", Binary::Add), ("-", Binary::Subtract)];
const PRODUCTS: [(&str, Binary); 2] = [("*", Binary::Multiply), ("/", Binary::Divide)];

pub fn compile(text: &str, variables: &[&str], parameters: &[Parameter]) -> Parsed<Program> {
    let mut parser = Parser {
        tokens: tokenize(text)?.into_iter().peekable(),
        variables,
        parameters,
        program: Program::default(),
        depth: 0,
        last: None,
    };
    parser.comparison()?;
    if parser.tokens.peek().is_some() {
        return Err(parser.misplaced());
    }
    if text.chars().count() > EXPRESSION_LENGTH {
        return Err(format!(
            "the expression is longer than the limit of {EXPRESSION_LENGTH} characters"
        ));
    }
    Ok(parser.program)
}

struct Parser<'a> {
    tokens: Peekable<std::vec::IntoIter<Token>>,
    variables: &'a [&'a str],
    parameters: &'a [Parameter],
    program: Program,
    depth: usize,
    last: Option<Token>,
}

impl Parser<'_> {
    fn next(&mut self) -> Option<Token> {
        self.last = self.tokens.next();
        self.last.clone()
    }

    fn take(&mut self, symbol: &'static str) -> bool {
        self.tokens.peek() == Some(&Token::Symbol(symbol)) && self.next().is_some()
    }

    fn take_one_of(&mut self, operators: &[(&'static str, Binary)]) -> Option<Binary> {
        let found = operators.iter().find(|(symbol, _)| self.take(symbol));
        found.map(|&(_, binary)| binary)
    }

    fn comparison(&mut self) -> Parsed {
        self.sum()?;
        if let Some(comparison) = self.take_one_of(&COMPARISONS) {
            self.sum()?;
            self.program.push(Operation::Combine(comparison));
            if self.take_one_of(&COMPARISONS).is_some() {
                return Err("comparisons do not chain; write (a < b)*(b < c)".into());
            }
        }
        Ok(())
    }

    fn sum(&mut self) -> Parsed {
        self.product()?;
        while let Some(operator) = self.take_one_of(&SUMS) {
            self.product()?;
            self.program.push(Operation::Combine(operator));
        }
        Ok(())
    }

    fn product(&mut self) -> Parsed {
        let mut operator = None;
        loop {
            let raised = self.signed()?;
            if let Some(operator) = operator {
                self.program.push(Operation::Combine(operator));
            }
            if let Some(written) = self.take_one_of(&PRODUCTS) {
                operator = Some(written);
            } else if !self.product_is_implied() {
                return Ok(());
            } else if raised || matches!(operator, Some(Binary::Divide)) {
                return Err(
                    "a product without `*` after `/` or `^` can be read two ways; \
                     write 1/(2*pi) or 1/2*pi, not 1/2pi"
                        .into(),
                );
            } else {
                operator = Some(Binary::Multiply);
            }
        }
    }

    /// As in `2π`, `3(x + 1)` and `sin(x)cos(y)`. `1e` is more likely a number cut short.
    fn product_is_implied(&mut self) -> bool {
        match (&self.last, self.tokens.peek()) {
            (Some(Token::Number(_)), Some(Token::Name(name))) => !name.eq_ignore_ascii_case("e"),
            (_, Some(Token::Name(_) | Token::Symbol("("))) => true,
            _ => false,
        }
    }

    /// Reads a power with any signs before it; tells whether it had an exponent.
    fn signed(&mut self) -> Parsed<bool> {
        if self.depth > NESTING {
            return Err(format!(
                "the expression is nested deeper than the limit of {NESTING} levels"
            ));
        }
        self.depth += 1;
        let raised = if self.take("-") {
            let raised = self.signed()?;
            self.program.push(Operation::Apply(Unary::Negate));
            raised
        } else if self.take("+") {
            self.signed()?
        } else {
            self.atom()?;
            let raised = self.take("^");
            if raised {
                self.signed()?;
                self.program.push(Operation::Combine(Binary::Power));
            }
            raised
        };
        self.depth -= 1;
        Ok(raised)
    }

    fn atom(&mut self) -> Parsed {
        match self.next() {
            Some(Token::Number(value)) => self.program.push(Operation::Number(value)),
            Some(Token::Name(name)) => self.named(&name)?,
            Some(Token::Symbol("(")) => {
                self.comparison()?;
                self.close()?;
            }
            Some(token) => return Err(format!("a value is missing before {token}")),
            None => return Err("a value is missing at the end of the expression".into()),
        }
        Ok(())
    }

    /// A variable or a parameter whose name passes a test.
    fn given(&mut self, is_it: impl Fn(&str) -> bool) -> Option<Operation> {
        if let Some(index) = self.variables.iter().position(|name| is_it(name)) {
            return Some(Operation::Variable(index));
        }
        let number = self.parameters.iter().position(|of| is_it(&of.name))?;
        self.program.parameters.push(number);
        Some(Operation::Number(self.parameters[number].value))
    }

    /// Case counts only where it tells two names apart, as in `T` beside `t`, and in the velocity:
    /// `U` is more likely a speed that has not been given.
    fn named(&mut self, written: &str) -> Parsed {
        let lowered = written.to_ascii_lowercase();
        let name = canonical(&lowered);
        let operation = if let Some(given) = self.given(|of| of == written) {
            given
        } else if let Some(value) = find(&CONSTANTS, name) {
            Operation::Number(value)
        } else if let Some(given) = self.given(|of| {
            of.eq_ignore_ascii_case(name) && (of.len() > 1 || of == name && !"uvw".contains(of))
        }) {
            given
        } else if let Some(function) = find(FUNCTIONS, name).map(Operation::from) {
            self.arguments(name, function.arguments())?;
            function
        } else {
            return Err(self.unknown(written));
        };
        self.program.push(operation);
        Ok(())
    }

    fn arguments(&mut self, name: &str, wanted: usize) -> Parsed {
        if !self.take("(") {
            return Err(format!("`{name}` needs brackets, as in {name}(...)"));
        }
        let mut given = 0;
        while given == 0 || self.take(",") {
            self.comparison()?;
            given += 1;
        }
        self.close()?;
        let plural = if wanted == 1 { "" } else { "s" };
        let count = format!("`{name}` takes {wanted} argument{plural}, not {given}");
        match given.cmp(&wanted) {
            std::cmp::Ordering::Equal => Ok(()),
            std::cmp::Ordering::Less => Err(count),
            std::cmp::Ordering::Greater => Err(format!("{count}; {COMMA_FIX}")),
        }
    }

    fn close(&mut self) -> Parsed {
        if self.take(")") {
            Ok(())
        } else {
            Err(self.misplaced())
        }
    }

    /// Explains a token that cannot follow a whole value.
    fn misplaced(&mut self) -> String {
        match self.tokens.peek() {
            None => "a `(` is never closed".into(),
            Some(Token::Symbol(")")) => "a `)` closes nothing".into(),
            Some(Token::Symbol(",")) => format!("a comma cannot stand in a number; {COMMA_FIX}"),
            Some(token) => format!("an operator such as `*` is missing before {token}"),
        }
    }

    fn unknown(&mut self, written: &str) -> String {
        let name = &*written.to_ascii_lowercase();
        if ["nan", "inf", "infinity"].contains(&name) {
            return format!("`{name}` is not finite; give a finite number");
        }
        let functions = FUNCTIONS.iter().map(|(name, _)| *name);
        let given = self
            .parameters
            .iter()
            .map(|of| &*of.name)
            .chain(self.variables.iter().copied());
        let constants = CONSTANTS
            .iter()
            .map(|(name, _)| *name)
            .chain(given.filter(|name| name.len() > 2));
        let is_called = self.tokens.peek() == Some(&Token::Symbol("("));
        let fix = match closest(name, functions.clone().chain(constants)) {
            Some(meant) if is_called || name.len() > 2 => format!("did you mean `{meant}`?"),
            _ if is_called => {
                let known: Vec<_> = functions.collect();
                format!("the functions are {}", known.join(", "))
            }
            _ if ["and", "or"].contains(&name) => "join conditions as in (x > 0)*(x < 1), or with max".into(),
            _ if self.variables.is_empty() => {
                "give a number with no unit, or a constant expression such as 2*pi/64, or define it first in `parameters`".into()
            }
            _ => format!(
                "the variables here are {}",
                self.variables.join(", ").trim_start_matches(", ")
            ),
        };
        format!("unknown name `{written:.40}`; {fix}")
    }
}
