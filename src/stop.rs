//! How work ends early within the library. The public [`Error`] is made of that once, where a call returns to its caller.

use crate::error::Error;

pub type Result<T, E = Stop> = std::result::Result<T, E>;

#[derive(Debug)]
pub enum Stop {
    /// The work does not fit as it is divided now. An outer step may divide it further, or take it elsewhere.
    Unfit(Lack),
    /// The system has refused so many bytes.
    Refused(u64),
    Setback(Setback),
    /// There are cards, but other ranks have them all.
    CardsTaken,
    /// Through no fault of its own: it is to run again once a device has answered, or the work for another prime or on
    /// another rank has failed. Whoever started it knows which.
    Interrupted,
    Failed(Error),
}

/// What work lacks. All figures are bytes.
#[derive(Clone, Copy, Debug)]
pub enum Lack {
    Budget {
        needed: u64,
        budget: u64,
    },
    /// Of a GPU's own memory.
    Device {
        needed: u64,
        limit: u64,
    },
    /// It exceeds a binding or the roots of its primes, so no budget would be enough.
    Length {
        budget: u64,
    },
}

/// Why an attempt on a GPU stopped, although nothing is wrong with the work or the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Setback {
    #[error("out of memory")]
    Full,
    #[error("its shaders are not compiled yet")]
    Cold,
}

impl Lack {
    /// Of this and of how another way has ended, the one that asks for less.
    pub fn or_lesser(self, other: Stop) -> Stop {
        let is_less = match (self, &other) {
            (Self::Budget { needed, .. }, &Stop::Unfit(Self::Budget { needed: more, .. }))
            | (Self::Device { needed, .. }, &Stop::Unfit(Self::Device { needed: more, .. })) => needed < more,
            (_, Stop::Unfit(Self::Length { .. })) => true,
            _ => false,
        };
        if is_less { Stop::Unfit(self) } else { other }
    }
}

impl Stop {
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::Failed(Error::invalid(message))
    }

    pub fn device(cause: impl Into<String>) -> Self {
        Self::Failed(Error::Device(cause.into()))
    }

    pub fn no_adapter(cause: impl Into<String>) -> Self {
        Self::Failed(Error::NoAdapter(cause.into()))
    }

    /// For one that is kept, and met again. Any error in it becomes the device's.
    pub fn repeated(&self) -> Self {
        match *self {
            Self::Unfit(lack) => Self::Unfit(lack),
            Self::Refused(bytes) => Self::Refused(bytes),
            Self::Setback(setback) => Self::Setback(setback),
            Self::CardsTaken => Self::CardsTaken,
            Self::Interrupted => Self::Interrupted,
            Self::Failed(Error::Device(ref cause)) => Self::device(cause),
            Self::Failed(ref other) => Self::device(other.to_string()),
        }
    }

    pub fn is_lack_of_memory(&self) -> bool {
        matches!(self, Self::Unfit(_) | Self::Refused(_))
    }

    /// Whether the CPU can take the work over.
    pub fn is_device_fault(&self) -> bool {
        matches!(self, Self::Setback(_) | Self::CardsTaken)
            || matches!(self, Self::Failed(error) if error.is_device_fault())
    }

    /// For one in a piece of the result that starts at `start`.
    pub fn shifted(self, start: usize) -> Self {
        if let Self::Failed(error) = self { error.shifted(start).into() } else { self }
    }
}

impl std::fmt::Display for Stop {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Failed(error) => error.fmt(formatter),
            other => Error::from(other.repeated()).fmt(formatter),
        }
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Setback> for Stop {
    fn from(setback: Setback) -> Self {
        Self::Setback(setback)
    }
}

impl From<std::io::Error> for Stop {
    fn from(error: std::io::Error) -> Self {
        Self::Failed(Error::Io(error))
    }
}

#[doc(hidden)]
impl From<Stop> for Error {
    #[cold]
    fn from(stop: Stop) -> Self {
        let (needed, budget, is_device) = match stop {
            Stop::Failed(error) => return error,
            Stop::Setback(setback) => return Self::Device(setback.to_string()),
            Stop::CardsTaken => return Self::NoAdapter("other ranks have them all".into()),
            // Only the closure of `run_async` sees this.
            Stop::Interrupted => return Self::Cancelled,
            Stop::Refused(needed) => (needed, None, false),
            Stop::Unfit(Lack::Budget { needed, budget }) => (needed, Some(budget), false),
            Stop::Unfit(Lack::Device { needed, limit }) => (needed, Some(limit), true),
            Stop::Unfit(Lack::Length { budget }) => (u64::MAX, Some(budget), false),
        };
        Self::Memory { needed, budget, is_device }
    }
}
