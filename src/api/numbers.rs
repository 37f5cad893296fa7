//! Products of large integers, and conversion to and from decimal.

use super::Engine;
use crate::algebra::decimal::{self, BINARY, DECIMAL, DIGITS};
use crate::error::{Error, Result};
use crate::lean::Collected;
use crate::lowering::limbs;
use crate::runtime::memory;
use crate::runtime::thresholds::{DIRECT_DECIMAL_LIMBS, TREE_WORK_FACTOR};
use bytemuck::cast_slice;
use num_bigint::{BigInt, BigUint};

impl Engine {
    /// The product of two unsigned integers that are given as 64-bit limbs, least significant first. The result has
    /// `a.len() + b.len()` limbs.
    ///
    /// ```
    /// let limbs = polymul::Engine::default().multiply_limbs(&[u64::MAX], &[u64::MAX])?;
    /// assert_eq!(limbs, [1, u64::MAX - 1]);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn multiply_limbs(&self, a: &[u64], b: &[u64]) -> Result<Vec<u64>> {
        let mut limbs = memory::zeros(a.len() + b.len())?;
        let is_done = a.is_empty()
            || b.is_empty()
            || self.plain_job().is_some_and(|job| limbs::multiply_short(&job, [a, b], &mut limbs));
        if !is_done {
            self.run(4 * size_of_val(&*limbs), |job| limbs::multiply(job, [a, b], &mut limbs))?;
        }
        Ok(limbs)
    }

    /// The product of two large integers.
    ///
    /// ```
    /// use polymul::{BigInt, Engine};
    ///
    /// let large = BigInt::from(3).pow(100_000);
    /// assert_eq!(Engine::default().multiply_integers(&large, &-&large)?, -BigInt::from(9).pow(100_000));
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn multiply_integers(&self, a: &BigInt, b: &BigInt) -> Result<BigInt> {
        let a_limbs = a.magnitude().to_u64_digits();
        let b_limbs = (a.magnitude() != b.magnitude()).then(|| b.magnitude().to_u64_digits());
        let limbs = self.multiply_limbs(&a_limbs, b_limbs.as_ref().unwrap_or(&a_limbs))?;
        Ok(BigInt::from_biguint(a.sign() * b.sign(), BigUint::from_slice(cast_slice(&limbs))))
    }

    /// Parses ASCII decimal digits, in quasi-linear time. The input must not be empty, and must contain only digits.
    ///
    /// ```
    /// use polymul::{BigUint, Engine};
    ///
    /// assert_eq!(Engine::default().parse_decimal(b"18446744073709551616")?, BigUint::from(1u8) << 64);
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn parse_decimal(&self, digits: &[u8]) -> Result<BigUint> {
        if let Some(index) = digits.iter().position(|byte| !byte.is_ascii_digit()) {
            let byte = digits[index].escape_ascii();
            return Err(Error::invalid(format!("byte {index} of the number is '{byte}', not a decimal digit")));
        }
        if digits.len() <= DIRECT_DECIMAL_LIMBS * DIGITS {
            return BigUint::parse_bytes(digits, 10).ok_or_else(|| Error::invalid("a number needs at least one digit"));
        }
        let limb = |digits: &[u8]| digits.iter().fold(0, |high, digit| 10 * high + u64::from(digit - b'0'));
        let limbs = self.rebase::<DECIMAL, BINARY>(&digits.rchunks(DIGITS).map(limb).collected::<Vec<_>>())?;
        Ok(BigUint::from_slice(cast_slice(&limbs)))
    }

    /// The decimal digits of a number, in quasi-linear time.
    ///
    /// ```
    /// use polymul::{BigUint, Engine};
    ///
    /// let nines = BigUint::from(10u8).pow(100_000) - 1u8;
    /// assert_eq!(Engine::default().to_decimal(&nines)?, "9".repeat(100_000));
    /// # Ok::<(), polymul::Error>(())
    /// ```
    pub fn to_decimal(&self, number: &BigUint) -> Result<String> {
        if number.iter_u64_digits().len() <= DIRECT_DECIMAL_LIMBS {
            return Ok(number.to_string());
        }
        let limbs = self.rebase::<BINARY, DECIMAL>(&number.to_u64_digits())?;
        let mut digits = memory::zeros::<u8>(limbs.len() * DIGITS)?;
        for (digits, mut limb) in digits.rchunks_mut(DIGITS).zip(limbs) {
            for digit in digits.iter_mut().rev() {
                (*digit, limb) = (b'0' + (limb % 10) as u8, limb / 10);
            }
        }
        digits.drain(..digits.iter().take_while(|&&digit| digit == b'0').count());
        String::from_utf8(digits).map_err(|error| Error::invalid(error.to_string()))
    }

    fn rebase<const FROM: u128, const TO: u128>(&self, given: &[u64]) -> Result<Vec<u64>> {
        self.run(size_of_val(given).saturating_mul(TREE_WORK_FACTOR), |job| decimal::rebase::<FROM, TO>(job, given))
    }
}
