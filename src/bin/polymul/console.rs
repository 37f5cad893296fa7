//! Standard output and standard error.

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

use crate::meter;
use polymul::files::{Error, Output, Result};

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if nobody is listening.
pub fn say(line: impl Display) {
    meter::beside(|| _ = writeln!(std::io::stderr(), "{line}"));
}

/// Writes to standard output, and ends the program quietly if that is closed.
pub fn print(text: impl AsRef<[u8]>) -> Result<()> {
    let mut output = Output::create(None)?;
    output.write(text.as_ref())?;
    output.commit()
}

/// Says what went wrong, if anything did.
pub fn conclude(outcome: Result<()>) -> ExitCode {
    meter::enter(None);
    match outcome {
        Ok(()) | Err(Error::ClosedPipe) => ExitCode::SUCCESS,
        Err(error) => {
            say(format_args!("error: {error}"));
            error.status().into()
        }
    }
}
