//! Text tables as people save them. What is not plainly a title or a comment is never skipped.

use super::cells::{Separator, comment, is_blank, number, quoted};
use super::header::Header;
use super::{Column, listed};
use crate::{Error, Result};

/// The most lines of title, comments aside, and the longest line.
const MOST_TITLE_LINES: usize = 1000;
const MOST_LINE_BYTES: usize = 1 << 20;

#[derive(Clone, Copy)]
struct Line<'a> {
    number: usize,
    text: &'a str,
}

impl Line<'_> {
    fn refusal(&self, reason: impl std::fmt::Display) -> Error {
        Error::Input(format!("line {}: {reason}", self.number))
    }

    fn not_a_row(&self, columns: &[Column]) -> Error {
        let (count, names, text) = (columns.len(), listed(columns), quoted(self.text));
        self.refusal(format!("expected {count} numbers ({names}), found {text}"))
    }

    fn is_comment(&self) -> bool {
        comment(self.text).is_some()
    }

    fn is_prose(&self) -> bool {
        let words = Separator::Blanks.split(self.text).len();
        words > 1 + self.text.matches([',', ';', '|', '\t']).count()
    }

    /// The reading of this line as a header that names the most columns.
    fn as_header(&self, columns: &[Column], width: Option<usize>) -> Option<Header> {
        let readings = Separator::ALL.map(|separator| Header::new(self.text, separator));
        let fits = |header: &Header| width.is_none_or(|width| header.len() == width);
        let readings = readings.into_iter().filter(fits);
        readings.max_by_key(|header| (header.known(columns), usize::MAX - header.len()))
    }

    fn names(&self, columns: &[Column]) -> bool {
        let header = self.as_header(columns, None);
        header.is_some_and(|header| 2 * header.known(columns) > columns.len())
    }

    /// The separator that makes this a row of at least `count` numbers.
    fn as_row(&self, count: usize, may_have_labels: bool) -> Option<Separator> {
        let text = self.text.split(" #").next().unwrap_or(self.text);
        // Tabs that line up columns come several at a time.
        let aligned = text.trim().contains("\t\t");
        Separator::ALL.into_iter().find(|&separator| {
            let cells = separator.split(text);
            let first = cells.iter().find(|cell| !cell.is_empty());
            !(aligned && separator == Separator::Mark('\t'))
                && separator.numbers_in(text) >= count
                && (may_have_labels || first.is_some_and(|cell| number(cell).is_some()))
        })
    }

    /// Whether it holds too many numbers to pass for a title.
    fn resembles_a_row(&self) -> bool {
        let mostly_numbers = |separator: &Separator| {
            let cells = separator.split(self.text);
            let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
            let numbers = separator.numbers_in(self.text);
            let leads = cells.first().is_some_and(|cell| number(cell).is_some());
            2 * numbers > filled || (leads && numbers > 1)
        };
        Separator::ALL.iter().any(mostly_numbers)
    }
}

/// Where the columns are in each row.
struct Layout {
    separator: Separator,
    places: Vec<usize>,
    /// The cells of a full row.
    width: usize,
}

pub(super) fn parse(text: &str, columns: &[Column]) -> Result<Vec<f64>> {
    let lines = (1..).zip(text.lines());
    let lines = lines.map(|(number, text)| Line { number, text });
    if let Some(line) = lines.clone().find(|l| l.text.len() > MOST_LINE_BYTES) {
        return Err(line.refusal(format!("the limit for a line is {MOST_LINE_BYTES} bytes")));
    }
    let mut lines = lines.filter(|line| !is_blank(line.text));
    let (mut above, mut named, mut titles) = (Vec::new(), false, 0);
    let first = lines.by_ref().find_map(|line| {
        if !line.is_comment() {
            titles += 1;
            let separator = line.as_row(columns.len(), named);
            if separator.is_some() || titles > MOST_TITLE_LINES {
                return Some(separator.map(|separator| (line, separator)));
            }
        }
        named = named || line.names(columns);
        above.push(line);
        None
    });
    let Some((first, separator)) = first.flatten() else {
        return no_rows(&above, columns).map(|()| Vec::new());
    };
    let layout = Layout::find(&above, first, separator, columns)?;
    let mut marks = DecimalMarks::default();
    let rows = std::iter::once(first).chain(lines.filter(|line| !line.is_comment()));
    let mut values = Vec::new();
    for (line, row) in rows.zip(1..) {
        layout.read(line, row, columns, &mut marks, &mut values)?;
    }
    marks.check(separator)?;
    Ok(values)
}

/// A file without rows is an empty table only if it is empty or ends with a header.
fn no_rows(lines: &[Line], columns: &[Column]) -> Result<()> {
    let lines: Vec<&Line> = lines.iter().filter(|line| !line.is_comment()).collect();
    let header = lines.iter().rposition(|line| line.names(columns));
    let rest = &lines[header.map_or(0, |header| header + 1)..];
    let suspect = lines.iter().find(|line| line.resembles_a_row());
    suspect
        .or(rest.first())
        .map_or(Ok(()), |line| Err(line.not_a_row(columns)))
}

