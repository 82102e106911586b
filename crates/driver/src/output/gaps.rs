//! The rows that a table should hold when a run resumes, and does not.

use crate::text::rounded;
use std::collections::BTreeMap;

/// A warning lists this many gaps, and counts the rest.
const MOST_NAMED: usize = 3;

/// The rows that a table holds of one step.
#[derive(Clone, Copy)]
pub(super) struct Rows {
    pub time: f64,
    pub count: usize,
}

/// By step.
pub(super) type Held = BTreeMap<u64, Rows>;

/// When a table gets its rows.
pub(super) enum Due<'a> {
    /// This many at each step from the start.
    EveryStep(usize),
    /// At each step since it was asked for.
    StepsSinceFirst,
    /// At each of these times since it was asked for.
    TimesSinceFirst(&'a [f64]),
}

/// Names what a table lacks up to the checkpoint's step.
pub(super) fn warning(name: &str, held: &Held, due: Due, until: u64) -> Option<String> {
    let first = held.first_key_value();
    let (unit, gaps) = match due {
        Due::EveryStep(count) => {
            let whole = held.iter().filter(|(_, rows)| rows.count >= count);
            let gaps = gaps(0, whole.map(|(step, _)| *step), until);
            ("step ", spelt(gaps, |step| step.to_string()))
        }
        Due::StepsSinceFirst => {
            let from = first.map_or(0, |(step, _)| *step);
            let gaps = gaps(from, whole_steps(held).into_iter(), until);
            ("step ", spelt(gaps, |step| step.to_string()))
        }
        Due::TimesSinceFirst(times) => {
            let place = |time: f64| times.partition_point(|&other| other < time) as u64;
            let whole = whole_steps(held).into_iter().map(|step| held[&step].time);
            let whole = whole.filter(|time| times.get(place(*time) as usize) == Some(time));
            let from = first.map_or(0, |(_, rows)| place(rows.time));
            let gaps = gaps(from, whole.map(place), times.len().checked_sub(1)? as u64);
            ("t = ", spelt(gaps, |at| rounded(times[at as usize])))
        }
    };
    let named = Vec::from_iter(gaps.iter().take(MOST_NAMED).map(|of| format!("{unit}{of}")));
    let rest = match gaps.len() {
        0 => return None,
        count if count <= MOST_NAMED => String::new(),
        count => format!(", and {} more", count - MOST_NAMED),
    };
    Some(format!(
        "{name} lacks rows of {}{rest}; the run goes on from step {until}, and leaves that gap",
        named.join(", ")
    ))
}

/// The number of rows a step may change between sittings, so a step is judged by its neighbours.
fn whole_steps(held: &Held) -> Vec<u64> {
    let is_whole = |&(&step, rows): &(&u64, &Rows)| {
        let before = held.range(..step).next_back();
        let neighbours = before.into_iter().chain(held.range(step..).nth(1));
        Some(rows.count) >= neighbours.map(|(_, rows)| rows.count).min()
    };
    held.iter()
        .filter(is_whole)
        .map(|(step, _)| *step)
        .collect()
}

/// The first and last of each run of numbers from `from` to `to` that rising `present` leaves out.
fn gaps(from: u64, present: impl Iterator<Item = u64>, to: u64) -> Vec<[u64; 2]> {
    let (mut gaps, mut next) = (Vec::new(), from);
    for number in present.chain([to + 1]) {
        if number > next {
            gaps.push([next, number - 1]);
        }
        next = number + 1;
    }
    gaps
}

fn spelt(gaps: Vec<[u64; 2]>, word: impl Fn(u64) -> String) -> Vec<String> {
    let spell = |[first, last]: [u64; 2]| match first == last {
        true => word(first),
        false => format!("{} to {}", word(first), word(last)),
    };
    gaps.into_iter().map(spell).collect()
}
