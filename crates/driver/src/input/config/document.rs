//! The texts that a config came from, and messages that point into them.

use super::node::{Node, Place, Value, dotted, key_within};
use super::remarks::{self, Remark};
use super::yaml::{self, Malformed};
use crate::input::formula::Parameter;
use crate::input::limits::CONFIG_BYTES;
use crate::settings::Label;
use crate::{Error, Result};
use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

struct Source {
    /// The file's name, or the whole `--set KEY=VALUE`.
    name: String,
    text: String,
    /// What its relative paths start from.
    folder: PathBuf,
    is_file: bool,
}

impl Source {
    /// `file:line: key`, or the override.
    fn label(&self, line: usize, key: &str) -> String {
        let mut label = self.name.clone();
        if self.is_file {
            label += &format!(":{line}");
        }
        if !key.is_empty() {
            label += &format!(": {}", printable(key, 200));
        }
        label
    }
}

/// The config file and its overrides, in the order of `Place::source`.
#[derive(Default)]
pub struct Document {
    sources: Vec<Arc<Source>>,
    remarks: RefCell<Vec<Remark>>,
    pub parameters: RefCell<Vec<Parameter>>,
    pub scalars: RefCell<Vec<String>>,
    /// The number of each parameter that a value names, its key, and whether it was taken as a plain number.
    pub uses: RefCell<Vec<(usize, String, bool)>>,
}

impl Document {
    /// Parses one more source, whose root stands at `key`.
    pub fn add(&mut self, name: &str, text: &str, folder: &Path, key: &str) -> Result<Node> {
        if text.len() > CONFIG_BYTES {
            return Err(too_long(name));
        }
        let text = without_page_marks(text);
        let source = self.sources.len();
        let parsed = yaml::parse(&text, source);
        self.sources.push(Arc::new(Source {
            name: printable(name, 300),
            text,
            folder: folder.into(),
            is_file: source == 0,
        }));
        let mut root = parsed.map_err(|malformed| self.syntax_error(source, key, malformed))?;
        self.resolve(&mut root, key)?;
        Ok(root)
    }

    /// Makes keys plain, refuses repeated ones, and applies merge keys.
    fn resolve(&self, node: &mut Node, key: &str) -> Result<()> {
        let pairs = match &mut node.value {
            Value::Map(pairs) => pairs,
            Value::List(items) => return items.iter_mut().try_for_each(|n| self.resolve(n, key)),
            _ => return Ok(()),
        };
        let mut places = HashMap::new();
        let mut merged = Vec::new();
        for (name, mut child) in std::mem::take(pairs) {
            if name == "<<" {
                self.resolve(&mut child, key)?;
                self.gather_merged(child, key, &mut merged)?;
                continue;
            }
            let name = key_within(key, &name);
            let child_key = dotted(key, &name);
            if let Some(first) = places.insert(name.clone(), child.place) {
                let line = self.line(first);
                let cause = format!("duplicate key, given first on line {line}; remove one");
                return Err(self.error(child.place, &child_key, &cause));
            }
            self.resolve(&mut child, &child_key)?;
            pairs.push((name, child));
        }
        merged.retain(|(name, child)| places.insert(name.clone(), child.place).is_none());
        pairs.extend(merged);
        Ok(())
    }

    fn gather_merged(&self, node: Node, key: &str, into: &mut Vec<(String, Node)>) -> Result<()> {
        match node.value {
            Value::Map(pairs) => into.extend(pairs),
            Value::List(items) => {
                for item in items {
                    self.gather_merged(item, key, into)?;
                }
            }
            _ => {
                let cause = "only mappings can be merged, as in `<<: *name`";
                return Err(self.error(node.place, &dotted(key, "<<"), cause));
            }
        }
        Ok(())
    }

    pub fn folder(&self, place: Place) -> &Path {
        &self.sources[place.source].folder
    }

    fn line(&self, place: Place) -> usize {
        yaml::line_of(&self.sources[place.source].text, place.ordinal)
    }

    /// The text from the line of this place on, as far as it is indented under that line.
    pub fn block(&self, place: Place) -> Vec<&str> {
        let lines = self.sources[place.source].text.lines();
        let mut lines = lines.skip(self.line(place) - 1).map(without_comment);
        let first = lines.next().unwrap_or_default();
        let indent = |line: &str| line.find(|c| c != ' ' && c != '-').unwrap_or(usize::MAX);
        let under = lines.take_while(|line| indent(line) > indent(first));
        std::iter::once(first).chain(under).collect()
    }

