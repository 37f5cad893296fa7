//! The library's error type.

/// What the library's fallible calls return.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The reason why an operation failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An operand holds a NaN or an infinity.
    #[error("coefficient {index} of the {} operand is NaN or infinite", if *.operand == 0 { "first" } else { "second" })]
    #[non_exhaustive]
    NotFinite {
        /// 0 for the first operand, 1 for the second.
        operand: usize,
        /// The index of the first such coefficient.
        index: usize,
    },
    /// The result lies beyond the range of the coefficient type.
    #[error("coefficient {index} of the result does not fit {type_name}")]
    #[non_exhaustive]
    Overflow {
        /// The index of the first coefficient that does not fit. A quotient of floats is made from its highest term
        /// down, so in a long one it is the highest. In a vast power of floats modulo a polynomial it may be any.
        index: usize,
        /// The coefficient type.
        type_name: &'static str,
    },
    /// In a ring of integers, a division gave a coefficient that is not an integer.
    #[error("coefficient {index} of the result is a fraction, which only a ring of rationals holds")]
    #[non_exhaustive]
    NotWhole {
        /// The index of the first such coefficient.
        index: usize,
    },
    /// Every term of a divisor is zero.
    #[error("division by the zero polynomial")]
    DivisionByZero,
    /// The operation must divide by a value that shares a factor with the modulus, and so has no inverse. The value is
    /// the constant term of a series, the leading term of a divisor, or the difference of two points.
    #[error("this must divide by {value}, which has no inverse modulo {modulus}")]
    #[non_exhaustive]
    NotInvertible {
        /// The value, reduced.
        value: u64,
        /// The ring's modulus.
        modulus: u128,
    },
    /// Like [`NotInvertible`](Self::NotInvertible), for a modulus above 2^64.
    #[error("this must divide by {value}, which has no inverse modulo {modulus}")]
    #[non_exhaustive]
    NotInvertibleWide {
        /// The value, reduced.
        value: Box<num_bigint::BigUint>,
        /// The ring's modulus.
        modulus: Box<num_bigint::BigUint>,
    },
    /// Two interpolation points are equal, after reduction by the modulus if there is one.
    #[error("points {first} and {second} are equal, and interpolation needs distinct points")]
    #[non_exhaustive]
    RepeatedPoint {
        /// The index of the earlier of the two points.
        first: usize,
        /// The index of the first point that repeats an earlier one.
        second: usize,
    },
    /// The arguments do not describe a valid operation. The message says why.
    #[error("{0}")]
    InvalidArgument(String),
    /// A length exceeds what this machine can address.
    #[error("the result would be longer than this machine can address")]
    TooLarge,
    /// The work needs more memory than the budget allows or the system gives.
    #[error("{}", lack_of_memory(*.needed, *.budget, *.is_device))]
    #[non_exhaustive]
    Memory {
        /// The bytes that the work needed when it was refused. A later step may need more.
        needed: u64,
        /// The budget in bytes, or `None` if it was the system that refused the memory.
        budget: Option<u64>,
        /// Whether both figures are of a GPU's own memory, which
        /// [`device_memory`](crate::EngineBuilder::device_memory) limits.
        is_device: bool,
    },
    /// No adapter can run the shaders.
    #[error("no GPU adapter: {0}")]
    NoAdapter(String),
    /// The device ran out of memory, refused a command, was lost or timed out.
    #[error("the GPU failed: {0}")]
    Device(String),
    /// A result from the GPU failed the check on the CPU.
    #[error("the GPU returned a wrong result, which the check on the CPU refused")]
    CheckFailed,
    /// A product computed across several MPI ranks failed its check.
    #[error("the check across the ranks refused the result: an exchange was corrupted, or a rank is faulty")]
    Corrupted,
    /// A product across several MPI ranks failed on another rank. That rank returns the original error.
    #[error("rank {rank} failed: {cause}")]
    #[non_exhaustive]
    Rank {
        /// The lowest rank that failed.
        rank: usize,
        /// The message of that rank's error.
        cause: String,
        /// The value of [`Error::is_bad_input`] for that rank's error.
        is_bad_input: bool,
    },
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// Reading a [`Source`](crate::Source), writing the output or using a scratch file failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl Error {
    /// Whether the operands or arguments caused the error, so that another machine or back end would fail too.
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

fn lack_of_memory(needed: u64, budget: Option<u64>, is_device: bool) -> String {
    let size = |bytes: u64, round: fn(u64, u64) -> u64| match bytes {
        ..0x10_0000 => format!("{bytes} bytes"),
        _ => format!("{} MiB", round(bytes, 1 << 20)),
    };
    let kind = if is_device { "the GPU's" } else { "working" };
    // They are rounded apart, so that they never look equal.
    match (size(needed, u64::div_ceil), budget.map(|bytes| size(bytes, std::ops::Div::div))) {
        _ if needed == u64::MAX => "this is too large for the memory, however it is divided".into(),
        (needed, Some(budget)) => format!("this needs {needed} of {kind} memory, but the budget is {budget}"),
        (needed, None) => format!("this needs {needed} of {kind} memory, but the system refused it"),
    }
}
