//! Notes and warnings about a config. What is said of many items of a list is said once.

use super::node::Place;
use std::collections::HashMap;

/// Something for the user that does not stop the run.
pub struct Remark {
    /// `note` or `warning`.
    pub level: &'static str,
    /// The value that it is about, and its dotted key.
    pub subject: Option<(Place, String)>,
    pub text: String,
}

impl Remark {
    /// The key of the list that its subject is in, and its item there.
    fn item(&self) -> Option<(&str, &str)> {
        let (list, rest) = self.subject.as_ref()?.1.split_once('[')?;
        Some((list, rest.split_once(']')?.0))
    }

    /// Its words but for the numbers, in which remarks of one kind differ.
    fn wording(&self) -> Vec<&str> {
        let is_number = |word: &str| {
            let bare = word.trim_matches(|c: char| !c.is_alphanumeric());
            bare == "inf" || bare.starts_with(|c: char| c.is_ascii_digit())
        };
        let words = self.text.split_whitespace();
        words.filter(|word| !is_number(word)).collect()
    }

    /// The number in a remark that something has "only" so much. The less, the worse.
    fn scarce_amount(&self) -> Option<f64> {
        let (_, rest) = self.text.split_once("only ")?;
        rest.split_whitespace().next()?.parse().ok()
    }
}

/// A line for each kind of remark, in the order of their first.
pub fn lines(remarks: &[Remark], label: impl Fn(Place, &str) -> String) -> Vec<String> {
    let (mut kinds, mut places) = (Vec::<Vec<&Remark>>::new(), HashMap::new());
    for remark in remarks {
        let fresh = kinds.len();
        let place = remark.item().map_or(fresh, |(list, _)| {
            let kind = (remark.level, list, remark.wording());
            *places.entry(kind).or_insert(fresh)
        });
        kinds.resize(fresh.max(place + 1), Vec::new());
        kinds[place].push(remark);
    }
    let line = |mut alike: Vec<&Remark>| {
        alike.dedup_by(|a, b| a.item() == b.item());
        let amounts = alike
            .iter()
            .filter_map(|of| Some((of.scarce_amount()?, *of)));
        let worst = amounts.min_by(|a, b| a.0.total_cmp(&b.0));
        let (which, shown) = worst.map_or(("first", alike[0]), |(_, of)| ("worst", of));
        let Remark { level, text, .. } = shown;
        let mut line = match &shown.subject {
            Some((place, key)) => format!("{level}: {}: {text}", label(*place, key)),
            None => format!("{level}: {text}"),
        };
        if let (Some((list, _)), count @ 2..) = (shown.item(), alike.len()) {
            let items = list.rsplit('.').next().unwrap_or(list);
            line += &format!(" (the {which} of {count} {items} with this {level})");
        }
        line
    };
    kinds.into_iter().map(line).collect()
}
