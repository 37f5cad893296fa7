//! The form in which a GPU returns the f64 that it has rounded from integers: strips of terms, each followed by some sums.
//! Sum j of a strip stands for what rounding has taken from its terms j, j + [`SUMS`], and so on. With those sums the
//! check of the integers stays exact.

pub const SUMS: usize = 64;
pub const TERMS_PER_SUM: usize = 64;
pub const STRIP_TERMS: usize = SUMS * TERMS_PER_SUM;
/// A sum has four words.
pub const STRIP_WORDS: usize = 2 * STRIP_TERMS + 4 * SUMS;
/// The words of what a term loses, each of which has a weight of its own.
pub const ERROR_WORDS: usize = 3;
