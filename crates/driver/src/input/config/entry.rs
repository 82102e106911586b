//! Reads one value of a config as what its key needs.

use super::document::{Document, slip};
use super::keys;
use super::node::{Node, Value, dotted, plain_word};
use super::remarks::Remark;
use crate::input::formula::{Formula, Parameter};
use crate::settings::Label;
use crate::text::closest;
use crate::{Error, Result};
use glam::DVec3;
use std::ops::RangeInclusive;
use std::path::PathBuf;

const DECIMAL_POINT: &str = "write decimals with a point, as in 0.15";

/// A value with its dotted key.
#[derive(Clone)]
pub struct Entry<'a> {
    document: &'a Document,
    node: &'a Node,
    key: String,
}

impl<'a> Entry<'a> {
    pub fn root(document: &'a Document, node: &'a Node) -> Self {
        let key = String::new();
        Self {
            document,
            node,
            key,
        }
    }

    fn child(&self, key: String, node: &'a Node) -> Self {
        Self { key, node, ..*self }
    }

    /// The file, the line and the key.
    pub fn label(&self) -> Label {
        self.document.label(self.node.place, &self.key)
    }

    pub fn error(&self, cause: impl AsRef<str>) -> Error {
        self.document
            .error(self.node.place, &self.key, cause.as_ref())
    }

    pub fn note(&self, text: impl AsRef<str>) {
        self.remark("note", text.as_ref());
    }

    pub fn warn(&self, text: impl AsRef<str>) {
        self.remark("warning", text.as_ref());
    }

    fn remark(&self, level: &'static str, text: &str) {
        self.document.remark(Remark {
            level,
            subject: Some((self.node.place, self.key.clone())),
            text: text.into(),
        });
    }