    pub fn label(&self, place: Place, key: &str) -> Label {
        let (source, key) = (self.sources[place.source].clone(), key.to_owned());
        Label::new(move || source.label(yaml::line_of(&source.text, place.ordinal), &key))
    }

    pub fn error(&self, place: Place, key: &str, cause: &str) -> Error {
        self.error_at(place.source, self.line(place), key, cause)
    }

    fn error_at(&self, source: usize, line: usize, key: &str, cause: &str) -> Error {
        let source = &self.sources[source];
        let label = source.label(line, key);
        let mut message = format!("{label}: {}", printable(cause, 1000));
        let content = source.text.lines().nth(line - 1);
        if let Some(content) = content.filter(|text| source.is_file && !text.trim().is_empty()) {
            message += &format!("\n  line {line}: {}", printable(content.trim(), 100));
        }
        Error::Input(message)
    }

    fn syntax_error(&self, source: usize, key: &str, malformed: Malformed) -> Error {
        let Malformed { mut line, cause } = malformed;
        let lines: Vec<_> = self.sources[source].text.lines().take(line).collect();
        let mut message = cause;
        if message.starts_with("this is not YAML") {
            // The parser notices most slips on the next line that holds something.
            let filled = (1..=lines.len()).rev();
            let filled = filled.filter(|n| !without_comment(lines[n - 1]).is_empty());
            let slip = filled.take(2).find_map(|n| Some((n, slip(lines[n - 1])?)));
            match slip {
                Some((at, fix)) => (line, message) = (at, fix.into()),
                None => message += "; check the indentation, brackets and quotes",
            }
        }
        let named = lines.get(line - 1).filter(|_| self.sources[source].is_file);
        let key = named.map_or(key, |content| leading_key(content));
        self.error_at(source, line, key, &message)
    }

    pub fn remark(&self, remark: Remark) {
        self.remarks.borrow_mut().push(remark);
    }

    pub fn into_remarks(self) -> Vec<String> {
        remarks::lines(&self.remarks.borrow(), |place, key| {
            self.label(place, key).to_string()
        })
    }
}

/// Text copied from a page brings no-break spaces and code fences. Every line keeps its number.
fn without_page_marks(text: &str) -> String {
    let spaced = text.replace('\u{a0}', " ").replace('\u{feff}', "");
    let lines = spaced.split_inclusive('\n');
    let unfenced = lines.map(|line| if line.starts_with("```") { "\n" } else { line });
    unfenced.collect()
}

pub fn too_long(name: &str) -> Error {
    Error::Input(format!(
        "{name:.300}: larger than the limit of {} MiB for a config",
        CONFIG_BYTES >> 20
    ))
}

/// A common slip on a line that the parser stopped at or near.
pub fn slip(line: &str) -> Option<&'static str> {
    let content = without_comment(line);
    let key = leading_key(content);
    let after_key = content.trim_start().strip_prefix(key).unwrap_or_default();
    let is_glued = |rest: &str| rest.starts_with(|c: char| !c.is_whitespace());
    let count = |brackets: [char; 2]| content.matches(brackets).count();
    if content.trim_start_matches(' ').starts_with('\t') {
        Some("a tab cannot indent YAML; indent with spaces")
    } else if key.is_empty() {
        None
    } else if after_key.trim_start().starts_with('=') {
        Some("write `key: value`, with a colon in place of `=`")
    } else if after_key.strip_prefix(':').is_some_and(is_glued) {
        Some("put a space after the colon")
    } else if count(['[', '{']) > count([']', '}']) && !content.ends_with([',', '[', '{']) {
        Some("a bracket is never closed")
    } else if content.contains('"') && content.contains('\\') {
        Some("a backslash starts an escape within double quotes; use single quotes")
    } else {
        None
    }
}

fn leading_key(line: &str) -> &str {
    let line = line.trim_start();
    let end = line.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let (word, rest) = line.split_at(end.unwrap_or(0));
    if rest.trim_start().starts_with([':', '=']) {
        word
    } else {
        ""
    }
}

fn without_comment(line: &str) -> &str {
    let is_comment = |&at: &usize| at == 0 || line[..at].ends_with([' ', '\t']);
    let start = line.match_indices('#').map(|(at, _)| at).find(is_comment);
    line[..start.unwrap_or(line.len())].trim_end()
}

/// Text cut to a length and safe to show on a terminal.
fn printable(text: &str, most: usize) -> String {
    let visible = |c: char| if c.is_control() { ' ' } else { c };
    let mut shown: String = text.chars().take(most).map(visible).collect();
    if text.chars().nth(most).is_some() {
        shown.push('…');
    }
    shown
}
