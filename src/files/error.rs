//! The command line's error type and exit statuses.

use std::fmt::Display;
use std::io;

use super::limits::{LATER_STEPS, WORK_PER_OPERAND_BYTE, size};
use crate::error::Error as LibraryError;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Bad usage or input: status 2.
    #[error("{0}")]
    BadInput(String),
    /// Anything else: status 1.
    #[error("{0}")]
    Failed(String),
    /// The work was refused for want of memory: status 1. The budget, once known, turns this into advice.
    #[error("this needs at least {} MiB of memory, which is more than the budget", .needed.div_ceil(1 << 20))]
    OverBudget { needed: u64, enough: u64 },
    /// The reader of the output has gone, which ends the program quietly.
    #[error("the output was closed")]
    ClosedPipe,
}

impl From<crate::text::Error> for Error {
    fn from(error: crate::text::Error) -> Self {
        match error {
            crate::text::Error::BadInput(cause) => Self::BadInput(cause),
            crate::text::Error::Memory(needed) => Self::over_budget_in_reading(needed),
            crate::text::Error::Failed(cause) => Self::Failed(cause),
        }
    }
}

impl From<LibraryError> for Error {
    fn from(error: LibraryError) -> Self {
        match error {
            // An error of our own, on its way back from a callback.
            LibraryError::Io(error) => {
                error.downcast().unwrap_or_else(|error| Self::Failed(LibraryError::Io(error).to_string()))
            }
            LibraryError::Memory { needed, budget: Some(_), is_device: false, .. } => {
                Self::OverBudget { needed, enough: needed.saturating_mul(LATER_STEPS) }
            }
            LibraryError::Memory { needed, is_device: true, .. } => {
                let enough = size(needed.saturating_mul(LATER_STEPS).checked_next_power_of_two().unwrap_or(needed));
                Self::Failed(format!("{error}; --device-memory {enough} is enough"))
            }
            error if error.is_bad_input() => Self::BadInput(error.to_string()),
            error => Self::Failed(error.to_string()),
        }
    }
}

impl Error {
    pub fn bad_input(cause: impl Display) -> Self {
        Self::BadInput(cause.to_string())
    }

    /// For an operand that takes so many bytes. What the work on it will take is not known yet.
    pub fn over_budget_in_reading(needed: u64) -> Self {
        Self::OverBudget { needed, enough: needed.saturating_mul(WORK_PER_OPERAND_BYTE) }
    }

    pub fn status(&self) -> u8 {
        if matches!(self, Self::BadInput(_)) { 2 } else { 1 }
    }

    pub fn misfit_for_npy(index: usize, is_fraction: bool) -> Self {
        let cause = if is_fraction {
            "is a fraction, which .npy cannot hold"
        } else {
            "does not fit the 64-bit integers (int64) of .npy"
        };
        Self::bad_input(format!("coefficient {index} of the result {cause}; write the result as text"))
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
