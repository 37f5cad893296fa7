//! Reinterprets Plonky3's field elements as the machine words that store them.
//!
//! BabyBear and KoalaBear are stored in Montgomery form, which a transform preserves. Goldilocks may be unreduced.

use std::mem::ManuallyDrop;

use p3_field::{PrimeField64, TwoAdicField};

/// BabyBear, KoalaBear or Goldilocks. No other type can implement it.
pub trait Field: TwoAdicField + PrimeField64 + Transparent {}

/// # Safety
/// The type is `repr(transparent)` over its word, and any word below the prime is a value of it.
pub unsafe trait Transparent {
    #[doc(hidden)]
    type Word: polymul::Integer;
}

macro_rules! fields {
    ($($field:ty: $word:ty),*) => {$(
        impl Field for $field {}

        // SAFETY: Plonky3 declares these so, for its own vector code.
        unsafe impl Transparent for $field {
            type Word = $word;
        }

        const _: () = assert!(size_of::<$field>() == size_of::<$word>() && align_of::<$field>() == align_of::<$word>());
    )*};
}
fields!(p3_baby_bear::BabyBear: u32, p3_koala_bear::KoalaBear: u32, p3_goldilocks::Goldilocks: u64);

/// # Safety
/// The two types have one layout, and each value is one of `B`.
unsafe fn recast<A, B>(values: Vec<A>) -> Vec<B> {
    let mut values = ManuallyDrop::new(values);
    // SAFETY: the allocation has the layout of as many `B`, and nothing else owns it.
    unsafe { Vec::from_raw_parts(values.as_mut_ptr().cast(), values.len(), values.capacity()) }
}

pub fn into_words<F: Field>(values: Vec<F>) -> Vec<F::Word> {
    // SAFETY: each is its word.
    unsafe { recast(values) }
}

/// # Safety
/// Every word is below the prime.
pub unsafe fn from_words<F: Field>(words: Vec<F::Word>) -> Vec<F> {
    // SAFETY: such a word is a value of the field.
    unsafe { recast(words) }
}
