//! Splitting a line of a text table, and reading its numbers.

/// What stands between the cells of a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Separator {
    Mark(char),
    Blanks,
}

impl Separator {
    /// The comma comes last, since beside any other it is a decimal comma.
    pub const ALL: [Self; 5] = [
        Self::Mark(';'),
        Self::Mark('|'),
        Self::Mark('\t'),
        Self::Blanks,
        Self::Mark(','),
    ];

    /// The cells without their quotes and padding, and without the empty ones at the end.
    pub fn split(self, line: &str) -> Vec<&str> {
        let mut quoted = false;
        let separates = |c: char| {
            quoted ^= c == '"';
            !quoted
                && match self {
                    Self::Mark(mark) => c == mark,
                    Self::Blanks => c.is_whitespace(),
                }
        };
        let padding = |c: char| c.is_whitespace() || "\"'\u{feff}\u{200b}".contains(c);
        let cells = line.split(separates);
        let cells = cells.filter(|cell| self != Self::Blanks || !cell.is_empty());
        let mut cells: Vec<&str> = cells.map(|cell| cell.trim_matches(padding)).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        cells
    }

    /// How many of the line's cells are numbers.
    pub fn numbers_in(self, line: &str) -> usize {
        self.split(line).into_iter().filter_map(number).count()
    }
}

/// A number, also with a decimal comma, Fortran's exponent or a typeset minus. It may be NaN.
pub(super) fn number(cell: &str) -> Option<f64> {
    let respelt = || {
        let letters = cell.chars().map(|c| match c {
            ',' => '.',
            'd' | 'D' => 'e',
            '−' | '–' => '-',
            c => c,
        });
        letters.collect::<String>().parse().ok()
    };
    match cell.parse() {
        Ok(value) => Some(value),
        Err(_) if cell.ends_with(',') => None,
        Err(_) => respelt(),
    }
}

/// Whether a line is empty, a row of empty cells, or a rule such as `-----`.
pub(super) fn is_blank(line: &str) -> bool {
    let filler = |c: char| c.is_whitespace() || ",;|`\"\u{feff}".contains(c);
    line.chars()
        .all(|c| filler(c) || (c == '-' && line.contains("---")))
}

/// The text of a comment line. A spreadsheet's error value is no comment, but a damaged row.
pub(super) fn comment(line: &str) -> Option<&str> {
    let text = line.trim_start().strip_prefix('#');
    let errors = ["N/A", "DIV/0!", "VALUE!", "REF!", "NUM!", "NAME?", "NULL!"];
    text.filter(|text| !errors.iter().any(|error| text.starts_with(error)))
}

/// A cell or a line in quotes, cut to fit a message.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
