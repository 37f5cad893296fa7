//! The command line's error type and exit statuses.

use std::fmt::Display;
use std::io;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Bad usage or input: status 2.
    #[error("{0}")]
    BadInput(String),
    /// Anything else: status 1.
    #[error("{0}")]
    Failed(String),
    /// The reader of the output has gone, which ends the program quietly.
    #[error("the output was closed")]
    ClosedPipe,
}

impl Error {
    pub fn bad_input(cause: impl Display) -> Self {
        Self::BadInput(cause.to_string())
    }

    pub fn status(&self) -> u8 {
        if matches!(self, Self::BadInput(_)) { 2 } else { 1 }
    }

    pub fn too_wide_for_npy() -> Self {
        Self::bad_input(
            "the result has fractions, or does not fit the 64-bit integers (int64) of .npy; write it as text, or use --mod",
        )
    }

    pub(super) fn reading(name: &str, error: &io::Error) -> Self {
        Self::BadInput(format!("cannot read {name}: {error}"))
    }

    pub(super) fn writing(name: &str, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Failed(format!("cannot write {name}: {error}")),
        }
    }

    /// Says where bad input was found.
    pub fn at(self, place: impl Display) -> Self {
        match self {
            Self::BadInput(cause) => Self::BadInput(format!("{place}: {cause}")),
            other => other,
        }
    }
}

/// A piece of the input, made short and harmless enough for a message.
pub(super) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 40;
    let mut shown: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LONGEST).is_some() {
        shown.push('…');
    }
    format!("`{shown}`")
}
