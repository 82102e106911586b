//! Turns signals into requests to the run.

use rles_driver::{Error, Request, Result};
use signal_hook::consts::signal::*;
use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Default)]
pub struct Signals {
    stop: Arc<AtomicBool>,
    checkpoint: Arc<AtomicBool>,
}

impl Signals {
    /// Starts to listen. From here on these signals no longer end the process.
    pub fn listen() -> Result<Self> {
        let signals = Self::default();
        let failed = |fault| Error::Failed(format!("cannot listen for signals: {fault}"));
        signals.register().map_err(failed)?;
        Ok(signals)
    }

    fn register(&self) -> std::io::Result<()> {
        let raise =
            |signal, flag: &Arc<AtomicBool>| signal_hook::flag::register(signal, flag.clone());
        // A second Ctrl-C ends the process at once. Scripts often signal twice, and must not.
        if std::io::stderr().is_terminal() {
            signal_hook::flag::register_conditional_default(SIGINT, self.stop.clone())?;
        }
        raise(SIGINT, &self.stop)?;
        raise(SIGTERM, &self.stop)?;
        #[cfg(unix)]
        {
            raise(SIGUSR1, &self.stop)?;
            raise(SIGXCPU, &self.stop)?;
            raise(SIGUSR2, &self.checkpoint)?;
            // Once this is caught, a limit on file size is a failed write like any other.
            raise(SIGXFSZ, &Arc::default())?;
        }
        Ok(())
    }

    /// What has been asked since the last call.
    pub fn request(&self) -> Request {
        if self.stop.load(Ordering::Relaxed) {
            Request::Stop
        } else if self.checkpoint.swap(false, Ordering::Relaxed) {
            Request::Checkpoint
        } else {
            Request::Continue
        }
    }
}
