//! The command line.
//!
//! [`args`] declares the arguments, and [`verbs`] carries out each command. [`session`] holds the engine, [`budget`]
//! shares out the memory, [`domain`] chooses the coefficient type from the operands, and [`io`] reads and writes the files.

mod args;
mod budget;
mod console;
mod domain;
mod io;
mod meter;
mod operands;
mod session;
mod verbs;

use std::process::ExitCode;

use crate::budget::{LATER_STEPS, size};
use crate::console::conclude;
use crate::io::Error;

fn main() -> ExitCode {
    #[cfg(feature = "mpi")]
    if args::asks_for_ranks() {
        return verbs::distributed::run();
    }
    conclude(verbs::run(args::Cli::from_arguments().unwrap_or_else(|error| error.exit()).verb))
}

impl From<polymul::Error> for Error {
    fn from(error: polymul::Error) -> Self {
        match error {
            // An error of our own, on its way back from a callback.
            polymul::Error::Io(error) => {
                error.downcast().unwrap_or_else(|error| Self::Failed(polymul::Error::Io(error).to_string()))
            }
            polymul::Error::Memory { needed, budget: Some(_), is_device: false, .. } => {
                Self::OverBudget { needed, enough: needed.saturating_mul(LATER_STEPS) }
            }
            polymul::Error::Memory { needed, is_device: true, .. } => {
                let enough = size(needed.saturating_mul(LATER_STEPS).checked_next_power_of_two().unwrap_or(needed));
                Self::Failed(format!("{error}; --device-memory {enough} is enough"))
            }
            error if error.is_bad_input() => Self::BadInput(error.to_string()),
            error => Self::Failed(error.to_string()),
        }
    }
}
