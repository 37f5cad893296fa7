//! Arithmetic on single coefficients without a modulus. An integer result is either exact or an error.

use super::floats;
use crate::error::Error;
use crate::execution::Job;
use crate::lanes::{Format, Real, Sample};
use crate::lean::{Collected, MapBoth, vec_of};
use crate::lowering::fractions::{Fractions, lowest_terms};
use crate::lowering::{BigRational, Element, FieldElement, Residue, U256, no_field};
use crate::reference::textbook::horner;
use crate::runtime::threads::try_each;
use crate::runtime::thresholds::BIG_HORNER_TERMS;
use crate::stop::{Result, Stop};
use num_bigint::BigInt;
use num_complex::Complex;

/// The way from a machine integer to a [`BigInt`], and back if it fits.
pub struct Widening<T> {
    pub widen: fn(&T) -> BigInt,
    pub narrow: fn(&BigInt) -> Option<T>,
}

/// The way from a float to a complex f64, and back.
pub struct Floating<T> {
    pub format: Format,
    pub is_real: bool,
    pub widen: fn(T) -> Complex<f64>,
    pub narrow: fn(Complex<f64>) -> T,
}

impl<T: Scalar> Floating<T> {
    pub fn all(&self, terms: &[T]) -> Vec<Complex<f64>> {
        terms.iter().cloned().map(self.widen).collect()
    }

    /// Refuses a term beyond the range.
    pub fn store(&self, index: usize, term: Complex<f64>, slot: &mut T) -> Result<()> {
        *slot = (self.narrow)(term);
        if term.is_finite() { Ok(()) } else { Err(T::overflow(index)) }
    }
}

/// The private half of [`Coefficient`](crate::Coefficient) that the algebra needs.
pub trait Scalar: Element + num_traits::One {
    #[doc(hidden)]
    const TYPE_NAME: &str;
    #[doc(hidden)]
    const WIDENING: Option<Widening<Self>> = None;
    #[doc(hidden)]
    const FLOATING: Option<Floating<Self>> = None;

    #[doc(hidden)]
    fn checked_sum(x: &Self, y: &Self, subtract: bool) -> Option<Self>;

    #[doc(hidden)]
    fn checked_product(x: &Self, y: &Self) -> Option<Self>;

    #[doc(hidden)]
    fn horner(job: Job, p: &[Self], points: &[Self], values: &mut [Self]) -> Result<()>;

    /// For a type that grows, a lower bound on the base-2 logarithm of a polynomial's 2-norm.
    #[doc(hidden)]
    fn growth(_p: &[Self]) -> f64 {
        0.0
    }

    /// Whether a greatest common divisor is made monic.
    #[doc(hidden)]
    const DIVIDES: bool = false;

    /// The value of a machine integer, if it fits.
    #[doc(hidden)]
    fn to_small(&self) -> Option<i128> {
        None
    }

    /// Those of a [`FieldElement`].
    #[doc(hidden)]
    fn residues(&self) -> Option<Vec<u64>> {
        None
    }

    /// The value, unless this is a float.
    #[doc(hidden)]
    fn to_fraction(&self) -> Option<BigRational> {
        Self::WIDENING.map(|widening| (widening.widen)(self).into())
    }

    /// From a fraction in lowest terms, which is the coefficient of this index. Not for floats.
    #[doc(hidden)]
    fn from_fraction(index: usize, fraction: BigRational) -> Result<Self> {
        let whole = BigInt::from_fraction(index, fraction)?;
        Self::WIDENING.and_then(|widening| (widening.narrow)(&whole)).ok_or_else(|| Self::overflow(index))
    }

    #[doc(hidden)]
    fn overflow(index: usize) -> Stop {
        Error::Overflow { index, type_name: Self::TYPE_NAME }.into()
    }
}

/// `value` gives the value at the point of an index, if it fits.
fn at_each_point<T: Scalar + Send>(
    job: Job,
    values: &mut [T],
    value: &(dyn Fn(usize) -> Option<T> + Sync),
) -> Result<()> {
    let each = job.progress.part(1, values.len());
    try_each(values, 1, &|index, out| {
        out[0] = value(index).ok_or_else(|| T::overflow(index))?;
        each.complete()
    })
}

/// Horner's rule for machine integers, highest first, whose partial sums may be larger than their value.
fn wide_horner(terms: &mut dyn Iterator<Item = BigInt>, point: &BigInt) -> Option<BigInt> {
    /// No sum reaches this many bits at -1, 0 or 1, and at any other point one that does can only grow.
    const HOPELESS_BITS: u64 = 256 + 64;
    let mut value = BigInt::ZERO;
    for term in terms {
        value = Some(value * point + term).filter(|value| value.bits() <= HOPELESS_BITS)?;
    }
    Some(value)
}