    fn pairs(&self) -> &'a [(String, Node)] {
        match &self.node.value {
            Value::Map(pairs) => pairs,
            _ => &[],
        }
    }

    /// Checks that this is a mapping whose keys are all known.
    pub fn section(self) -> Result<Self> {
        let known = keys::of(&self.key);
        self.section_of(&known)
    }

    /// The same for these keys.
    pub fn section_of(self, known: &[&str]) -> Result<Self> {
        if !matches!(self.node.value, Value::Map(_) | Value::Empty) {
            let block = self.document.block(self.node.place);
            let fix = block.iter().take(2).find_map(|line| slip(line));
            let fix = fix.unwrap_or("write each as `key: value`");
            let keys = known.join(", ");
            return Err(self.error(format!("expected the keys {keys}; {fix}")));
        }
        for (index, (name, node)) in self.pairs().iter().enumerate() {
            let child = self.child(dotted(&self.key, name), node);
            // Each search for an anchor reads the text again, so their number is bounded.
            let may_be_spare = self.key.is_empty() && index < 50;
            let is_spare = || may_be_spare && child.only_holds_anchors();
            if !known.contains(&name.as_str()) && !is_spare() {
                let advice = keys::advice((&self.key, known), name);
                return Err(child.error(format!("unknown key; {advice}")));
            }
        }
        Ok(self)
    }

    /// YAML has nowhere else to define an anchor than under some key.
    fn only_holds_anchors(&self) -> bool {
        let has_anchor = || {
            let block = self.document.block(self.node.place);
            block.iter().any(|line| line.contains(" &"))
        };
        let is_misspelt = closest(&self.key, keys::of("")).is_some();
        self.key.starts_with("x_") || (!is_misspelt && has_anchor())
    }

    fn find(&self, name: &str) -> Option<Self> {
        let (_, node) = self.pairs().iter().find(|(key, _)| key == name)?;
        Some(self.child(dotted(&self.key, name), node))
    }

    /// The value under this key, unless it is absent or empty.
    pub fn get(&self, name: &str) -> Option<Self> {
        self.find(name)
            .filter(|entry| !matches!(entry.node.value, Value::Empty))
    }

    /// The value under a key that has no default; `example` shows what to add.
    pub fn require(&self, name: &str, example: &str) -> Result<Self> {
        self.get(name).ok_or_else(|| {
            let place = self.find(name).as_ref().unwrap_or(self).node.place;
            let cause = format!("missing; give it as in `{name}: {example}`");
            self.document.error(place, &dotted(&self.key, name), &cause)
        })
    }

    /// What `read` makes of the value under this key, or else the default.
    pub fn or<T>(&self, name: &str, default: T, read: impl Fn(&Self) -> Result<T>) -> Result<T> {
        self.get(name).map_or(Ok(default), |entry| read(&entry))
    }

    /// The section under this key; if it is absent, one with no keys.
    pub fn subsection(&self, name: &str) -> Result<Self> {
        static ABSENT: Node = Node::ABSENT;
        let absent = || self.child(dotted(&self.key, name), &ABSENT);
        self.find(name).unwrap_or_else(absent).section()
    }

    /// The values of a mapping whose keys users choose, each with its key.
    pub fn named(&self, most: usize, example: &str) -> Result<Vec<(&'a str, Self)>> {
        if !self.is_map() || self.pairs().len() > most {
            return Err(self.error(format!(
                "expected up to {most} names, each with its value, as in {example}"
            )));
        }
        Ok((self
            .pairs()
            .iter()
            .map(|(name, node)| (&**name, self.child(dotted(&self.key, name), node))))
        .collect())
    }

    /// Lets later expressions name a number.
    pub fn define(&self, name: &str, value: f64) {
        self.document.parameters.borrow_mut().push(Parameter {
            name: name.to_owned(),
            value,
        });
    }

    /// The names of the scalars, which an expression that cannot read them must not take for others.
    pub fn reserve(&self, names: impl Iterator<Item = String>) {
        self.document.scalars.borrow_mut().extend(names);
    }

    pub fn has_parameter(&self, name: &str) -> bool {
        self.document
            .parameters
            .borrow()
            .iter()
            .any(|of| of.name == name)
    }

    /// Whether `--set` gave it.
    pub fn is_override(&self) -> bool {
        self.node.place.source > 0
    }

    pub fn is_empty(&self) -> bool {
        matches!(self.node.value, Value::Empty) || self.is_map() && self.pairs().is_empty()
    }

    pub fn is_list(&self) -> bool {
        matches!(self.node.value, Value::List(_))
    }

    pub fn is_map(&self) -> bool {
        matches!(self.node.value, Value::Map(_))
    }

    /// The one of these keys that is given, and its value.
    pub fn one_of(&self, names: &[&'static str], example: &str) -> Result<(&'static str, Self)> {
        let mut given = names
            .iter()
            .filter_map(|&name| Some((name, self.get(name)?)));
        let missing = || {
            self.error(format!(
                "missing; give one of {}, as in `{example}`",
                names.join(", ")
            ))
        };
        let first = given.next().ok_or_else(missing)?;
        match given.next() {
            Some((_, second)) => {
                Err(second.error(format!("{} is given too; keep one of them", first.1.key)))
            }
            None => Ok(first),
        }
    }

    pub fn is_any_of(&self, words: &[&str]) -> bool {
        matches!(&self.node.value, Value::Text(text) if words.contains(&&*plain_word(text)))
    }

    pub fn text(&self) -> Result<&'a str> {
        match &self.node.value {
            // Word processors curl the quotes, and YAML then keeps them.
            Value::Text(text) => Ok(text.trim().trim_matches(['“', '”', '‘', '’', '„'])),
            Value::Empty => Err(self.error("a value is missing")),
            Value::List(_) => Err(self.error("expected one value, not a list")),
            Value::Map(_) => Err(self.error("expected one value, not keys; check the indentation")),
        }
    }

    /// An expression in these variables.
    pub fn formula(&self, variables: &[&str]) -> Result<Formula> {
        self.formula_in(self.text()?, variables, false)
    }

    /// The same from a part of its text. A `plain` number keeps no trace of its parameters.
    pub fn formula_in(&self, text: &str, variables: &[&str], plain: bool) -> Result<Formula> {
        let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let mut words = words.map(|word| word.trim_start_matches(|c: char| c.is_ascii_digit()));
        let is_scalar = |word: &&str| {
            self.document.scalars.borrow().iter().any(|of| of == word) && !variables.contains(word)
        };
        if let Some(scalar) = words.find(is_scalar) {
            return Err(self.error(format!(
                "only `force` and a `source` may name the scalar `{scalar}`"
            )));
        }
        let formula = Formula::parse_with(text, variables, &self.document.parameters.borrow());
        let formula = formula.map_err(|cause| self.error(cause))?;
        let uses = formula
            .parameters()
            .iter()
            .map(|&number| (number, self.key.clone(), plain));
        self.document.uses.borrow_mut().extend(uses);
        match formula.as_constant() {
            Some(value) if !value.is_finite() => {
                Err(self.error(format!("`{text:.60}` is not finite; give a finite number")))
            }
            // Adding zero turns −0 into the 0 that `config.yaml` would give back.
            Some(value) if plain || formula.parameters().is_empty() => {
                Ok(Formula::constant(value + 0.0))
            }
            _ => Ok(formula),
        }
    }

    pub fn number(&self) -> Result<f64> {
        Ok(self.formula_in(self.text()?, &[], true)?.of(0.0))
    }

    fn number_that(&self, holds: impl Fn(f64) -> bool, demand: &str) -> Result<f64> {
        match self.number()? {
            value if holds(value) => Ok(value),
            value => Err(self.error(format!("must be {demand}, not {value:?}"))),
        }
    }

    pub fn positive(&self) -> Result<f64> {
        self.number_that(|value| value > 0.0, "positive")
    }

    pub fn not_negative(&self) -> Result<f64> {
        self.number_that(|value| value >= 0.0, "0 or positive")
    }

    pub fn within(&self, range: RangeInclusive<f64>) -> Result<f64> {
        let demand = format!("from {:?} to {:?}", range.start(), range.end());
        self.number_that(|value| range.contains(&value), &demand)
    }

    pub fn whole(&self, range: RangeInclusive<u64>) -> Result<u64> {
        let text = self.text()?;
        // Digits are read exactly, since a seed may have more of them than an f64.
        let whole = match text.parse() {
            Ok(whole) => Some(whole),
            Err(_) => {
                let value = self.number()?;
                let is_whole = (value - value.round()).abs() < 1e-9;
                (is_whole && (0.0..1e19).contains(&value)).then_some(value.round() as u64)
            }
        };
        whole.filter(|n| range.contains(n)).ok_or_else(|| {
            let (least, most) = (range.start(), range.end());
            self.error(format!(
                "must be a whole number from {least} to {most}, not {text:.40}"
            ))
        })
    }

    pub fn flag(&self) -> Result<bool> {
        match &*plain_word(self.text()?) {
            "true" | "yes" | "on" | "1" => Ok(true),
            "false" | "no" | "off" | "0" => Ok(false),
            other => Err(self.error(format!("expected true or false, not `{other:.40}`"))),
        }
    }

    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let letters = |word: &str| plain_word(word).replace(['_', '–'], "");
        let text = self.text()?;
        let word = letters(text);
        let found = choices.iter().find(|(name, _)| letters(name) == word);
        found.map(|&(_, choice)| choice).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
            let guess = closest(&word, names.iter().copied());
            let guess = guess.map_or(String::new(), |name| format!("; did you mean `{name}`?"));
            self.error(format!(
                "`{text:.40}` is not one of {}{guess}",
                names.join(", ")
            ))
        })
    }

    /// An absolute path; a relative one starts from the config's folder, or ours for `--set`.
    pub fn path(&self) -> Result<PathBuf> {
        let text = self.text()?;
        let at_home = text.strip_prefix("~/").zip(std::env::home_dir());
        let path = match at_home {
            Some((rest, home)) => home.join(rest),
            None => self.document.folder(self.node.place).join(text),
        };
        let path = std::path::absolute(path).map_err(|e| self.error(format!("not a path: {e}")))?;
        // Without `..`, it outlasts the folder that the run was started from.
        let direct = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
        Ok(direct().unwrap_or(path))
    }

    /// The items of a list. A lone value is a list of one.
    pub fn items(&self, most: usize) -> Result<Vec<Self>> {
        let Value::List(nodes) = &self.node.value else {
            return Ok(vec![self.clone()]);
        };
        if nodes.len() > most {
            let count = nodes.len();
            return Err(self.error(format!("{count} items are more than the limit of {most}")));
        }
        let is_cut = |node: &Node| match &node.value {
            Value::Text(text) => text.matches('(').count() > text.matches(')').count(),
            _ => false,
        };
        if nodes.iter().any(is_cut) {
            return Err(self.error(format!(
                "a `(` is never closed; within [ ], put an expression that holds a comma in \
                 quotes, and {DECIMAL_POINT}"
            )));
        }
        let item = |(index, node)| self.child(format!("{}[{index}]", self.key), node);
        Ok(nodes.iter().enumerate().map(item).collect())
    }

    /// Whether some commas stand between digits while others have a space, as in `[0,5, 1]`.
    pub fn has_decimal_commas(&self) -> bool {
        let block = self.document.block(self.node.place).join(" ");
        let own_key = self.key.rsplit('.').next().unwrap_or_default();
        let after_key = block.split_once(own_key).map_or(&*block, |(_, rest)| rest);
        let list = after_key.split(']').next().unwrap_or_default();
        list.contains(", ") && has_comma_between_digits(list)
    }

    /// A list of exactly `N` values.
    pub fn tuple<T, const N: usize>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<[T; N]> {
        let items = self.items(usize::MAX)?;
        let count = items.len();
        let miscounted = || {
            let block = self.document.block(self.node.place);
            let fix = if count > N && block.iter().any(|line| has_comma_between_digits(line)) {
                DECIMAL_POINT.into()
            } else {
                format!("write it as [{}]", ["a", "b", "c"][..N].join(", "))
            };
            self.error(format!("expected a list of {N} values, not {count}; {fix}"))
        };
        if count != N {
            return Err(miscounted());
        }
        let values = items.iter().map(read).collect::<Result<Vec<_>>>()?;
        values.try_into().map_err(|_| miscounted())
    }

    pub fn vector(&self) -> Result<DVec3> {
        self.tuple(Self::number).map(DVec3::from)
    }
}

fn has_comma_between_digits(text: &str) -> bool {
    let is_decimal = |w: &[u8]| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit();
    text.as_bytes().windows(3).any(is_decimal)
}