impl Layout {
    fn find(above: &[Line], first: Line, separator: Separator, columns: &[Column]) -> Result<Self> {
        let cells = separator.split(first.text.split(" #").next().unwrap_or(first.text));
        let (header, titles) = Self::header(above, cells.len(), columns);
        let has_header = header.is_some();
        let has_numbers = |line: &Line| has_header && separator.numbers_in(line.text) > 0;
        let mut plain = titles.iter().filter(|line| !line.is_comment());
        let damaged = plain.find(|line| line.resembles_a_row() || has_numbers(line));
        let (places, width) = match header {
            Some((line, header)) => {
                let expected = |why| line.refusal(format!("{why}; expected {}", listed(columns)));
                (header.places(columns).map_err(expected)?, header.len())
            }
            None => {
                let filled: Vec<_> = (0..cells.len()).filter(|&i| !cells[i].is_empty()).collect();
                if filled.len() != columns.len() {
                    return Err(first.refusal(format!(
                        "expected {} columns, found {}; a header that names {} would tell which \
                         to take, and decimal commas need semicolons between the columns",
                        columns.len(),
                        filled.len(),
                        listed(columns)
                    )));
                }
                (filled, cells.len())
            }
        };
        let layout = Self {
            separator,
            places,
            width,
        };
        let Some(&line) = damaged else {
            return Ok(layout);
        };
        // Reading it as a row names the cell at fault.
        layout.read(
            line,
            1,
            columns,
            &mut DecimalMarks::default(),
            &mut Vec::new(),
        )?;
        Err(line.not_a_row(columns))
    }

    /// The header nearest to the rows, if there is one, and the lines between it and them.
    fn header<'a, 'b>(
        above: &'b [Line<'a>],
        width: usize,
        columns: &[Column],
    ) -> (Option<(Line<'a>, Header)>, &'b [Line<'a>]) {
        let last_plain = above.iter().rposition(|line| !line.is_comment());
        let reading = |i: usize| {
            let line = above[i];
            let fitting = line.as_header(columns, Some(width));
            let needed = if Some(i) == last_plain {
                1
            } else {
                columns.len() / 2 + 1
            };
            let fitting = fitting.filter(|header| header.known(columns) >= needed);
            // A header of another width must still count, or its order would be lost unseen.
            let plain = !line.is_comment() && line.names(columns);
            let uneven = line.as_header(columns, None);
            let sentence = |header: &Header| header.len() > width && line.is_prose();
            fitting.or(uneven.filter(|header| plain && !sentence(header)))
        };
        let found = (0..above.len()).filter_map(|i| Some((i, reading(i)?)));
        match found.max_by_key(|(i, header)| (header.known(columns), *i)) {
            Some((i, header)) => (Some((above[i], header)), &above[i + 1..]),
            None => (None, above),
        }
    }

    fn read<'a>(
        &self,
        line: Line<'a>,
        row: usize,
        columns: &[Column],
        marks: &mut DecimalMarks<'a>,
        values: &mut Vec<f64>,
    ) -> Result<()> {
        let before_remark = line
            .text
            .split_once(" #")
            .map(|(text, _)| self.separator.split(text));
        let cells = before_remark.filter(|cells| cells.len() == self.width);
        let cells = cells.unwrap_or_else(|| self.separator.split(line.text));
        // Between blanks a missing cell would shift the others unseen.
        let shifted = self.separator == Separator::Blanks && cells.len() < self.width;
        if shifted || cells.len() > self.width {
            let (width, found) = (self.width, cells.len());
            let reason = format!("expected {width} columns like the lines above, found {found}");
            return Err(line.refusal(reason));
        }
        for (&place, names) in self.places.iter().zip(columns) {
            let cell = cells.get(place).copied().unwrap_or_default();
            let fault = |what: String| {
                let (number, name) = (line.number, names[0]);
                Error::Input(format!("line {number} (row {row}): {name} {what}"))
            };
            values.push(match number(cell) {
                Some(value) if value.is_finite() => value,
                Some(_) => return Err(fault(format!("is {}, and must be finite", quoted(cell)))),
                None if cell.is_empty() => return Err(fault("is missing".into())),
                None => return Err(fault(format!("is {}, not a plain number", quoted(cell)))),
            });
            marks.note(Line { text: cell, ..line });
        }
        Ok(())
    }
}

/// The evidence on whether commas in numbers are decimal commas or group thousands.
#[derive(Default)]
struct DecimalMarks<'a> {
    point: Option<Line<'a>>,
    comma: Option<Line<'a>>,
    surely_decimal: bool,
}

impl<'a> DecimalMarks<'a> {
    fn note(&mut self, cell: Line<'a>) {
        if cell.text.contains('.') {
            self.point.get_or_insert(cell);
        } else if let Some((whole, fraction)) = cell.text.split_once(',') {
            self.comma.get_or_insert(cell);
            let whole = whole.trim_start_matches(['-', '+']);
            self.surely_decimal |= fraction.len() != 3 || whole.len() > 3 || whole == "0";
        }
    }

    fn check(&self, separator: Separator) -> Result<()> {
        let Some(comma) = self.comma else {
            return Ok(());
        };
        let doubt = match self.point {
            Some(point) => format!("but line {} has {}", point.number, quoted(point.text)),
            None if self.surely_decimal || separator == Separator::Mark(';') => return Ok(()),
            None => "which may group thousands".into(),
        };
        Err(comma.refusal(format!(
            "{} has a comma, {doubt}; use one decimal mark and no thousands separator",
            quoted(comma.text)
        )))
    }
}
