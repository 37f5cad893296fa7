//! The one error type.

/// What the library's fallible calls return.
pub type Result<T, E = Error> = std::result::Result<T, E>;

const OUT_OF_MEMORY: &str = "out of memory";
const COLD: &str = "its shaders are not compiled yet";

/// Why there is no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An operand holds a NaN or an infinity.
    #[error("coefficient {index} of the {} operand is NaN or infinite", if *.operand == 0 { "first" } else { "second" })]
    #[non_exhaustive]
    NotFinite {
        /// 0 for the first operand, 1 for the second.
        operand: usize,
        /// The first such coefficient.
        index: usize,
    },
    /// The result lies beyond the range of the coefficient type.
    #[error("coefficient {index} of the result does not fit {type_name}")]
    #[non_exhaustive]
    Overflow {
        /// The first such coefficient, or in a power or a product of many polynomials of floats, any one.
        index: usize,
        /// The coefficient type.
        type_name: &'static str,
    },
    /// The result of a division is no integer.
    #[error("coefficient {index} of the result is a fraction, which only a ring of rationals holds")]
    #[non_exhaustive]
    NotWhole {
        /// The first such coefficient.
        index: usize,
    },
    /// Every term of a divisor is zero.
    #[error("division by the zero polynomial")]
    DivisionByZero,
    /// The work must divide by a value that shares a factor with the modulus: the constant term of a series, the leading
    /// term of a divisor, or the difference of two points.
    #[error("this must divide by {value}, which has no inverse modulo {modulus}")]
    #[non_exhaustive]
    NotInvertible {
        /// The value, reduced.
        value: u64,
        /// The ring's modulus.
        modulus: u128,
    },
    /// The same for a modulus above 2^64.
    #[error("this must divide by {value}, which has no inverse modulo {modulus}")]
    #[non_exhaustive]
    NotInvertibleWide {
        /// The value, reduced.
        value: Box<num_bigint::BigUint>,
        /// The ring's modulus.
        modulus: Box<num_bigint::BigUint>,
    },
    /// Two points of an interpolation are equal, once reduced.
    #[error("points {first} and {second} are equal, and interpolation needs distinct points")]
    #[non_exhaustive]
    RepeatedPoint {
        /// The index of the earlier one.
        first: usize,
        /// The index of the first point that repeats an earlier one.
        second: usize,
    },
    /// The arguments do not describe an operation that exists.
    #[error("{0}")]
    InvalidArgument(String),
    /// A length exceeds what this machine can address.
    #[error("the result would be longer than this machine can address")]
    TooLarge,
    /// The work needs more memory than the budget allows or the system gives.
    #[error("this needs {} of working memory, but {}", mebibytes(*.needed), match .budget {
        Some(budget) => format!("the budget is {}", mebibytes(*budget)),
        None => "the system refused it".into(),
    })]
    #[non_exhaustive]
    Memory {
        /// Bytes needed.
        needed: u64,
        /// The budget in bytes, if that is what stood in the way.
        budget: Option<u64>,
    },
    /// No adapter can run the shaders.
    #[error("no GPU adapter: {0}")]
    NoAdapter(String),
    /// The device ran out of memory, refused a command, was lost or timed out.
    #[error("the GPU failed: {0}")]
    Device(String),
    /// What the device returned is not the right result.
    #[error("the GPU returned a wrong result, which the check on the CPU refused")]
    CheckFailed,
    /// A product across several ranks is not the right one.
    #[error("the check across the ranks refused the result: an exchange was corrupted, or a rank is faulty")]
    Corrupted,
    /// A product across several ranks failed on another, which returns the error itself.
    #[error("rank {rank} failed: {cause}")]
    #[non_exhaustive]
    Rank {
        /// The lowest that failed.
        rank: usize,
        /// Its error, in words.
        cause: String,
        /// What [`Error::is_bad_input`] says of that.
        is_bad_input: bool,
    },
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// A source, the output or a scratch file failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl Error {
    /// Whether the operands or arguments are at fault, so that no other machine or back end would do better.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Rank { is_bad_input, .. } => *is_bad_input,
            Self::Memory { .. } | Self::Corrupted | Self::Cancelled | Self::Io(_) => false,
            other => !other.is_device_fault(),
        }
    }

    /// Whether the CPU can take the work over.
    pub(crate) fn is_device_fault(&self) -> bool {
        matches!(self, Self::NoAdapter(_) | Self::Device(_) | Self::CheckFailed)
    }

    pub(crate) fn device_full() -> Self {
        Self::Device(OUT_OF_MEMORY.into())
    }

    pub(crate) fn is_device_full(&self) -> bool {
        matches!(self, Self::Device(cause) if cause == OUT_OF_MEMORY)
    }

    pub(crate) fn device_cold() -> Self {
        Self::Device(COLD.into())
    }

    pub(crate) fn is_device_cold(&self) -> bool {
        matches!(self, Self::Device(cause) if cause == COLD)
    }

    /// Of this refusal for want of memory and the error of another way, the one that asks for less.
    pub(crate) fn or_lesser(self, other: Self) -> Self {
        match (&self, &other) {
            (Self::Memory { needed, .. }, Self::Memory { needed: more, budget: Some(_) }) if needed < more => self,
            _ => other,
        }
    }

    /// For an error in a piece of the result that starts at `start`.
    pub(crate) fn shifted(self, start: usize) -> Self {
        match self {
            Self::Overflow { index, type_name } => Self::Overflow { index: start + index, type_name },
            Self::NotWhole { index } => Self::NotWhole { index: start + index },
            other => other,
        }
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::InvalidArgument(message.into())
    }
}

fn mebibytes(bytes: u64) -> String {
    if bytes < 1 << 20 { format!("{bytes} bytes") } else { format!("{} MiB", bytes.div_ceil(1 << 20)) }
}
