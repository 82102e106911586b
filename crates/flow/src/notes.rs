//! What the user should be told.

/// Something about a flow that its user should know.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// Whether it casts doubt on the result.
    pub warning: bool,
    /// A whole message.
    pub text: String,
}

#[derive(Default)]
pub(crate) struct Notes {
    unread: Vec<Note>,
    topics_warned_of: Vec<&'static str>,
}

impl Notes {
    pub fn add(&mut self, warning: bool, text: String) {
        self.unread.push(Note { warning, text });
    }

    pub fn warn_first(&mut self, warnings: Vec<String>) {
        let later = self.take();
        warnings.into_iter().for_each(|text| self.add(true, text));
        self.unread.extend(later);
    }

    pub fn take(&mut self) -> Vec<Note> {
        std::mem::take(&mut self.unread)
    }

    pub fn has_warned_of(&self, topic: &'static str) -> bool {
        self.topics_warned_of.contains(&topic)
    }

    pub fn warn_once(&mut self, topic: &'static str, text: String) {
        if !self.has_warned_of(topic) {
            self.topics_warned_of.push(topic);
            self.add(true, text);
        }
    }
}

/// A number to six digits, or a count in full, for a message.
pub fn rounded(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() < 1e9 {
        return (value as i64).to_string();
    }
    let short = format!("{value:.5e}").parse().unwrap_or(value) + 0.0;
    format!("{short:?}").trim_end_matches(".0").into()
}
