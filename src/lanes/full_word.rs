//! Primes below 2^32, and below 2^64.

use super::arithmetic::inverse_of_odd;
use super::{Arithmetic, Field, Modular, Montgomery};

/// Montgomery's arithmetic for a prime that may fill its word, so that no sum may be formed before it is reduced.
macro_rules! full_word_field {
    ($name:ident: $word:ident, $double:ident) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct $name {
            pub p: $word,
            /// p^-1 modulo the radix.
            pub inverse: $word,
            root: $word,
            radix_squared: $word,
        }

        impl Arithmetic for $name {
            type Value = $word;
            #[inline(always)]
            fn add(self, x: $word, y: $word) -> $word {
                self.sub(x, self.p.wrapping_sub(y))
            }
            /// `y` may be p.
            #[inline(always)]
            fn sub(self, x: $word, y: $word) -> $word {
                x.wrapping_sub(y).wrapping_add(std::hint::select_unpredictable(x < y, self.p, 0))
            }
            #[inline(always)]
            fn mul(self, x: $word, y: $word) -> $word {
                self.unscaled_product(self.montgomery(x), y)
            }
        }

        impl Modular for $name {
            #[inline(always)]
            fn is_reduced(self, value: $word) -> bool {
                value < self.p
            }
            #[inline(always)]
            fn factor(self, value: $word) -> $word {
                self.montgomery(value)
            }
            #[inline(always)]
            fn times(self, factor: $word, value: $word) -> $word {
                self.unscaled_product(factor, value)
            }
            #[inline(always)]
            fn largest(self) -> $word {
                self.p.wrapping_sub(1)
            }
            #[inline(always)]
            fn word(self, word: u32) -> $word {
                self.mul(1, word as $word)
            }
        }

        impl Montgomery for $name {
            #[inline(always)]
            fn montgomery(self, x: $word) -> $word {
                self.unscaled_product(self.radix_squared, x)
            }
            /// Only `x` must be reduced. The multiple of p has the product's low word, and both high words are below p.
            #[inline(always)]
            fn unscaled_product(self, x: $word, y: $word) -> $word {
                let product = $double::from(x) * $double::from(y);
                let multiple = $double::from((product as $word).wrapping_mul(self.inverse)) * $double::from(self.p);
                self.sub((product >> Self::BITS) as $word, (multiple >> Self::BITS) as $word)
            }
        }

        impl Field for $name {
            const BITS: u32 = $word::BITS;

            fn with_root(prime: u64, root: u64) -> Self {
                let radix_squared = (((1u128 << Self::BITS) % u128::from(prime)).pow(2) % u128::from(prime)) as $word;
                Self { p: prime as $word, inverse: inverse_of_odd(prime) as $word, root: root as $word, radix_squared }
            }
            fn root(self) -> $word {
                self.root
            }
            #[inline(always)]
            fn half_of(self, x: $word) -> $word {
                (x >> 1) + ((x & 1).wrapping_neg() & (self.p / 2 + 1))
            }
        }
    };
}
full_word_field!(Prime32: u32, u64);
full_word_field!(Prime64: u64, u128);
