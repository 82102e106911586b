//! Cuts an expression into tokens, taking the spellings of Python, Fortran and typeset text.

use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Number(f64),
    Name(String),
    Symbol(&'static str),
}

impl fmt::Display for Token {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(out, "`{number:?}`"),
            Self::Name(name) => write!(out, "`{name:.40}`"),
            Self::Symbol(symbol) => write!(out, "`{symbol}`"),
        }
    }
}

/// Longer spellings come before those that they start with.
const SYMBOLS: &[(&[&str], &str)] = &[
    (&["**", "^"], "^"),
    (&["*", "×", "·", "⋅", "∗"], "*"),
    (&["/", "÷", "⁄"], "/"),
    (&["+"], "+"),
    (&["-", "−", "–"], "-"),
    (&["<=", "≤"], "<="),
    (&[">=", "≥"], ">="),
    (&["<"], "<"),
    (&[">"], ">"),
    (&["("], "("),
    (&[")"], ")"),
    (&[","], ","),
];

const LETTERS: [(char, &str); 3] = [('π', "pi"), ('τ', "tau"), ('√', "sqrt")];
const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";

pub fn tokenize(text: &str) -> Result<Vec<Token>, String> {
    let lowered = text.to_ascii_lowercase();
    let mut tokens = Vec::new();
    let mut rest = lowered.trim_start();
    while let Some(first) = rest.chars().next() {
        let length = if starts_number(rest) {
            let (value, length) = number(rest)?;
            tokens.push(Token::Number(value));
            length
        } else if first.is_ascii_alphabetic() {
            let [skipped, length] = name(rest);
            tokens.push(Token::Name(
                text[text.len() - rest.len()..][skipped..length].into(),
            ));
            length
        } else if let Some((_, name)) = LETTERS.iter().find(|(letter, _)| *letter == first) {
            tokens.push(Token::Name(name.to_string()));
            first.len_utf8()
        } else if SUPERSCRIPTS.contains(first) {
            let length = run_of(rest, |c| SUPERSCRIPTS.contains(c));
            let exponent = superscript(&rest[..length])?;
            tokens.extend([Token::Symbol("^"), Token::Number(exponent)]);
            length
        } else {
            let (symbol, length) = symbol(rest).ok_or_else(|| stray(first, rest))?;
            tokens.push(Token::Symbol(symbol));
            length
        };
        rest = rest[length..].trim_start();
    }
    Ok(tokens)
}

/// The length of the start of `text` whose characters all belong.
fn run_of(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}

fn starts_number(text: &str) -> bool {
    let digits = text.strip_prefix('.').unwrap_or(text);
    digits.starts_with(|c: char| c.is_ascii_digit())
}

fn number(text: &str) -> Result<(f64, usize), String> {
    let mut length = run_of(text, |c| c.is_ascii_digit() || c == '.' || c == '_');
    if let Some(exponent) = text[length..].strip_prefix(['e', 'd']) {
        let unsigned = exponent.strip_prefix(['+', '-', '−']).unwrap_or(exponent);
        let digits = run_of(unsigned, |c| c.is_ascii_digit());
        if digits > 0 {
            length = text.len() - unsigned.len() + digits;
        }
    }
    let written = &text[..length];
    let plain = written.replace('_', "").replace('d', "e").replace('−', "-");
    match plain.parse() {
        Ok(value) => Ok((value, length)),
        Err(_) => Err(format!("`{written:.40}` is not a number")),
    }
}

/// Where a name begins after any module's, and where it ends.
fn name(text: &str) -> [usize; 2] {
    let modules = ["np.", "numpy.", "math."];
    let skipped = modules
        .iter()
        .find(|&module| text.starts_with(module))
        .map_or(0, |of| of.len());
    [
        skipped,
        skipped + run_of(&text[skipped..], |c| c.is_ascii_alphanumeric() || c == '_'),
    ]
}

/// Our spelling of a function's name in small letters.
pub fn canonical(name: &str) -> &str {
    match name {
        "arcsin" => "asin",
        "arccos" => "acos",
        "arctan" => "atan",
        "arctan2" => "atan2",
        "signum" => "sign",
        name => name,
    }
}

fn superscript(text: &str) -> Result<f64, String> {
    let lowered = |raised| {
        let mut pairs = SUPERSCRIPTS.chars().zip("0123456789-".chars());
        pairs.find_map(|(high, low)| (high == raised).then_some(low))
    };
    let plain: String = text.chars().filter_map(lowered).collect();
    plain
        .parse()
        .map_err(|_| format!("`{text:.40}` is not an exponent"))
}

fn symbol(text: &str) -> Option<(&'static str, usize)> {
    SYMBOLS.iter().find_map(|(spellings, symbol)| {
        let spelling = spellings.iter().find(|&s| text.starts_with(s))?;
        Some((*symbol, spelling.len()))
    })
}

fn stray(character: char, rest: &str) -> String {
    if rest.starts_with(".nan") || rest.starts_with(".inf") {
        return format!("`{rest:.4}` is not finite; give a finite number");
    }
    let fix = match character {
        '[' | ']' | '{' | '}' => "; group with round brackets",
        '%' => "; write a share as a fraction, such as 0.05, and a remainder as mod(a, b)",
        '#' => "; put a space before the # of a comment",
        '\'' | '’' => "; write numbers without separators",
        _ => "",
    };
    let shown = character.escape_debug();
    format!("`{shown}` cannot stand in a number or an expression{fix}")
}
