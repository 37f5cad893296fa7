//! Rings whose coefficients lie in an extension of a prime field.

use super::{Coefficient, Engine, Ring};
use crate::error::{Error, Result};
use crate::lanes::{ExtensionField, Modulus};
use crate::lean::vec_of;
use crate::lowering::{FieldElement, Residue, Rules, U256, Whole};
use crate::runtime::thresholds::MAX_FIELD_DEGREE;
use num_bigint::BigInt;

/// The types that can hold an element of an extension field: [`FieldElement`], the unsigned integers and [`BigInt`].
///
/// For p = 2, bit i of an integer is the coefficient of y^i. For an odd p, an integer has the bytes of a
/// [`FieldElement`]: 32 bits for each residue, or 64 if p is above 2^32, starting from the lowest.
pub trait FieldCoefficient: Coefficient + Holding {}

/// The private half of [`FieldCoefficient`].
pub trait Holding {
    #[doc(hidden)]
    const BITS: u64;
    /// How many it has, if it keeps them apart.
    #[doc(hidden)]
    const RESIDUES: Option<usize> = None;
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl FieldCoefficient for $type {}

        impl Holding for $type {
            const BITS: u64 = Self::RESIDUE_BITS;
        }
    )*};
}
integers!(u8, u16, u32, u64, u128, U256, BigInt);

impl<R: Residue, const D: usize> FieldCoefficient for FieldElement<R, D> {}

impl<R: Residue, const D: usize> Holding for FieldElement<R, D> {
    const BITS: u64 = 8 * size_of::<Self>() as u64;
    const RESIDUES: Option<usize> = Some(D);
}

fn field_of(p: u64, f: &[i128]) -> Result<ExtensionField> {
    let base = Modulus::new(p.into()).ok().filter(Modulus::is_prime);
    let base =
        base.ok_or_else(|| Error::invalid(format!("an extension field needs a prime modulus, and {p} is not prime")))?;
    let mut terms = vec_of(f.iter().map(|term| term.rem_euclid(p.into()) as u64));
    while terms.pop_if(|last| *last == 0).is_some() {}
    let most = if p == 2 { u64::BITS as usize } else { MAX_FIELD_DEGREE };
    Err(Error::invalid(match terms[..] {
        [] | [_] => format!("the field polynomial is constant modulo {p}, and its degree must be at least 1"),
        [ref low @ .., 1] if low.len() <= most => return Ok(ExtensionField::new(base, low)),
        [ref low @ .., 1] => {
            format!("the field polynomial has the degree {}, and modulo {p} the limit is {most}", low.len())
        }
        [.., last] => format!("the field polynomial must be monic, but its leading coefficient is {last}"),
    }))
}

impl Engine {
    /// The ring of polynomials with coefficients in GF(`p`)\[y\]/F. `f` has the terms of F, lowest degree first. F must be
    /// monic, with a degree of at most 64 for p = 2, and otherwise at most 4096.
    ///
    /// F need not be irreducible. If it is not, only an operation that needs an inverse which does not exist fails. The
    /// ring has all operations but transforms, [`verify`](Ring::verify) and products across ranks.
    ///
    /// ```
    /// use polymul::{Engine, FieldElement};
    ///
    /// // The field of AES.
    /// let bytes = Engine::default().ring_field::<u8>(2, &[1, 1, 0, 1, 1, 0, 0, 0, 1])?;
    /// assert_eq!(bytes.multiply(&[0x57, 1], &[0x83])?, [0xc1, 0x83]);
    /// // BabyBear's quartic field, in which y^4 is 11.
    /// let quartic = Engine::default().ring_field(15 << 27 | 1, &[-11, 0, 0, 0, 1])?;
    /// let y_squared = [FieldElement([0u32, 0, 1, 0])];
    /// assert_eq!(quartic.multiply(&y_squared, &y_squared)?, [FieldElement([11, 0, 0, 0])]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn ring_field<T: FieldCoefficient>(&self, p: u64, f: &[i128]) -> Result<Ring<T>> {
        let field = field_of(p, f)?;
        let (bits, degree) = (field.bits() as u64, field.degree());
        if bits > T::BITS
            || T::RESIDUES.is_some_and(|residues| field.is_binary() || (residues, T::BITS) != (degree, bits))
        {
            return Err(Error::invalid(match field.is_binary() {
                true => format!("an element of this field needs an unsigned integer of at least {bits} bits"),
                false => format!(
                    "an element of this field needs the type FieldElement<u{}, {degree}>",
                    32 * field.base.width()
                ),
            }));
        }
        Ok(self.ring_with(Rules { field: Some(field.into()), ..Rules::default() }))
    }
}
