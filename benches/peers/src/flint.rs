//! FLINT and GMP, behind safe calls.

use flint3_sys as sys;
use polymul::BigInt;
use std::ffi::c_void;

unsafe extern "C" {
    /// Part of `fft_small`, so a FLINT without that fails to link.
    fn get_default_mpn_ctx() -> *mut c_void;
    fn _flint_mpn_mul(out: *mut u64, a: *const u64, a_len: i64, b: *const u64, b_len: i64) -> u64;
    fn __gmpn_mul(out: *mut u64, a: *const u64, a_len: i64, b: *const u64, b_len: i64) -> u64;
}

pub fn start(threads: usize) {
    // SAFETY: neither call takes a pointer, and no other thread is using FLINT.
    unsafe {
        assert!(!get_default_mpn_ctx().is_null(), "FLINT lacks fft_small");
        sys::flint_set_num_threads(threads as i32);
    }
}

type LimbProduct = unsafe extern "C" fn(*mut u64, *const u64, i64, *const u64, i64) -> u64;

fn limb_product(multiply: LimbProduct, a: &[u64], b: &[u64], out: &mut [u64]) {
    assert!(a.len() >= b.len() && !b.is_empty() && out.len() == a.len() + b.len());
    // SAFETY: the lengths are as both libraries ask, and `out` overlaps neither operand.
    unsafe { multiply(out.as_mut_ptr(), a.as_ptr(), a.len() as i64, b.as_ptr(), b.len() as i64) };
}

pub fn multiply_limbs(a: &[u64], b: &[u64], out: &mut [u64]) {
    limb_product(_flint_mpn_mul, a, b, out);
}

pub fn gmp_multiply_limbs(a: &[u64], b: &[u64], out: &mut [u64]) {
    limb_product(__gmpn_mul, a, b, out);
}

/// Polynomials with reduced coefficients, all of one length but for a product.
pub struct Residues {
    modulus: u64,
    reciprocal: u64,
}

impl Residues {
    pub fn new(modulus: u64) -> Self {
        Self { modulus, reciprocal: (u128::MAX / u128::from(modulus << modulus.leading_zeros())) as u64 }
    }

    fn nmod(&self) -> sys::nmod_t {
        sys::nmod_t { n: self.modulus, ninv: self.reciprocal, norm: self.modulus.leading_zeros().into() }
    }

    pub fn multiply(&self, a: &[u64], b: &[u64], out: &mut [u64]) {
        assert!(a.len() == b.len() && out.len() == 2 * a.len() - 1);
        let len = a.len() as i64;
        // SAFETY: the slices have the lengths that are passed, and `out` has room for the product.
        unsafe { sys::_nmod_poly_mul(out.as_mut_ptr(), a.as_ptr(), len, b.as_ptr(), len, self.nmod()) }
    }

    pub fn inverse(&self, series: &[u64], out: &mut [u64]) {
        assert!(series.len() == out.len() && series[0] != 0);
        let len = out.len() as i64;
        // SAFETY: both slices have the length that is passed.
        unsafe { sys::_nmod_poly_inv_series(out.as_mut_ptr(), series.as_ptr(), len, len, self.nmod()) }
    }

    pub fn evaluate(&self, terms: &[u64], points: &[u64], out: &mut [u64]) {
        assert!(terms.len() == out.len() && points.len() == out.len());
        let len = out.len() as i64;
        // SAFETY: all three slices have the length that is passed.
        unsafe {
            sys::_nmod_poly_evaluate_nmod_vec(out.as_mut_ptr(), terms.as_ptr(), len, points.as_ptr(), len, self.nmod())
        }
    }

    pub fn interpolate(&self, points: &[u64], values: &[u64], out: &mut [u64]) {
        assert!(points.len() == out.len() && values.len() == out.len());
        let len = out.len() as i64;
        // SAFETY: all three slices have the length that is passed.
        unsafe {
            sys::_nmod_poly_interpolate_nmod_vec(out.as_mut_ptr(), points.as_ptr(), values.as_ptr(), len, self.nmod())
        }
    }
}

type SeriesFunction = unsafe extern "C" fn(*mut u64, *const u64, i64, i64, sys::nmod_t);

impl Residues {
    fn series(&self, function: SeriesFunction, constant: u64, series: &[u64], out: &mut [u64]) {
        assert!(series.len() == out.len() && series[0] == constant);
        let len = out.len() as i64;
        // SAFETY: both slices have the length that is passed, and the constant term is the one that it asks for.
        unsafe { function(out.as_mut_ptr(), series.as_ptr(), len, len, self.nmod()) }
    }

