//! How the program ends.

use crate::console;
use rles_driver::Error;

/// The exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Done = 0,
    Failed = 1,
    BadInput = 2,
    /// Stopped early, with a checkpoint to resume from.
    Stopped = 3,
}

impl Status {
    pub fn of(error: &Error) -> Self {
        match error {
            Error::Input(_) => Self::BadInput,
            _ => Self::Failed,
        }
    }
}

/// Turns a panic on any thread into a message and exit status 1.
///
/// It exits without unwinding, since a rank that shut MPI down alone would wait for ever.
pub fn exit_on_panic() {
    std::panic::set_hook(Box::new(|panic| {
        let cause = panic.payload_as_str().unwrap_or("no cause given");
        let place = panic.location().map(|at| format!(" at {at}"));
        console::error(format_args!(
            "rles {} met an internal fault{}: {cause}\n\
             This is a bug. Please report it with the command and its input files.",
            env!("CARGO_PKG_VERSION"),
            place.unwrap_or_default(),
        ));
        std::process::exit(Status::Failed as i32);
    }));
}
