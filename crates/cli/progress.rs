//! Tells how a run is going: with a bar on a terminal, and with a few lines in a log.

use crate::console;
use crate::signals::Signals;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rles_driver::{Event, Observer, Request};
use std::time::{Duration, Instant};

const BAR_LENGTH: u64 = 10_000;
/// A log gets a line at each output time, and between them when this long has passed.
const LONGEST_SILENCE: Duration = Duration::from_secs(60);

pub struct Progress {
    signals: Signals,
    /// Only the leader speaks.
    speaks: bool,
    bar: ProgressBar,
    end: f64,
    /// The wall time and the flow's time at which the steps began.
    start: (Instant, f64),
    last_line: Instant,
    checkpoint_asked: bool,
}

/// A duration in its two largest units.
pub fn span(time: Duration) -> String {
    match time.as_secs() {
        0 => format!("{:.3} s", time.as_secs_f64()),
        1..60 => format!("{:.1} s", time.as_secs_f64()),
        s @ 60..3600 => format!("{} min {} s", s / 60, s % 60),
        s @ 3600..86400 => format!("{} h {} min", s / 3600, s % 3600 / 60),
        s => format!("{} d {} h", s / 86400, s % 86400 / 3600),
    }
}

/// A number to five significant digits.
pub fn figure(value: f64) -> String {
    let rounded: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    match rounded.abs() {
        0.0 | 1e-4..1e7 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

impl Progress {
    pub fn new(signals: Signals, speaks: bool) -> Self {
        // indicatif hides the bar by itself where standard error is no terminal.
        let bar = match speaks {
            true => ProgressBar::new(BAR_LENGTH).with_finish(ProgressFinish::AndClear),
            false => ProgressBar::hidden(),
        };
        if let Ok(style) =
            ProgressStyle::with_template("{bar:20.cyan/blue} {percent:>3}% {wide_msg}")
        {
            bar.set_style(style.progress_chars("━╸─"));
        }
        bar.set_message("setting up");
        Self {
            signals,
            speaks,
            bar,
            end: 0.0,
            start: (Instant::now(), 0.0),
            last_line: Instant::now(),
            checkpoint_asked: false,
        }
    }

    fn tell(&self, line: impl std::fmt::Display) {
        if self.speaks {
            self.bar.suspend(|| console::tell(line));
        }
    }

    fn show(&mut self, step: u64, time: f64, energy: f64, wrote_output: bool) {
        if step == 0 {
            self.start.0 = Instant::now();
        }
        let mut status = format!("t = {}, step {step}", figure(time));
        let pace = self.start.0.elapsed().as_secs_f64() / (time - self.start.1);
        let left = Duration::try_from_secs_f64(pace * (self.end - time));
        if let Some(left) = left.ok().filter(|left| !left.is_zero()) {
            status += &format!(", {} left", span(left));
        }
        status += &format!(", energy {}", figure(energy));
        if !self.bar.is_hidden() {
            let position = time / self.end * BAR_LENGTH as f64;
            self.bar.set_position(position as u64);
            self.bar.set_message(status);
        } else if wrote_output || self.last_line.elapsed() > LONGEST_SILENCE {
            self.tell(status);
            self.last_line = Instant::now();
        }
    }
}

impl Observer for Progress {
    fn notice(&mut self, event: Event<'_>) {
        match event {
            Event::Note(text) => self.tell(format_args!("note: {text}")),
            Event::Warning(text) => self.tell(format_args!("warning: {text}")),
            Event::Began {
                step,
                time,
                end,
                resumed,
                ..
            } => {
                (self.start, self.end) = ((Instant::now(), time), end);
                if resumed {
                    self.tell(format_args!(
                        "Resuming from t = {}, step {step}.",
                        figure(time)
                    ));
                }
            }
            Event::Stepped {
                step,
                time,
                energy,
                wrote_output,
                ..
            } => {
                self.show(step, time, energy, wrote_output);
            }
            Event::Saved { step, time, .. } if std::mem::take(&mut self.checkpoint_asked) => {
                self.tell(format_args!(
                    "Checkpoint at t = {}, step {step}.",
                    figure(time)
                ));
            }
            _ => {}
        }
    }

    fn request(&mut self) -> Request {
        let request = self.signals.request();
        self.checkpoint_asked = request == Request::Checkpoint;
        request
    }
}
