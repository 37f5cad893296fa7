//! Changes the basis of a polynomial from the powers of x to that of Lin, Chung and Han, and back.
//!
//! Let s_0 = x and s_(k + 1) = s_k^2 + s_k. Element i of that basis is the product of s_k over the bits k of i. If k is a
//! power of two, s_k is x^(2^k) + x, and s_(k + j) is s_j of s_k. So a polynomial is expanded in the powers of s_k, which
//! takes only sums, and then both the coefficients of that expansion and the expansion itself are converted.

use crate::cpu::simd::{InstructionSet, vectorized};
use crate::runtime::threads::{both, pieces, worth_sharing};

/// Polynomials of up to 2 to this power single terms have loops of fixed lengths.
const UNROLLED_LOG_LEN: u32 = 8;

#[derive(Clone, Copy)]
pub struct Conversion {
    pub set: InstructionSet,
    pub is_inverse: bool,
}

#[inline(always)]
fn add(sums: &mut [u64], terms: &[u64]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum ^= term;
    }
}

/// Leaves the remainder by x^half + x^`shift` in the lower half and the quotient in the upper, or undoes that.
#[inline(always)]
fn divide(is_inverse: bool, terms: &mut [u64], shift: usize, add: impl Fn(&mut [u64], &[u64])) {
    let (low, high) = terms.split_at_mut(terms.len() / 2);
    let (body, top) = high.split_at_mut(high.len() - shift);
    if !is_inverse {
        add(&mut body[..shift], top);
    }
    add(&mut low[shift..], body);
    if is_inverse {
        add(&mut body[..shift], top);
    }
}

/// Those of a polynomial of 256 single terms, each as the terms that it divides and its shift, in order. A step whose
/// unit is a multiple of 16 treats so many polynomials at once.
macro_rules! unrolled_steps {
    ($each:ident) => {
        $each! { (256, 8) (128, 4) (64, 2) (32, 1) (256, 32) (128, 16) (256, 64) (64, 16) (16, 2) (8, 1) (16, 4) (4, 1) }
    };
}

#[inline(always)]
#[expect(clippy::redundant_closure, reason = "only a closure can be forced inline where it is passed")]
fn divide_each<const LEN: usize, const SHIFT: usize>(is_inverse: bool, terms: &mut [u64]) {
    for terms in terms.as_chunks_mut::<LEN>().0 {
        divide(
            is_inverse,
            terms,
            SHIFT,
            #[inline(always)]
            |sums, terms| add(sums, terms),
        );
    }
}

impl Conversion {
    /// Of a polynomial whose length is a power of two, and at least 256.
    pub fn run(self, terms: &mut [u64]) {
        self.convert(terms, terms.len().ilog2());
    }

    /// Of one with 2^`log_len` terms, each of which may be many words.
    fn convert(self, words: &mut [u64], log_len: u32) {
        if (words.len(), log_len) == (1 << UNROLLED_LOG_LEN, UNROLLED_LOG_LEN) {
            return self.unrolled(words);
        } else if log_len <= 1 {
            return;
        }
        let low = 1 << (log_len - 1).ilog2();
        let run = words.len() >> (log_len - low);
        if !self.is_inverse {
            self.expand(words, run, low);
        }
        // The two conversions act on different indices, so their order does not matter.
        self.convert(words, log_len - low);
        pieces(words, run, |_, words| words.chunks_mut(run).for_each(|words| self.convert(words, low)));
        if self.is_inverse {
            self.expand(words, run, low);
        }
    }

    /// In the powers of s_k, with coefficients of `run` words.
    fn expand(self, words: &mut [u64], run: usize, k: u32) {
        if words.len() == run {
            return;
        }
        let (half, share) = (words.len() / 2, worth_sharing::<u32>(words.len()));
        let step = |words: &mut [u64]| {
            let add_piece = |sums: &mut [u64], terms: &[u64]| vectorized!(self.set, add(sums, terms));
            divide(self.is_inverse, words, half >> k, |sums, terms| match share {
                true => pieces(sums, 1, |first, sums| add_piece(sums, &terms[first..])),
                false => add_piece(sums, terms),
            });
        };
        if !self.is_inverse {
            step(words);
        }
        let (low, high) = words.split_at_mut(half);
        both(share, &mut || self.expand(low, run, k), &mut || self.expand(high, run, k));
        if self.is_inverse {
            step(words);
        }
    }

    fn unrolled(self, terms: &mut [u64]) {
        macro_rules! forwards {
            ($(($len:literal, $shift:literal))*) => { $(divide_each::<$len, $shift>(false, terms);)* };
        }
        macro_rules! backwards {
            () => {};
            (($len:literal, $shift:literal) $($rest:tt)*) => {
                backwards!($($rest)*);
                divide_each::<$len, $shift>(true, terms);
            };
        }
        vectorized!(self.set, {
            if self.is_inverse {
                unrolled_steps!(backwards);
            } else {
                unrolled_steps!(forwards);
            }
        });
    }
}
