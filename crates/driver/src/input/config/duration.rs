//! Lengths of wall time.

use crate::{Error, Result};
use std::time::Duration;

/// Reads `10m`, `1.5h` or `1h 30m`, a bare number of seconds, or Slurm's `[D-]HH:MM:SS`.
pub fn parse_duration(text: &str) -> Result<Duration> {
    // In lower case, since `10M` would be ten months.
    let plain = text.trim().to_lowercase();
    let seconds = plain.parse().ok().or_else(|| clock_seconds(&plain));
    let duration = match seconds {
        Some(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        None => humantime::parse_duration(&plain).ok(),
    };
    let century = Duration::from_hours(100 * 365 * 24);
    duration.filter(|time| *time <= century).ok_or_else(|| {
        Error::Input(format!(
            "`{text:.40}` is not a length of time up to a century; write it as 90s, 10m, 1.5h \
             or 01:30:00"
        ))
    })
}

fn clock_seconds(text: &str) -> Option<f64> {
    let (days, clock) = text.split_once('-').unwrap_or(("0", text));
    let parts = std::iter::once(days).chain(clock.split(':'));
    let parts: Option<Vec<u32>> = parts.map(|part| part.parse().ok()).collect();
    let [days, hours, minutes, seconds] = <[u32; 4]>::try_from(parts?).ok()?.map(f64::from);
    Some(((days * 24.0 + hours) * 60.0 + minutes) * 60.0 + seconds)
}
