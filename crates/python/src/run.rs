//! A whole run, on worker threads, while the calling thread hears its news and Python's signals.

use crate::errors::{from_driver, guarded, internal_fault};
use crate::settings::Settings;
use crate::threads::in_background;
use pyo3::prelude::*;
use rles_driver::{Ending, Event, Existing, Observer, Request, RunOptions, Team};
use std::path::PathBuf;
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

enum News<T> {
    Remark { text: String, is_warning: bool },
    Stepped { step: u64, time: f64, energy: f64 },
    AboutToStep(Sender<Request>),
    Ended(PyResult<T>),
}

struct Reporter<T>(Sender<News<T>>);

impl<T> Observer for Reporter<T> {
    fn notice(&mut self, event: Event<'_>) {
        let _ = self.0.send(match event {
            Event::Note(text) | Event::Warning(text) => News::Remark {
                text: text.into(),
                is_warning: matches!(event, Event::Warning(_)),
            },
            Event::Stepped {
                step, time, energy, ..
            } => News::Stepped { step, time, energy },
            _ => return,
        });
    }

    fn request(&mut self) -> Request {
        let (reply, request) = channel();
        let _ = self.0.send(News::AboutToStep(reply));
        request.recv().unwrap_or(Request::Stop)
    }
}

/// Returns whether the run reached its end.
#[pyfunction]
pub fn run(
    settings: &Settings,
    folder: PathBuf,
    resume: bool,
    overwrite: bool,
    max_time: Option<&str>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<bool> {
    let options = RunOptions::new(folder)
        .existing(Existing::of_flags(resume, overwrite))
        .max_time(time_limit(max_time)?);
    let settings = settings.settings.clone();
    let summary = followed(listener, move |observer| {
        rles_driver::run(&settings, &Team::solo(), &options, observer)
    })?;
    Ok(summary.ending == Ending::Finished)
}

pub fn time_limit(max_time: Option<&str>) -> PyResult<Option<Duration>> {
    let max_time = max_time.map(rles_driver::parse_duration).transpose();
    max_time.map_err(|fault| from_driver(rles_driver::Error::Input(format!("max_time: {fault}"))))
}

/// An exception from a signal or from the listener stops the work, and is raised once the
/// checkpoint is written.
pub fn followed<T: Send + 'static>(
    listener: &Bound<'_, PyAny>,
    work: impl FnOnce(&mut dyn Observer) -> rles_driver::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (news, mut inbox) = channel();
    in_background(move || {
        let mut reporter = Reporter(news);
        let summary = guarded(|| work(&mut reporter).map_err(from_driver));
        let _ = reporter.0.send(News::Ended(summary));
    })?;

    let py = listener.py();
    let mut raised = Ok(());
    loop {
        let inbox = &mut inbox;
        let news = py.detach(move || inbox.recv());
        match news.map_err(|_| internal_fault("the run's thread ended"))? {
            News::Remark { text, is_warning } => {
                let remark = |()| listener.call_method1("remark", (text, is_warning));
                raised = raised.and_then(remark).map(drop);
            }
            News::Stepped { step, time, energy } => {
                let stepped = |()| listener.call_method1("stepped", (step, time, energy));
                raised = raised.and_then(stepped).map(drop);
            }
            News::AboutToStep(reply) => {
                raised = raised.and_then(|()| py.check_signals());
                let _ = reply.send(match raised {
                    Ok(()) => Request::Continue,
                    Err(_) => Request::Stop,
                });
            }
            // A checkpoint that could not be written matters more than why it was asked for.
            News::Ended(summary) => {
                let summary = summary?;
                return raised.map(|()| summary);
            }
        }
    }
}
