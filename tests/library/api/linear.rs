//! Work in linear time, against plain arithmetic on `BigInt`.

use crate::support::*;
use fastrand::Rng;
use num_traits::Euclid;
use polymul::{BigInt, BigRational, Complex, Error, Integer, U256};

trait Term: Integer + Into<BigInt> {
    fn of(integer: &BigInt) -> Option<Self>;
}

impl Term for BigInt {
    fn of(integer: &BigInt) -> Option<Self> {
        Some(integer.clone())
    }
}

macro_rules! machine_terms {
    ($($name:ty),*) => {$(
        impl Term for $name {
            fn of(integer: &BigInt) -> Option<Self> {
                integer.try_into().ok()
            }
        }
    )*};
}
machine_terms!(i16, i32, u32, u64, u128, U256);

fn big<T: Term>(terms: &[T]) -> Vec<BigInt> {
    terms.iter().map(|term| term.clone().into()).collect()
}

/// Mostly residues, so that some strips are used where they lie and others are copied.
fn terms<T: Term>(rng: &mut Rng, len: usize, modulus: &BigInt) -> Vec<T> {
    let term = |_| {
        let residue = BigInt::from(rng.u128(..)).pow(5) % modulus;
        let odd = [modulus.clone(), -(&residue >> 2u8) - 1, modulus - 1, 2 * modulus + 5][rng.usize(..4)].clone();
        let chosen = T::of(&odd).filter(|_| rng.u32(..400) == 0);
        chosen.or_else(|| T::of(&residue)).unwrap()
    };
    (0..len).map(term).collect()
}

fn assert_linear_work<T: Term>(modulus: BigInt, long: usize) {
    let (ring, mut rng) = (cpu().ring_mod_big::<T>(modulus.magnitude()).unwrap(), Rng::with_seed(1));
    let judge = |found: Vec<T>, want: Vec<BigInt>, name: &str| {
        let want = Vec::from_iter(want.iter().map(|term| term.rem_euclid(&modulus)));
        assert_same(&big(&found), &want, &format!("{name} modulo {modulus}"));
    };
    for len in [1, 255, 257, long] {
        let [a, b, short] = [len, len, len / 3].map(|len| terms::<T>(&mut rng, len, &modulus));
        let ([x, y], at) =
            ([&a, &b].map(|terms| big(terms)), |index: usize| short.get(index).cloned().map_or(BigInt::ZERO, T::into));
        judge(ring.add(&a, &short).unwrap(), (0..len).map(|index| &x[index] + at(index)).collect(), "a sum");
        judge(ring.sub(&short, &a).unwrap(), (0..len).map(|index| at(index) - &x[index]).collect(), "a difference");
        judge(ring.pointwise(&a, &b).unwrap(), x.iter().zip(&y).map(|(x, y)| x * y).collect(), "products");
        judge(ring.scale(&a, &b[0]).unwrap(), x.iter().map(|x| x * &y[0]).collect(), "a multiple");
        let (points, value) =
            (len.min(2), |z| x.iter().rev().fold(BigInt::ZERO, |sum, term| (sum * z + term) % &modulus));
        judge(ring.evaluate(&a, &b[..points]).unwrap(), y[..points].iter().map(value).collect(), "values");
        let inverses = x.iter().take(700).filter_map(|term| term.modinv(&modulus));
        let units = Vec::from_iter(inverses.clone().map(|term| T::of(&term).unwrap()));
        judge(
            ring.batch_inverse(&units).unwrap(),
            inverses.map(|term| term.modinv(&modulus).unwrap()).collect(),
            "inverses",
        );

        // The last is too dense for long division.
        let divisors: [&[usize]; 8] =
            [&[0], &[0, 1], &[300], &[0, 64], &[1, 2, 5], &[0, 63], &[0, 3, 70, 100, 200], &[0, 1, 2, 3, 4, 9]];
        for (case, degrees) in divisors.into_iter().enumerate() {
            let (degree, leading) = (degrees[degrees.len() - 1], units.first().filter(|_| case % 2 == 0));
            let mut divisor = vec![T::zero(); degree + 1];
            let minus_one = T::of(&(&modulus - 1)).unwrap();
            degrees
                .iter()
                .for_each(|&at| divisor[at] = if case == 3 { minus_one.clone() } else { b[at % len].clone() });
            divisor[degree] = leading.cloned().unwrap_or_else(T::one);
            let ((quotient, remainder), divisor) = (ring.div_rem(&a, &divisor).unwrap(), big(&divisor));
            assert_eq!((quotient.len(), remainder.len()), (len.saturating_sub(degree), degree));
            let (mut rest, quotient) = (x.clone(), big(&quotient));
            rest.resize(len.max(degree), BigInt::ZERO);
            degrees.iter().for_each(|&at| (at..).zip(&quotient).for_each(|(to, term)| rest[to] -= term * &divisor[at]));
            assert!(quotient.iter().all(|term| (BigInt::ZERO..modulus.clone()).contains(term)));
            let padded = remainder.into_iter().chain(std::iter::repeat(T::zero())).take(rest.len());
            judge(padded.collect(), rest, &format!("division by {degrees:?}"));
        }
    }
}