macro_rules! machine_integers {
    ($($name:ident),*) => {$(
        impl Scalar for $name {
            const TYPE_NAME: &str = stringify!($name);
            const WIDENING: Option<Widening<Self>> =
                Some(Widening { widen: |&value| value.into(), narrow: |value| value.try_into().ok() });

            #[inline]
            fn to_small(&self) -> Option<i128> {
                num_traits::ToPrimitive::to_i128(self)
            }

            #[inline]
            fn checked_sum(x: &Self, y: &Self, subtract: bool) -> Option<Self> {
                if subtract { x.checked_sub(*y) } else { x.checked_add(*y) }
            }

            #[inline]
            fn checked_product(x: &Self, y: &Self) -> Option<Self> {
                x.checked_mul(*y)
            }

            fn horner(job: Job, p: &[Self], points: &[Self], values: &mut [Self]) -> Result<()> {
                at_each_point(job, values, &|index| {
                    let (point, terms) = (points[index], || p.iter().rev().copied());
                    let value = terms().try_fold(0, |value: Self, term| value.checked_mul(point)?.checked_add(term));
                    value.or_else(|| wide_horner(&mut terms().map(BigInt::from), &point.into())?.try_into().ok())
                })
            }
        }
    )*};
}
machine_integers!(i8, i16, i32, i64, i128, u8, u16, u32, u64, u128);

impl Scalar for U256 {
    const TYPE_NAME: &str = "U256";
    const WIDENING: Option<Widening<Self>> =
        Some(Widening { widen: |&value| value.into(), narrow: |value| value.try_into().ok() });

    fn checked_sum(x: &Self, y: &Self, subtract: bool) -> Option<Self> {
        (&BigInt::checked_sum(&(*x).into(), &(*y).into(), subtract)?).try_into().ok()
    }

    fn checked_product(x: &Self, y: &Self) -> Option<Self> {
        (&(BigInt::from(*x) * BigInt::from(*y))).try_into().ok()
    }

    fn horner(job: Job, p: &[Self], points: &[Self], values: &mut [Self]) -> Result<()> {
        at_each_point(job, values, &|index| {
            (&wide_horner(&mut p.iter().rev().copied().map(BigInt::from), &points[index].into())?).try_into().ok()
        })
    }
}

/// Its arithmetic is all in the ring of an extension field.
impl<R: Residue, const D: usize> Scalar for FieldElement<R, D> {
    const TYPE_NAME: &str = "FieldElement";

    fn checked_sum(_: &Self, _: &Self, _: bool) -> Option<Self> {
        None
    }

    fn checked_product(_: &Self, _: &Self) -> Option<Self> {
        None
    }

    fn horner(_: Job, _: &[Self], _: &[Self], _: &mut [Self]) -> Result<()> {
        Err(no_field())
    }

    fn residues(&self) -> Option<Vec<u64>> {
        Some(self.0.map(Into::into).into())
    }

    fn overflow(_: usize) -> Stop {
        no_field()
    }

    fn from_fraction(_: usize, _: BigRational) -> Result<Self> {
        Err(no_field())
    }
}

/// The values of short stretches are the terms of a polynomial in a power of the point. This keeps the factors of each
/// product alike in size, where one long run of Horner's rule would be quadratic.
fn in_stretches(p: &[BigInt], point: &BigInt) -> BigInt {
    if p.len() <= BIG_HORNER_TERMS {
        return horner(p, point);
    }
    let values: Vec<_> = p.chunks(BIG_HORNER_TERMS).map(|stretch| horner(stretch, point)).collected();
    in_stretches(&values, &point.pow(BIG_HORNER_TERMS as u32))
}

fn least_log_norm<'a>(terms: impl Iterator<Item = &'a BigInt> + Clone) -> f64 {
    let logs = terms.filter_map(|term| term.bits().checked_sub(1));
    (logs.clone().max().unwrap_or(0) as f64).max((logs.count() as f64).log2() / 2.0)
}

impl Scalar for BigInt {
    const TYPE_NAME: &str = "BigInt";

    fn checked_sum(x: &Self, y: &Self, subtract: bool) -> Option<Self> {
        Some(if subtract { x - y } else { x + y })
    }

    fn checked_product(x: &Self, y: &Self) -> Option<Self> {
        Some(x * y)
    }

    fn horner(job: Job, p: &[Self], points: &[Self], values: &mut [Self]) -> Result<()> {
        at_each_point(job, values, &|index| Some(in_stretches(p, &points[index])))
    }

