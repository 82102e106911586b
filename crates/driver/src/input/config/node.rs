//! A config as a tree, before any key has a meaning.

/// Where a value was written.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    /// 0 is the file; the rest count the overrides.
    pub source: usize,
    /// How many nodes come before it in that source.
    pub ordinal: usize,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub value: Value,
    /// For a value under a key, the place of the key.
    pub place: Place,
}

impl Node {
    /// Stands for a section that was left out, at the top of the file.
    pub const ABSENT: Self = Self {
        value: Value::Empty,
        place: Place {
            source: 0,
            ordinal: 0,
        },
    };
}

#[derive(Clone, Debug)]
pub enum Value {
    Empty,
    /// Any scalar: the key that reads it decides what it is.
    Text(String),
    List(Vec<Node>),
    Map(Vec<(String, Node)>),
}

/// A key or a word without the differences of case and hyphens that nobody means.
pub fn plain_word(word: &str) -> String {
    let plain = word.trim().to_lowercase().replace(['-', ' '], "_");
    if plain == "centre" {
        "center".into()
    } else {
        plain
    }
}

/// The dotted name of `key` within `parent`.
pub fn dotted(parent: &str, key: &str) -> String {
    if parent.is_empty() {
        format!("{key:.60}")
    } else {
        format!("{parent}.{key:.60}")
    }
}

/// A key of the mapping `parent`. Those that users choose themselves stay as they are written.
pub fn key_within(parent: &str, key: &str) -> String {
    match ["parameters", "output.sections.ranges"].contains(&parent)
        || parent.starts_with("scalars") && parent.ends_with(".bodies")
    {
        true => key.trim().to_owned(),
        false => plain_word(key),
    }
}
