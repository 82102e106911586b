//! `parameters`, and the names that users give.

use super::entry::Entry;
use crate::Result;
use crate::input::formula::{STATE, is_built_in, is_name};
use crate::input::limits::{NAME_LENGTH, PARAMETERS};

/// Defines each in turn, so that one may name those before it.
pub fn read(entry: &Entry) -> Result<()> {
    for (name, value) in entry.named(PARAMETERS, "{re: 300}")? {
        if !is_name(name) {
            return Err(value.error(
                "a parameter's name has letters, digits and `_`, and starts with a letter",
            ));
        }
        if is_built_in(name) || STATE.contains(&name) {
            return Err(value.error(format!(
                "`{name}` has a meaning in expressions already; choose another name"
            )));
        }
        value.define(name, value.number()?);
    }
    Ok(())
}

/// That of a body, a scalar or a kind of tracers.
pub fn name(entry: &Entry) -> Result<String> {
    let name = entry.text()?;
    if name.is_empty() || name.len() > NAME_LENGTH || name.contains(char::is_control) {
        let cause = format!("a name is one line of 1 to the limit of {NAME_LENGTH} bytes");
        return Err(entry.error(cause));
    }
    if name.starts_with(['=', '+', '-', '@']) {
        return Err(entry.error(
            "a spreadsheet would run a name that starts with =, +, - or @ as a formula when it \
             opens the run's tables; start it with a letter",
        ));
    }
    Ok(name.to_owned())
}
