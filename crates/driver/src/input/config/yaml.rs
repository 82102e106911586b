//! The only module that knows the YAML library.

use super::node::{Node, Place, Value};
use crate::input::limits::{CONFIG_VALUES, EXPANDED_BYTES, NESTING};
use serde::de::{self, DeserializeSeed, EnumAccess, MapAccess, SeqAccess, Visitor};
use std::fmt;

/// Text that is not YAML, or is past a limit.
pub struct Malformed {
    pub line: usize,
    pub cause: String,
}

/// The tree of a document, with its aliases expanded and any repeated keys kept.
pub fn parse(text: &str, source: usize) -> Result<Node, Malformed> {
    check_brackets(text)?;
    Builder::new(source, None).document(text)
}

/// The line of a node of a document that `parse` took.
///
/// The library gives positions with errors alone, so this reads up to the node and fails there.
pub fn line_of(text: &str, ordinal: usize) -> usize {
    let stopped = Builder::new(0, Some(ordinal)).document(text);
    stopped.err().map_or(1, |stop| stop.line)
}

/// A scalar that reads back as this text, within a list too.
pub fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        ' ' => c.into(),
        _ if c.is_control() || c.is_whitespace() => format!("\\u{:04x}", u32::from(c)),
        _ => c.into(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// JSON escapes a character beyond U+FFFF as two halves, which YAML has one escape for.
fn with_pairs_joined(text: &str) -> String {
    let half = |escape: &str| u16::from_str_radix(escape.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let pair_at = |rest: &str| {
        let halves = [half(rest)?, half(rest.get(6..)?)?];
        let decoded = char::decode_utf16(halves).next()?.ok();
        decoded.filter(|whole| whole.len_utf16() == 2)
    };
    let (mut joined, mut rest, mut is_quoted) = (String::new(), text, false);
    while let Some(at) = rest.find(['"', '\\', '\n']) {
        joined += &rest[..at];
        rest = &rest[at..];
        if let Some(whole) = pair_at(rest).filter(|_| is_quoted) {
            joined += &format!("\\U{:08x}", u32::from(whole));
            rest = &rest[12..];
            continue;
        }
        let is_escape = is_quoted && (rest.starts_with("\\\\") || rest.starts_with("\\\""));
        is_quoted = !rest.starts_with('\n') && is_quoted != rest.starts_with('"');
        let (taken, later) = rest.split_at(1 + usize::from(is_escape));
        joined += taken;
        rest = later;
    }
    joined + rest
}

fn too_deep() -> String {
    format!("nested deeper than the limit of {NESTING} levels")
}

fn too_large() -> String {
    format!(
        "with its aliases expanded, the config passes the limit of {CONFIG_VALUES} values, \
         {} MiB, or 100 expansions for each value written",
        EXPANDED_BYTES >> 20
    )
}

/// The library's scanner takes time quadratic in the depth, before any visitor can stop it.
fn check_brackets(text: &str) -> Result<(), Malformed> {
    let mut depth = 0usize;
    for (line, content) in (1..).zip(text.lines()) {
        for byte in content.bytes() {
            match byte {
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth = depth.saturating_sub(1),
                _ => {}
            }
            // The margin is for brackets in comments.
            if depth > 10 * NESTING {
                let cause = too_deep();
                return Err(Malformed { line, cause });
            }
        }
    }
    Ok(())
}

struct Builder {
    next: Place,
    stop_at: Option<usize>,
    bytes: usize,
    depth: usize,
    /// Our own reason for stopping, free of the library's additions.
    refusal: Option<String>,
}

impl Builder {
    fn new(source: usize, stop_at: Option<usize>) -> Self {
        Self {
            next: Place { source, ordinal: 0 },
            stop_at,
            bytes: 0,
            depth: 0,
            refusal: None,
        }
    }

    fn document(mut self, text: &str) -> Result<Node, Malformed> {
        let mut found = Node {
            value: Value::Empty,
            place: self.next,
        };
        for document in serde_yaml::Deserializer::from_str(&with_pairs_joined(text)) {
            let node = (&mut self).deserialize(document);
            let node = node.map_err(|error| self.malformed(&error))?;
            match (&found.value, &node.value) {
                (_, Value::Empty) => {}
                (Value::Empty, _) => found = node,
                _ => {
                    return Err(Malformed {
                        line: line_of(text, node.place.ordinal),
                        cause: "a second document starts here; remove the `---` before it".into(),
                    });
                }
            }
        }
        Ok(found)
    }

    fn malformed(&mut self, error: &serde_yaml::Error) -> Malformed {
        let cause = self.refusal.take().unwrap_or(match error.to_string() {
            said if said.contains("repetition limit") => too_large(),
            said => format!("this is not YAML: {said:.300}"),
        });
        let line = error.location().map_or(1, |at| at.line());
        Malformed { line, cause }
    }

    fn refuse<E: de::Error>(&mut self, cause: String) -> E {
        self.refusal = Some(cause);
        E::custom("refused")
    }

    fn enter<E: de::Error>(&mut self, bytes: usize) -> Result<Place, E> {
        let place = self.next;
        self.next.ordinal += 1;
        self.bytes += bytes;
        if self.stop_at == Some(place.ordinal) {
            Err(E::custom("found"))
        } else if self.depth > NESTING {
            Err(self.refuse(too_deep()))
        } else if place.ordinal >= CONFIG_VALUES || self.bytes > EXPANDED_BYTES {
            Err(self.refuse(too_large()))
        } else {
            Ok(place)
        }
    }

    fn scalar<E: de::Error>(&mut self, text: impl ToString) -> Result<Node, E> {
        let text = text.to_string();
        let place = self.enter(text.len())?;
        let value = Value::Text(text);
        Ok(Node { value, place })
    }

    fn nested<E: de::Error>(
        &mut self,
        content: impl FnOnce(&mut Self) -> Result<Value, E>,
    ) -> Result<Node, E> {
        let place = self.enter(0)?;
        self.depth += 1;
        let value = content(self)?;
        self.depth -= 1;
        Ok(Node { value, place })
    }
}

impl<'de> DeserializeSeed<'de> for &mut Builder {
    type Value = Node;

    fn deserialize<D: de::Deserializer<'de>>(self, input: D) -> Result<Node, D::Error> {
        input.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Builder {
    type Value = Node;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a value, a list or a mapping")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Node, E> {
        self.nested(|_| Ok(Value::Empty))
    }

    fn visit_none<E: de::Error>(self) -> Result<Node, E> {
        self.visit_unit()
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<Node, E> {
        self.scalar(value)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Node, E> {
        self.scalar(value)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Node, E> {
        self.scalar(value)
    }

    fn visit_i128<E: de::Error>(self, value: i128) -> Result<Node, E> {
        self.scalar(value)
    }

    fn visit_u128<E: de::Error>(self, value: u128) -> Result<Node, E> {
        self.scalar(value)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Node, E> {
        self.scalar(format_args!("{value:?}"))
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Node, E> {
        self.scalar(value)
    }

    fn visit_enum<A: EnumAccess<'de>>(self, _: A) -> Result<Node, A::Error> {
        Err(self.refuse("tags that start with `!` mean nothing here; remove the tag".into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut input: A) -> Result<Node, A::Error> {
        self.nested(|builder| {
            let mut items = Vec::new();
            while let Some(item) = input.next_element_seed(&mut *builder)? {
                items.push(item);
            }
            Ok(Value::List(items))
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut input: A) -> Result<Node, A::Error> {
        self.nested(|builder| {
            let mut pairs = Vec::new();
            while let Some(Node { value: key, place }) = input.next_key_seed(&mut *builder)? {
                let Value::Text(key) = key else {
                    return Err(builder.refuse("a key must be a name".into()));
                };
                let value = input.next_value_seed(&mut *builder)?.value;
                pairs.push((key, Node { value, place }));
            }
            Ok(Value::Map(pairs))
        })
    }
}
