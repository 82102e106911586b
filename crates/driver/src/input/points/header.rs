//! Finding columns by their names.

use super::Column;
use super::cells::{Separator, comment};

/// The names in a line that may be a header, each in lower case and without units or punctuation.
pub(super) struct Header(Vec<String>);

impl Header {
    pub fn new(line: &str, separator: Separator) -> Self {
        let line = comment(line).unwrap_or(line);
        // "# columns: x y z q", but not ParaView's "Points:0".
        let line = line.split_once(": ").map_or(line, |(_, names)| names);
        let mut depth = 0_usize;
        let outside_brackets = |c: &char| {
            depth += usize::from("([".contains(*c));
            let outside = depth == 0;
            depth = depth.saturating_sub(usize::from(")]".contains(*c)));
            outside
        };
        let line: String = line.chars().filter(outside_brackets).collect();
        let name = |cell: &str| {
            let name = cell.trim_start_matches('/').split('/').next();
            let letters = name.unwrap_or(cell).chars().filter(|c| c.is_alphanumeric());
            letters.flat_map(char::to_lowercase).collect()
        };
        Self(separator.split(&line).into_iter().map(name).collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// How many of the columns it names.
    pub fn known(&self, columns: &[Column]) -> usize {
        let named = |column: &&Column| self.places_of(column).next().is_some();
        columns.iter().filter(named).count()
    }

    fn places_of(&self, column: Column) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(move |&i| column.contains(&self.0[i].as_str()))
    }

    /// The cell of each column, or why that cannot be told.
    pub fn places(&self, columns: &[Column]) -> Result<Vec<usize>, String> {
        if let Some(twice) = columns.iter().find(|c| self.places_of(c).count() > 1) {
            return Err(format!("the header has two columns for {}", twice[0]));
        }
        let found = columns.iter().map(|column| self.places_of(column).next());
        let (found, count): (Vec<_>, _) = (found.collect(), columns.len());
        let Some(missing) = found.iter().position(Option::is_none) else {
            return Ok(found.into_iter().flatten().collect());
        };
        // Other names will do where they leave no doubt: `mass, x, y, z`, or `x, y, b, c`.
        let counts_rows = |i: usize| ["", "id", "index", "row"].contains(&self.0[i].as_str());
        let spare: Vec<usize> = (0..self.len())
            .filter(|&i| !found.contains(&Some(i)) && !counts_rows(i))
            .collect();
        let unnamed = count - self.known(columns);
        let mut in_turn = spare.iter().copied();
        let places = found.iter().map(|place| place.or_else(|| in_turn.next()));
        let places: Vec<_> = places.map(Option::unwrap_or_default).collect();
        if spare.len() == unnamed && (places.is_sorted() || (unnamed, missing) == (1, count - 1)) {
            return Ok(places);
        }
        Err(format!("the header has no column {}", columns[missing][0]))
    }
}