    pub fn exp(&self, series: &[u64], out: &mut [u64]) {
        self.series(sys::_nmod_poly_exp_series, 0, series, out);
    }

    pub fn log(&self, series: &[u64], out: &mut [u64]) {
        self.series(sys::_nmod_poly_log_series, 1, series, out);
    }

    pub fn sqrt(&self, series: &[u64], out: &mut [u64]) {
        self.series(sys::_nmod_poly_sqrt_series, 1, series, out);
    }

    pub fn revert(&self, series: &[u64], out: &mut [u64]) {
        assert!(series[1] != 0);
        self.series(sys::_nmod_poly_revert_series, 0, series, out);
    }

    pub fn compose(&self, p: &[u64], q: &[u64], out: &mut [u64]) {
        assert!(p.len() == out.len() && q.len() == out.len() && q[0] == 0);
        let len = out.len() as i64;
        // SAFETY: all three slices have the length that is passed.
        unsafe { sys::_nmod_poly_compose_series(out.as_mut_ptr(), p.as_ptr(), len, q.as_ptr(), len, len, self.nmod()) }
    }

    pub fn shift(&self, terms: &mut [u64], by: u64) {
        // SAFETY: the slice has the length that is passed.
        unsafe { sys::_nmod_poly_taylor_shift(terms.as_mut_ptr(), by, terms.len() as i64, self.nmod()) }
    }

    /// Monic, and followed by zeros.
    pub fn gcd(&self, a: &[u64], b: &[u64], out: &mut [u64]) {
        assert!(a.len() == out.len() && b.len() == out.len() && a.last() != Some(&0) && b.last() != Some(&0));
        let (len, to) = (out.len() as i64, out.as_mut_ptr());
        // SAFETY: all three slices have the length that is passed, and making monic may work in place.
        let found = unsafe {
            let found = sys::_nmod_poly_gcd(to, a.as_ptr(), len, b.as_ptr(), len, self.nmod());
            sys::_nmod_poly_make_monic(to, to, found, self.nmod());
            found
        };
        out[found as usize..].fill(0);
    }

    /// `inverse` is that of `f` reversed, as a series of the same length.
    pub fn pow_mod(&self, p: &[u64], exponent: u64, [f, inverse]: [&[u64]; 2], out: &mut [u64]) {
        assert!(p.len() == out.len() && f.len() == out.len() + 1 && inverse.len() == f.len() && exponent > 2);
        let (to, len) = (out.as_mut_ptr(), f.len() as i64);
        // SAFETY: the divisor and its inverse have the length that is passed, and the others one term less.
        unsafe {
            sys::_nmod_poly_powmod_ui_binexp_preinv(
                to,
                p.as_ptr(),
                exponent,
                f.as_ptr(),
                len,
                inverse.as_ptr(),
                len,
                self.nmod(),
            )
        }
    }
}

/// Lends the product of two polynomials over GF(p)[y]/F, to be run any number of times, and gives its residues. `f` has the
/// terms of F, which is monic and irreducible.
pub fn with_field_product(
    p: u64,
    f: &[u64],
    operands: [&[u64]; 2],
    borrower: &mut dyn FnMut(&mut dyn FnMut()),
) -> Vec<u64> {
    let degree = f.len() - 1;
    // SAFETY: all zeros is a valid value of these plain structs. Each is initialised before any other use, and is cleared
    // once, after its last.
    unsafe {
        let (mut element, mut field, mut polynomials): (_, _, [sys::fq_nmod_poly_struct; 3]) = std::mem::zeroed();
        let fill = |element: &mut sys::nmod_poly_struct, terms: &[u64]| {
            (0..)
                .zip(terms.iter().chain(&[0]))
                .for_each(|(power, &term)| sys::nmod_poly_set_coeff_ui(element, power, term));
        };
        sys::nmod_poly_init(&mut element, p);
        fill(&mut element, f);
        sys::fq_nmod_ctx_init_modulus(&mut field, &element, c"y".as_ptr());
        for (polynomial, terms) in polynomials.iter_mut().zip([operands[0], operands[1], &[]]) {
            sys::fq_nmod_poly_init(polynomial, &field);
            for (index, residues) in (0..).zip(terms.chunks(degree)) {
                fill(&mut element, residues);
                sys::fq_nmod_poly_set_coeff(polynomial, index, &element, &field);
            }
        }
        let [a, b, product] = &mut polynomials;
        borrower(&mut || sys::fq_nmod_poly_mul(product, a, b, &field));
        let mut residues = Vec::new();
        for index in 0..product.length {
            sys::fq_nmod_poly_get_coeff(&mut element, product, index, &field);
            residues.extend((0..degree as i64).map(|power| sys::nmod_poly_get_coeff_ui(&element, power)));
        }
        polynomials.iter_mut().for_each(|polynomial| sys::fq_nmod_poly_clear(polynomial, &field));
        sys::fq_nmod_ctx_clear(&mut field);
        sys::nmod_poly_clear(&mut element);
        residues
    }
}

