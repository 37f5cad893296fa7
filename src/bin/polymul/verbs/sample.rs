//! Random operands for `demo` and `bench`, and a check of their product that shares no code with the library.

use std::f64::consts::TAU;

use num_traits::ToPrimitive;
use polymul::{BigInt, Complex};

use crate::budget::check_room;
use polymul::files::{Element, Error, Result};

/// The modulus when none is asked for.
pub const PRIME: u128 = 998_244_353;
/// Integer products are checked modulo this prime.
const CHECK_PRIME: u128 = (1 << 61) - 1;
/// The error that a float product may have at a point, in rounding errors of the product of the operands' norms.
const TOLERANCE: f64 = 64.0;
const SEED: u64 = 1;

/// What the coefficients are drawn from, evenly.
#[derive(Clone, Copy)]
pub enum Values {
    Residues(u128),
    /// Integers of this many bits, the sign among them.
    Signed(usize),
    /// From -1 to 1 in each part.
    Floats,
}

/// A coefficient as the check sees it.
pub enum Probe {
    Residue(u128),
    /// With the rounding error of its type.
    Float(Complex<f64>, f64),
}

pub trait Sampled: Element {
    fn probe(&self, modulus: u128) -> Probe;
}

macro_rules! sampled {
    ($($($type:ty),+ => |$value:ident, $modulus:pat_param| $probe:expr;)+) => {$($(
        impl Sampled for $type {
            fn probe(&self, $modulus: u128) -> Probe {
                let $value = self;
                $probe
            }
        }
    )+)+};
}
sampled! {
    u32, u64, i64 => |value, modulus| i128::from(*value).probe(modulus);
    i128 => |value, modulus| Probe::Residue(value.rem_euclid(modulus as i128) as u128);
    BigInt => |value, modulus| Probe::Residue((value % modulus + modulus).to_u128().unwrap_or(0) % modulus);
    f32 => |value, _| Complex::from(*value).probe(0);
    f64 => |value, _| Complex::from(*value).probe(0);
    Complex<f32> => |value, _| Probe::Float(Complex::new(value.re.into(), value.im.into()), f32::EPSILON.into());
    Complex<f64> => |value, _| Probe::Float(*value, f64::EPSILON);
}

pub struct Sample<T> {
    pub a: Vec<T>,
    pub b: Vec<T>,
    /// Of the check.
    modulus: u128,
}

/// A polynomial at the check's points. Either the residue or the rest is zero, as its type is float or integer.
#[derive(Default)]
struct Evaluation {
    residue: u128,
    value: Complex<f64>,
    norm_squared: f64,
    epsilon: f64,
}

impl<T: Sampled> Sample<T> {
    /// `T` must hold the values.
    pub fn new(len: usize, values: Values) -> Result<Self> {
        let heap_words = if let Values::Signed(bits @ 128..) = values { bits / 64 } else { 0 };
        check_room::<T>(len.saturating_mul(4))?;
        check_room::<u64>(len.saturating_mul(6 * heap_words))?;
        let mut rng = fastrand::Rng::with_seed(SEED);
        let mut draw = |_| match values {
            Values::Residues(modulus) => T::from_int(rng.u128(..modulus) as i128, None),
            Values::Signed(bits @ ..=128) => T::from_int(rng.i128(..) >> (128 - bits), None),
            Values::Signed(bits) => {
                let mut bytes = vec![0; bits.div_ceil(8)];
                rng.fill(&mut bytes);
                T::from_big(&(BigInt::from_signed_bytes_le(&bytes) >> (8 * bytes.len() - bits)), None)
            }
            Values::Floats => {
                let [re, im] = [(); 2].map(|()| 2.0 * rng.f64() - 1.0);
                T::from_complex(Complex::new(re, im), None).or_else(|_| T::from_real(re, None))
            }
        };
        let mut operand = || {
            let drawn: std::result::Result<_, _> = (0..len).map(&mut draw).collect();
            drawn.map_err(|misfit| Error::Failed(format!("a random value {misfit}")))
        };
        let modulus = if let Values::Residues(modulus) = values { modulus } else { CHECK_PRIME };
        Ok(Self { a: operand()?, b: operand()?, modulus })
    }

    /// Fails unless a(x) b(x) = c(x) at a random x: a residue for integers, a point of the unit circle for floats.
    pub fn check(&self, product: &[T]) -> Result<()> {
        let modulus = self.modulus;
        // The powers of a unit never vanish, so every term counts.
        let is_unit = |&x: &u128| BigInt::from(x).modinv(&modulus.into()).is_some();
        let x = (0..64).map(|_| fastrand::u128(..modulus)).find(is_unit).unwrap_or(1);
        let z = Complex::cis(TAU * fastrand::f64());
        let [a, b, c] = [&self.a, &self.b, product].map(|terms| {
            terms.iter().rev().fold(Evaluation::default(), |sum, term| match term.probe(modulus) {
                Probe::Residue(term) => Evaluation { residue: (sum.residue * x + term) % modulus, ..sum },
                Probe::Float(term, epsilon) => {
                    let norm_squared = sum.norm_squared + term.norm_sqr();
                    Evaluation { value: sum.value * z + term, norm_squared, epsilon, ..sum }
                }
            })
        });
        // Horner's rule adds rounding errors of its own.
        let epsilon = c.epsilon + (product.len() as f64).sqrt() * f64::EPSILON;
        let is_right = product.len() + 1 == self.a.len() + self.b.len()
            && a.residue * b.residue % modulus == c.residue
            && (a.value * b.value - c.value).norm() <= TOLERANCE * epsilon * (a.norm_squared * b.norm_squared).sqrt();
        if is_right { Ok(()) } else { Err(Error::Failed("the product is wrong".into())) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_only_the_product_passes<T>(values: Values)
    where
        T: Sampled + std::ops::AddAssign + std::ops::Mul<Output = T>,
    {
        let sample = Sample::<T>::new(100, values).unwrap();
        let mut product = vec![T::default(); 199];
        for (i, x) in sample.a.iter().enumerate() {
            product[i..].iter_mut().zip(&sample.b).for_each(|(sum, y)| *sum += x.clone() * y.clone());
        }
        sample.check(&product).unwrap();
        assert!(sample.check(&product[1..]).is_err());
        product[150] += T::from_int(1, None).unwrap();
        assert!(sample.check(&product).is_err());
    }

    #[test]
    fn the_check_sees_one_wrong_coefficient() {
        assert_only_the_product_passes::<u64>(Values::Residues(1 << 16));
        assert_only_the_product_passes::<i64>(Values::Signed(20));
        assert_only_the_product_passes::<BigInt>(Values::Signed(203));
        assert_only_the_product_passes::<f32>(Values::Floats);
        assert_only_the_product_passes::<Complex<f64>>(Values::Floats);
    }
}