    fn growth(p: &[Self]) -> f64 {
        least_log_norm(p.iter())
    }

    fn to_fraction(&self) -> Option<BigRational> {
        Some(self.clone().into())
    }

    fn from_fraction(index: usize, fraction: BigRational) -> Result<Self> {
        fraction.is_integer().then(|| fraction.into_raw().0).ok_or(Error::NotWhole { index }.into())
    }
}

impl Scalar for BigRational {
    const TYPE_NAME: &str = "BigRational";
    const DIVIDES: bool = true;

    fn checked_sum(x: &Self, y: &Self, subtract: bool) -> Option<Self> {
        let numerator = BigInt::checked_sum(&(x.numer() * y.denom()), &(y.numer() * x.denom()), subtract)?;
        Some(lowest_terms(&numerator, &(x.denom() * y.denom())))
    }

    fn checked_product(x: &Self, y: &Self) -> Option<Self> {
        Some(lowest_terms(&(x.numer() * y.numer()), &(x.denom() * y.denom())))
    }

    fn horner(job: Job, p: &[Self], points: &[Self], values: &mut [Self]) -> Result<()> {
        use num_traits::Pow;
        /// The value at n / d, times d to the power of the number of terms.
        fn scaled(p: &[BigInt], point: &BigRational) -> BigInt {
            let (low, high) = p.split_at(p.len() / 2);
            if low.is_empty() {
                return high.first().map_or(BigInt::ZERO, |term| term * point.denom());
            }
            scaled(low, point) * Pow::pow(point.denom(), high.len())
                + scaled(high, point) * Pow::pow(point.numer(), low.len())
        }
        let Fractions { numerators, denominator } = Fractions::of(job, p)?;
        at_each_point(job, values, &|index| {
            let point = &points[index];
            Some(lowest_terms(&scaled(&numerators, point), &(Pow::pow(point.denom(), p.len()) * &denominator)))
        })
    }

    fn growth(p: &[Self]) -> f64 {
        // The first and the last term of a power are powers themselves, and all terms share their denominators.
        let ends = [p.first(), p.last()].into_iter().flatten().map(|term| lowest_terms(term.numer(), term.denom()));
        let of_denominators = ends.map(|term| term.denom().bits() - 1).max().unwrap_or(0);
        let reduced = vec_of(p.iter().map(|term| lowest_terms(term.numer(), term.denom()).into_raw().0));
        least_log_norm(reduced.iter()).max(of_denominators as f64)
    }

    fn to_fraction(&self) -> Option<BigRational> {
        Some(self.clone())
    }

    fn from_fraction(_: usize, fraction: BigRational) -> Result<Self> {
        Ok(fraction)
    }
}

macro_rules! floats {
    ($($name:ty as $wide:ty),*) => {$(
        impl Scalar for $name {
            const TYPE_NAME: &str = <Self as Sample>::NAME;
            const FLOATING: Option<Floating<Self>> = Some(Floating {
                format: <Self as Sample>::Real::FORMAT,
                is_real: Self::PARTS == 1,
                widen: Self::to_complex,
                narrow: Self::from_complex,
            });

            #[inline]
            fn checked_sum(x: &Self, y: &Self, subtract: bool) -> Option<Self> {
                Some(if subtract { x - y } else { x + y }).filter(|sum| sum.is_finite())
            }

            #[inline]
            fn checked_product(x: &Self, y: &Self) -> Option<Self> {
                let [x, y] = [x, y].map_both(|term| <$wide>::from_complex(term.to_complex()));
                Some(Self::from_complex((x * y).to_complex())).filter(|product| product.is_finite())
            }

            fn horner(job: Job, p: &[Self], points: &[Self], values: &mut [Self]) -> Result<()> {
                let widen = |value: &Self| <$wide>::from_complex(value.to_complex());
                let p: Vec<_> = p.iter().map(widen).collected();
                let each = job.part(1, points.len().max(1));
                try_each(values, 1, &|index, value| {
                    value[0] = Self::from_complex(horner(&p, &widen(&points[index])).to_complex());
                    each.progress.finish();
                    if !value[0].is_finite() {
                        // It may be only a partial sum that is beyond the range.
                        let (p, format) = (vec_of(p.iter().map(|term| term.to_complex())), <Self as Sample>::Real::FORMAT);
                        value[0] = Self::from_complex(floats::evaluate(each, &p, points[index].to_complex(), format)?);
                    }
                    each.progress.check()?;
                    if value[0].is_finite() { Ok(()) } else { Err(Self::overflow(index)) }
                })
            }
        }
    )*};
}
floats!(f32 as f64, f64 as f64, Complex<f32> as Complex<f64>, Complex<f64> as Complex<f64>);
