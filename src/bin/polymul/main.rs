//! The command line.
//!
//! [`args`] declares the arguments, and [`verbs`] carries out each command. [`session`] holds the engine, [`budget`]
//! shares out the memory, [`domain`] chooses the coefficient type from the operands, and `polymul::files` reads and writes the files.

mod args;
mod budget;
mod console;
mod domain;
mod meter;
mod operands;
mod session;
mod verbs;

use std::process::ExitCode;

use crate::console::conclude;

fn main() -> ExitCode {
    #[cfg(feature = "mpi")]
    if args::asks_for_ranks() {
        return verbs::distributed::run();
    }
    conclude(verbs::run(args::Cli::from_arguments().unwrap_or_else(|error| error.exit()).verb))
}
