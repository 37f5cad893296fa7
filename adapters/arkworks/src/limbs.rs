//! Converts arkworks field elements to limbs: either as a view of their Montgomery form, or as copies in plain form.

use ark_ff::{BigInteger, Fp256, MontBackend, MontConfig, PrimeField};
use polymul::{BigUint, Engine, Ring, U256};

pub type Element<C> = Fp256<MontBackend<C, 4>>;

/// An element holds four limbs and nothing else, so at their size they are all of it.
const fn assert_layout<C: MontConfig<4>>() {
    assert!(size_of::<Element<C>>() == size_of::<U256>() && align_of::<Element<C>>() == align_of::<U256>());
}

pub fn as_limbs<C: MontConfig<4>>(elements: &[Element<C>]) -> &[U256] {
    const { assert_layout::<C>() };
    // SAFETY: both types are just four limbs.
    unsafe { std::slice::from_raw_parts(elements.as_ptr().cast(), elements.len()) }
}

pub fn as_limbs_mut<C: MontConfig<4>>(elements: &mut [Element<C>]) -> &mut [U256] {
    const { assert_layout::<C>() };
    // SAFETY: both types are just four limbs, and safe code may set those of an element to anything.
    unsafe { std::slice::from_raw_parts_mut(elements.as_mut_ptr().cast(), elements.len()) }
}

/// The field has at most 256 bits.
pub fn plain<F: PrimeField>(element: F) -> U256 {
    let integer = element.into_bigint();
    U256(std::array::from_fn(|index| integer.as_ref().get(index).copied().unwrap_or(0)))
}

/// `None` unless it is reduced.
pub fn element<F: PrimeField>(plain: &U256) -> Option<F> {
    let mut integer = F::BigInt::default();
    integer.as_mut().iter_mut().zip(plain.0).for_each(|(to, limb)| *to = limb);
    F::from_bigint(integer)
}

/// An error for a field of more than 256 bits.
pub fn ring<F: PrimeField>(engine: &Engine) -> polymul::Result<Ring<U256>> {
    engine.ring_mod_big(&BigUint::from_bytes_le(&F::MODULUS.to_bytes_le()))
}