#[test]
fn residues_of_every_width_and_type() {
    let [one, bn254] = [BigInt::from(1), polymul::field_modulus("bn254").unwrap().into()];
    assert_linear_work::<u32>(FRIENDLY.into(), 70_000);
    assert_linear_work::<i32>(2_013_265_921.into(), 3001);
    assert_linear_work::<u32>(4_294_967_291u32.into(), 3000);
    assert_linear_work::<u32>(3329.into(), 3000);
    assert_linear_work::<u32>(1000.into(), 3000);
    assert_linear_work::<i16>(3329.into(), 3000);
    assert_linear_work::<u64>(4_294_967_291u32.into(), 33_000);
    assert_linear_work::<u64>((u64::MAX - 58).into(), 3000);
    assert_linear_work::<u128>(&one << 64, 3000);
    assert_linear_work::<U256>(bn254, 9000);
    assert_linear_work::<U256>(&one << 200, 600);
    assert_linear_work::<BigInt>((&one << 521) - 1, 600);
}

#[test]
fn a_negative_term_does_not_pass_for_a_residue_of_as_many_words() {
    let one = BigInt::from(1);
    for modulus in [(&one << 32) - 5, (&one << 64) - 59, (&one << 256) - 189] {
        let (modulus, ring): (&BigInt, _) =
            (&modulus, cpu().ring_mod_big::<BigInt>(BigInt::magnitude(&modulus)).unwrap());
        let term = -(modulus >> 2u8);
        assert_eq!(ring.add(std::slice::from_ref(&term), &[]).unwrap(), [modulus + &term]);
    }
}

#[test]
fn terms_without_a_modulus_are_exact_or_refused() {
    let engine = cpu();
    assert!(matches!(engine.ring::<i8>().pointwise(&[-64, 64], &[2, 2]), Err(Error::Overflow { index: 1, .. })));
    assert!(matches!(engine.ring::<i8>().pointwise(&[1], &[]), Err(Error::InvalidArgument(_))));
    assert!(matches!(engine.ring::<i8>().batch_inverse(&[-1, 2]), Err(Error::NotWhole { index: 1, .. })));
    assert!(matches!(engine.ring().batch_inverse(&[1.0, 0.0]), Err(Error::DivisionByZero)));
    assert!(matches!(engine.ring().batch_inverse(&[1e-40f32]), Err(Error::Overflow { index: 0, .. })));
    assert!(matches!(engine.ring().scale(&[1.0], &f64::NAN), Err(Error::NotFinite { operand: 1, .. })));
    let no_inverse = engine.ring_mod::<u32>(10).unwrap().batch_inverse(&[3, 4, 7]);
    assert!(matches!(no_inverse, Err(Error::NotInvertible { value: 4, .. })));
    let third = BigRational::new((-1).into(), 3.into());
    assert_eq!(engine.ring().batch_inverse(&[third]).unwrap(), [BigRational::from(BigInt::from(-3))]);

    let (ring, huge, near_one) = (engine.ring::<Complex<f64>>(), 2f64.powi(600), 1.0 + 2f64.powi(-30));
    assert_eq!(ring.batch_inverse(&[Complex::new(huge, huge)]).unwrap(), [Complex::new(0.5, -0.5) / huge]);
    let cancelling = ring.exact().pointwise(&[Complex::new(near_one, 1.0)], &[Complex::new(near_one, 1.0)]);
    assert_eq!(cancelling.unwrap()[0].re, 2f64.powi(-29) + 2f64.powi(-60));
}
