//! `--set KEY=VALUE`.

use super::document::Document;
use super::keys;
use super::node::{Node, Value, dotted, key_within};
use super::remarks::Remark;
use crate::input::limits::NESTING;
use crate::{Error, Result};
use std::path::Path;

/// Writes each override into the tree, in order.
pub fn apply(document: &mut Document, root: &mut Node, overrides: &[String]) -> Result<()> {
    let mut seen = Vec::new();
    for assignment in overrides {
        let name = format!("--set {assignment}");
        let (key, text) = assignment.split_once('=').unwrap_or_default();
        let steps = key.replace(']', "");
        let mut path = Vec::<String>::new();
        (steps.split(['.', '[']).take(NESTING + 1))
            .for_each(|step| path.push(key_within(&path.join("."), step)));
        if path.iter().any(String::is_empty) || text.trim().is_empty() {
            return Err(Error::Input(format!(
                "{name:.300}: expected KEY=VALUE, as in time.end=2; the value `null` removes a key"
            )));
        }
        if path.len() > NESTING {
            return Err(Error::Input(format!(
                "{name:.300}: nested deeper than the limit of {NESTING} levels"
            )));
        }
        let key = path.join(".");
        let node = document.add(&name, text.trim(), Path::new(""), &key)?;
        if seen.contains(&key) {
            document.remark(Remark {
                level: "warning",
                subject: None,
                text: format!("--set gives {key} twice; the last holds"),
            });
        }
        let place = node.place;
        put(root, "", &path, node).map_err(|cause| document.error(place, &key, &cause))?;
        seen.push(key);
    }
    Ok(())
}

/// Puts `new` at `path` under `node`, whose name is `key`. Mappings are merged.
fn put(node: &mut Node, key: &str, path: &[String], new: Node) -> std::result::Result<(), String> {
    let Some((step, rest)) = path.split_first() else {
        match (&node.value, new.value) {
            (Value::Map(_), Value::Map(pairs)) => {
                for (name, child) in pairs {
                    put(node, key, &[name], child)?;
                }
            }
            (_, value) => (node.value, node.place) = (value, new.place),
        }
        return Ok(());
    };
    let index = step.parse::<usize>().ok();
    if matches!(node.value, Value::Empty) && index.is_none() {
        node.value = Value::Map(Vec::new());
    }
    let child = match &mut node.value {
        Value::Map(pairs) => {
            if !matches!(new.value, Value::Empty) {
                pairs.retain(|(other, _)| !keys::displaces(key, step, other));
            }
            let at = pairs.iter().position(|(name, _)| name == step);
            let at = at.or_else(|| {
                pairs
                    .iter()
                    .position(|(name, _)| name.len() > 1 && name.eq_ignore_ascii_case(step))
            });
            let at = at.unwrap_or_else(|| {
                let (value, place) = (Value::Empty, new.place);
                pairs.push((step.clone(), Node { value, place }));
                pairs.len() - 1
            });
            &mut pairs[at].1
        }
        Value::List(items) => {
            let count = items.len();
            index.and_then(|at| items.get_mut(at)).ok_or_else(|| {
                format!("{key} is a list of {count}; name an item by its number, from 0")
            })?
        }
        _ => return Err(format!("{key} has no part `{step:.40}`; set it whole")),
    };
    put(child, &dotted(key, step), rest, new)
}
