//! Standard output for results, standard error for everything else.

use rles_driver::{Error, Result};
use std::fmt::Display;
use std::io::{ErrorKind, Write};

/// Writes a line of results. A reader that has left, as `head` does, is no failure.
pub fn print(line: impl Display) -> Result<()> {
    let mut output = std::io::stdout().lock();
    match writeln!(output, "{line}").and_then(|()| output.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Error::Failed(format!(
            "cannot write to standard output: {error}"
        ))),
        _ => Ok(()),
    }
}

/// Writes a line to standard error, in one piece so that ranks do not interleave.
pub fn tell(line: impl Display) {
    // A lost log must not end a run, and there is nowhere left to report it.
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

pub fn error(message: impl Display) {
    tell(format_args!("error: {message}"));
}
