//! The arguments. The doc comments here are the text of `--help`.

mod bench;
mod groups;
mod help;
pub mod parse;
mod ring;
mod verbs;

use std::ffi::OsString;

pub use bench::{BenchArgs, Task};
use clap::error::ErrorKind;
use clap::{CommandFactory, FromArgMatches, Parser};
pub use groups::{
    Common, EngineArgs, LayoutArgs, OneResult, PointArgs, Points, ResourceArgs, Sign, TextbookArgs, Type, TypeArgs,
};
pub use ring::{Field, RingArgs};
pub use verbs::{Binary, Fourier, MulIntArgs, Pair, Series, Unary, Verb};

/// Exact and floating-point products of very large polynomials, on any GPU or on the CPU
#[derive(Parser)]
#[command(
    name = "polymul",
    version,
    after_help = "\
An operand is a text or .npy file, - for standard input, or inline: \"4x^3+5x+7\" or \"7,5,0,4\".
Coefficients run from the lowest degree up.

Examples:
  polymul demo
  polymul mul \"4x^3+5x+7\" \"x-1\"
  polymul mul a.txt b.npy --mod 998244353 -o c.npy

Exit status: 0 done, 2 bad usage or input, 1 any other failure."
)]
pub struct Cli {
    #[command(subcommand)]
    pub verb: Verb,
}

impl Cli {
    /// A request for help is an error too.
    pub fn from_arguments() -> Result<Self, clap::Error> {
        // An operand may start with a minus, as `-x+1` does, so clap would take a mistyped flag for one.
        let arguments: Vec<OsString> = std::env::args_os().take_while(|argument| argument != "--").collect();
        let is_flag = |argument: &&OsString| matches!(argument.as_encoded_bytes(), [b'-', b'-', b'a'..=b'z', ..]);
        let mut strict = Self::command().mut_subcommands(|verb| {
            verb.mut_args(
                |argument| if argument.is_positional() { argument.allow_hyphen_values(false) } else { argument },
            )
        });
        for flag in arguments.iter().skip(2).filter(is_flag) {
            match strict.try_get_matches_from_mut([&arguments[0], &arguments[1], flag]) {
                Err(error) if error.kind() == ErrorKind::UnknownArgument => return Err(error),
                _ => {}
            }
        }
        Self::from_arg_matches(&help::with_groups(Self::command()).try_get_matches_from(with_signs_hidden(&strict))?)
    }
}

/// Known before the arguments are parsed, so that only one rank need say what is wrong with them.
#[cfg(feature = "mpi")]
pub fn asks_for_ranks() -> bool {
    std::env::args_os().take_while(|argument| argument != "--").any(|argument| argument == "--distributed")
}

/// No argument can hold this.
const HIDDEN: &str = "\0";

/// If clap let the further factors of `mul` start with a minus, it would take every flag after them for one too.
fn with_signs_hidden(command: &clap::Command) -> Vec<OsString> {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let Some(verb) = command.find_subcommand("mul").filter(|_| arguments.get(1).is_some_and(|verb| verb == "mul"))
    else {
        return arguments;
    };
    let with_values =
        || verb.get_arguments().filter(|flag| flag.get_action().takes_values()).filter_map(|flag| flag.get_long());
    for index in 2..arguments.len() {
        let before = arguments[index - 1].to_string_lossy();
        let is_value = before == "-o" || with_values().any(|name| before.strip_prefix("--") == Some(name));
        if let Some(operand) = arguments[index].to_str().filter(|_| !is_value)
            && matches!(operand.as_bytes(), [b'-', next, ..] if !b"-oh".contains(next))
        {
            arguments[index] = format!("{HIDDEN}{operand}").into();
        }
    }
    arguments
}

/// An operand of `mul` as it was typed.
pub fn revealed(operand: OsString) -> OsString {
    operand.to_str().and_then(|operand| operand.strip_prefix(HIDDEN)).map(OsString::from).unwrap_or(operand)
}
