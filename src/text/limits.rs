//! Limits that keep a short text from asking for much time or memory. docs/file-formats.md lists them.

/// The highest power of the variable in an expression. A fuzzer would spend its time filling in the zeros.
#[allow(unexpected_cfgs)]
pub const MAX_DEGREE: usize = if cfg!(fuzzing) { 1000 } else { 100_000_000 };
/// The most zeros that an exponent may add to an integer, as in `1e10000`.
pub const MAX_INTEGER_EXPONENT: usize = 10_000;
/// The most bits that the products and powers in an expression may come to, all together.
#[allow(unexpected_cfgs)]
pub const MAX_EXPRESSION_BITS: u64 = if cfg!(fuzzing) { 1 << 16 } else { 1 << 33 };
/// The same in a flag's value,
pub const MAX_FLAG_BITS: u64 = 1 << 23;
/// and in an exponent.
pub const MAX_EXPONENT_BITS: u64 = 1 << 12;
/// In those counts, a coefficient takes this many bits beside its own.
pub const COEFFICIENT_BITS: f64 = 256.0;
/// The deepest nesting of brackets and exponents in an expression.
pub const MAX_NESTING: usize = 64;
/// Fractions that nobody asked to keep are rounded at once in an expression of more bits than this.
pub const MAX_FRACTION_EXPRESSION_BITS: u64 = 1 << 24;
