//! A polynomial that knows its ring, with operators.

use super::division::trimmed;
use super::{Coefficient, Engine, Ring};
use crate::error::{Error, Result};
use std::ops;

/// A polynomial and its ring. Its operators call the methods of [`Ring`], on values or on references.
///
/// `parse` and `From<Vec<T>>` give a polynomial without a modulus, on a shared engine with the default settings. For any other
/// ring, use [`Ring::parse`] or [`Ring::polynomial`].
///
/// ```
/// use polymul::{Engine, Polynomial};
///
/// let a: Polynomial<i64> = "(x + 1)^2".parse()?;
/// assert_eq!((&a * &a - Polynomial::from(vec![1])).to_string(), "x^4+4x^3+6x^2+4x");
///
/// let ring = Engine::default().ring_mod::<u32>(17)?;
/// let (b, f) = (ring.parse("3x - 1")?, ring.parse("x^2 + 1")?);
/// assert_eq!((&b * &b % f).coefficients(), [9, 11]);
/// # Ok::<(), polymul::Error>(())
/// ```
///
/// # Panics
///
/// Like those of Rust's integers, an operator panics if the type cannot hold the result, or if the divisor is zero. A quotient of
/// integers that has fractions is such a result, and a divisor whose leading term has no inverse counts as zero. An operator also
/// panics if its operands have different moduli. The `checked_` methods return these errors instead, and also those of an engine
/// that fails or has too little memory, on which an operator panics too.
#[derive(Clone, Debug)]
pub struct Polynomial<T> {
    /// Reduced, and the last is not zero.
    terms: Vec<T>,
    ring: Ring<T>,
}

impl<T: Coefficient> Ring<T> {
    /// The polynomial of this ring that has these coefficients, lowest degree first. They need not be reduced.
    pub fn polynomial(&self, coefficients: Vec<T>) -> Result<Polynomial<T>> {
        T::validate(&coefficients, 0, 0)?;
        Ok(self.holding(if self.rules.has_modulus() { self.reduced(&coefficients)? } else { coefficients }))
    }

    fn holding(&self, reduced: Vec<T>) -> Polynomial<T> {
        Polynomial { terms: trimmed(reduced), ring: self.clone() }
    }
}

impl<T: Coefficient> From<Vec<T>> for Polynomial<T> {
    fn from(coefficients: Vec<T>) -> Self {
        Engine::shared().ring().holding(coefficients)
    }
}

impl<T: Coefficient> Polynomial<T> {
    /// The coefficients, lowest degree first. The last is not zero, so the zero polynomial has none.
    pub fn coefficients(&self) -> &[T] {
        &self.terms
    }

    /// The same, as a vector.
    pub fn into_coefficients(self) -> Vec<T> {
        self.terms
    }

    /// Its ring, which has all the other operations.
    pub fn ring(&self) -> &Ring<T> {
        &self.ring
    }

    /// The degree, or `None` for the zero polynomial.
    pub fn degree(&self) -> Option<usize> {
        self.terms.len().checked_sub(1)
    }

    /// The value at a point.
    pub fn evaluate(&self, point: T) -> Result<T> {
        self.ring.evaluate(&self.terms, &[point]).map(|mut values| values.remove(0))
    }

    fn with(&self, other: &Self, operation: impl FnOnce(&Ring<T>, &[T], &[T]) -> Result<Vec<T>>) -> Result<Self> {
        if self.ring.rules != other.ring.rules {
            return Err(Error::invalid("the polynomials belong to different rings"));
        }
        operation(&self.ring, &self.terms, &other.terms).map(|terms| self.ring.holding(terms))
    }

    /// `self + other`, or the error.
    pub fn checked_add(&self, other: &Self) -> Result<Self> {
        self.with(other, Ring::add)
    }

    /// `self - other`, or the error.
    pub fn checked_sub(&self, other: &Self) -> Result<Self> {
        self.with(other, Ring::sub)
    }

    /// `self * other`, or the error.
    pub fn checked_mul(&self, other: &Self) -> Result<Self> {
        self.with(other, Ring::multiply)
    }

    /// `self / other`, or the error. It is the quotient of [`Ring::div_rem`].
    pub fn checked_div(&self, other: &Self) -> Result<Self> {
        self.with(other, |ring, a, b| Ok(ring.div_rem(a, b)?.0))
    }

    /// `self % other`, or the error. It is the remainder of [`Ring::div_rem`].
    pub fn checked_rem(&self, other: &Self) -> Result<Self> {
        self.with(other, |ring, a, b| Ok(ring.div_rem(a, b)?.1))
    }

    /// `-self`, or the error.
    pub fn checked_neg(&self) -> Result<Self> {
        self.with(self, |ring, a, _| ring.sub(&[], a))
    }
}

/// Two polynomials are equal if their rings and their coefficients are. The engines may differ.
impl<T: Coefficient> PartialEq for Polynomial<T> {
    fn eq(&self, other: &Self) -> bool {
        self.ring.rules == other.ring.rules && self.terms == other.terms
    }
}

impl<T: Coefficient + Eq> Eq for Polynomial<T> {}

#[track_caller]
fn or_panic<T>(outcome: Result<T>) -> T {
    match outcome {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $assigning:ident $assign:ident $checked:ident;)*) => {$(
        operators!($trait $method $assigning $assign $checked: Polynomial<T>);
        operators!($trait $method $assigning $assign $checked: &Polynomial<T>);
    )*};
    ($trait:ident $method:ident $assigning:ident $assign:ident $checked:ident: $right:ty) => {
        impl<T: Coefficient> ops::$trait<$right> for &Polynomial<T> {
            type Output = Polynomial<T>;

            #[track_caller]
            fn $method(self, other: $right) -> Polynomial<T> {
                or_panic(self.$checked(&other))
            }
        }

        impl<T: Coefficient> ops::$trait<$right> for Polynomial<T> {
            type Output = Self;

            #[track_caller]
            fn $method(self, other: $right) -> Self {
                or_panic(self.$checked(&other))
            }
        }

        impl<T: Coefficient> ops::$assigning<$right> for Polynomial<T> {
            #[track_caller]
            fn $assign(&mut self, other: $right) {
                *self = or_panic(self.$checked(&other));
            }
        }
    };
}

operators! {
    Add add AddAssign add_assign checked_add;
    Sub sub SubAssign sub_assign checked_sub;
    Mul mul MulAssign mul_assign checked_mul;
    Div div DivAssign div_assign checked_div;
    Rem rem RemAssign rem_assign checked_rem;
}

impl<T: Coefficient> ops::Neg for &Polynomial<T> {
    type Output = Polynomial<T>;

    #[track_caller]
    fn neg(self) -> Polynomial<T> {
        or_panic(self.checked_neg())
    }
}

impl<T: Coefficient> ops::Neg for Polynomial<T> {
    type Output = Self;

    #[track_caller]
    fn neg(self) -> Self {
        -&self
    }
}