/// A polynomial over the integers in FLINT's own form. Each entry is a valid `fmpz` that this owns.
pub struct Integers(Vec<sys::fmpz>);

impl Integers {
    pub fn zeros(len: usize) -> Self {
        Self(vec![0; len])
    }

    pub fn new(values: impl Iterator<Item = BigInt>) -> Self {
        let convert = |value: BigInt| {
            let (mut integer, mut limbs) = (0, value.magnitude().to_u64_digits());
            limbs.push(0);
            // SAFETY: 0 is a valid `fmpz`, `limbs` has the length that is passed, and `fmpz_neg` may work in place.
            unsafe {
                sys::fmpz_set_ui_array(&mut integer, limbs.as_ptr(), limbs.len() as i64);
                if value < BigInt::ZERO {
                    sys::fmpz_neg(&raw mut integer, &raw const integer);
                }
            }
            integer
        };
        Self(values.map(convert).collect())
    }

    pub fn multiply(&self, other: &Self, out: &mut Self) {
        assert!(self.0.len() == other.0.len() && out.0.len() == 2 * self.0.len() - 1);
        let len = self.0.len() as i64;
        // SAFETY: the vectors have the lengths that are passed, and `out` has room for the product.
        unsafe { sys::_fmpz_poly_mul(out.0.as_mut_ptr(), self.0.as_ptr(), len, other.0.as_ptr(), len) }
    }

    /// The constant term is 1 or -1.
    pub fn inverse(&self, out: &mut Self) {
        assert!(self.0.len() == out.0.len() && self.0[0].abs() == 1);
        let len = self.0.len() as i64;
        // SAFETY: both vectors have the length that is passed.
        unsafe { sys::_fmpz_poly_inv_series(out.0.as_mut_ptr(), self.0.as_ptr(), len, len) }
    }

    pub fn shift_by_one(&self, out: &mut Self) {
        assert!(self.0.len() == out.0.len());
        let len = self.0.len() as i64;
        // SAFETY: both vectors have the length that is passed, and 1 is a valid `fmpz`.
        unsafe {
            sys::_fmpz_vec_set(out.0.as_mut_ptr(), self.0.as_ptr(), len);
            sys::_fmpz_poly_taylor_shift(out.0.as_mut_ptr(), &1, len);
        }
    }

    /// Followed by zeros.
    pub fn gcd(&self, other: &Self, out: &mut Self) {
        assert!([self, other].iter().all(|p| p.0.len() == out.0.len() && p.0.last() != Some(&0)));
        let len = self.0.len() as i64;
        // SAFETY: all three vectors have the length that is passed.
        unsafe { sys::_fmpz_poly_gcd(out.0.as_mut_ptr(), self.0.as_ptr(), len, other.0.as_ptr(), len) }
    }

    /// The quotient and then the remainder, by a monic divisor.
    pub fn div_rem(&self, divisor: &Self, out: &mut Self) {
        assert!(self.0.len() == out.0.len() && divisor.0.len() <= out.0.len() && divisor.0.last() == Some(&1));
        let (mut rest, [len, by]) = (Self::zeros(self.0.len()), [self, divisor].map(|p| p.0.len() as i64));
        // SAFETY: the vectors have the lengths that are passed, and room for the quotient and the remainder.
        unsafe {
            sys::_fmpz_poly_divrem(
                out.0.as_mut_ptr(),
                rest.0.as_mut_ptr(),
                self.0.as_ptr(),
                len,
                divisor.0.as_ptr(),
                by,
                0,
            )
        };
        out.0[(len - by + 1) as usize..].swap_with_slice(&mut rest.0[..by as usize - 1]);
    }

    pub fn equals(&self, other: &Self) -> bool {
        // SAFETY: both point to a valid `fmpz`.
        self.0.len() == other.0.len() && self.0.iter().zip(&other.0).all(|(x, y)| unsafe { sys::fmpz_equal(x, y) } != 0)
    }
}

impl Drop for Integers {
    fn drop(&mut self) {
        // SAFETY: the vector has the length that is passed. Zeroing frees what the entries hold.
        unsafe { sys::_fmpz_vec_zero(self.0.as_mut_ptr(), self.0.len() as i64) }
    }
}
