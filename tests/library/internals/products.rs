//! Seeded random products of every type, in every combination of the ways to multiply, against the definition.

use super::support::case::Case;
use super::support::*;
use fastrand::Rng;
use num_traits::Euclid;
use polymul::{BigInt, Coefficient, Complex, Error, Part};

/// Often at the ends of the range, where a bound that is too tight would show.
pub fn integer(rng: &mut Rng, bits: usize, style: u8) -> BigInt {
    let largest: BigInt = (BigInt::from(1) << bits) - 1;
    let mut random = || BigInt::from_signed_bytes_le(&random(rng.u64(..), bits / 8 + 1, |rng| rng.u8(..))) & &largest;
    match style % 4 {
        0 => largest,
        1 => -largest,
        2 => random(),
        _ => random() - random(),
    }
}

#[test]
fn integers_of_any_width() {
    let (mut rng, engines) = (Rng::with_seed(1), all_engines());
    for round in 0..80 {
        let (case, style) = (Case::random(&mut rng, 7), rng.u8(..));
        // The widest need more primes than there are lanes.
        let bits = [1, 14, 31, 32, 63, 64, 65, 128, 256, 340, 360, 1000][rng.usize(..12)];
        let operands = case.operands(|| integer(&mut rng, bits, style));
        let want = case.expected(&operands, naive);
        for (name, engine) in in_turn(&engines, round) {
            let product = case.compute(&engine.ring(), &operands).unwrap();
            assert_same(&product, &want, &format!("{name}: {bits} bits, {case:?}"));
        }
    }
}

#[test]
fn machine_integers_are_exact_or_refused() {
    let (mut rng, engines, mut refusals) = (Rng::with_seed(2), fast_engines(), 0);
    for round in 0..100 {
        let (case, bits) = (Case::random(&mut rng, 10), [3, 12, 25, 30, 31][rng.usize(..5)]);
        let operands = case.operands(|| rng.i64(-1 << bits..1 << bits));
        let want = case.expected(&operands.clone().map(|terms| terms.into_iter().map(i128::from).collect()), naive);
        let too_large = want.iter().position(|&term| i64::try_from(term).is_err());
        refusals += usize::from(too_large.is_some());
        for (name, engine) in in_turn(&engines, round) {
            let context = format!("{name}: {bits} bits, {case:?}");
            match case.compute(&engine.ring(), &operands) {
                Ok(product) => assert_same(&Vec::from_iter(product.into_iter().map(i128::from)), &want, &context),
                Err(Error::Overflow { index, .. }) => assert_eq!(Some(index), too_large, "{context}"),
                Err(error) => panic!("{context}: {error}"),
            }
        }
    }
    assert!(refusals > 5);
}

#[test]
fn residues_of_any_modulus() {
    let moduli = [2, 3, 97, 256, 257, 7681, 65_537, 998_244_353, 1_000_000_007, 3 << 30 | 1, (1 << 64) - 59, 1 << 64];
    let (mut rng, engines) = (Rng::with_seed(3), fast_engines());
    for round in 0..120 {
        let (case, modulus) = (Case::random(&mut rng, 8), moduli[round / 2 % moduli.len()]);
        let (bits, style) = ([20, 64, 100][rng.usize(..3)], rng.u8(..));
        let operands = case.operands(|| integer(&mut rng, bits, style));
        let reduce = |terms: &[BigInt]| Vec::from_iter(terms.iter().map(|term| term.rem_euclid(&modulus.into())));
        let narrow = |terms: &[BigInt]| Vec::from_iter(terms.iter().map(|term| i128::try_from(term).unwrap()));
        let want = reduce(&case.expected(&operands, naive));
        for (name, engine) in in_turn(&engines, round) {
            let context = format!("{name}: {bits} bits modulo {modulus}, {case:?}");
            if round % 5 == 0 {
                assert_same(&case.compute(&engine.ring_mod(modulus).unwrap(), &operands).unwrap(), &want, &context);
            } else {
                let product = case.compute(&engine.ring_mod(modulus).unwrap(), &operands.each_ref().map(|x| narrow(x)));
                assert_same(&product.unwrap(), &narrow(&want), &context);
            }
        }
    }
}

/// Each coefficient is within `tolerance` of the product of the operands' norms, for each turn of a wrap.
fn floats<T: Sample + Coefficient>(seed: u64, tolerance: f64) {
    let (mut rng, engines) = (Rng::with_seed(seed), all_engines());
    for round in 0..50 {
        let case = Case::random(&mut rng, 10);
        let operands = case.operands(|| T::from_complex(Complex::new(unit(&mut rng), unit(&mut rng))));
        let wide = operands.each_ref().map(|terms| widen(terms));
        let want = case.expected(&wide, naive);
        let norm = |terms: &[Complex<f64>]| terms.iter().map(Complex::norm_sqr).sum::<f64>().sqrt();
        let [a, b] = [0, 1].map(|side| wide[side].chunks(case.lens[side]).map(norm).fold(0.0, f64::max));
        let turns = match case.part {
            Part::Cyclic(len) | Part::Negacyclic(len) => (case.lens[0] + case.lens[1]).div_ceil(len),
            _ => 1,
        };
        for (name, engine) in in_turn(&engines, round) {
            let product = widen(&case.compute(&engine.ring(), &operands).unwrap());
            assert_eq!(product.len(), want.len(), "{name}: {case:?}");
            let errors = product.iter().zip(&want).map(|(got, want)| (got - want).norm() / (a * b));
            errors.for_each(|error| assert!(error < tolerance * (turns as f64).sqrt(), "{name}: {error}, {case:?}"));
        }
    }
}

#[test]
fn real_f32() {
    floats::<f32>(4, 1e-6);
}

#[test]
fn complex_f32() {
    floats::<Complex<f32>>(5, 1e-6);
}

#[test]
fn real_f64() {
    floats::<f64>(6, 2e-15);
}

#[test]
fn complex_f64() {
    floats::<Complex<f64>>(7, 2e-15);
}

#[test]
fn exact_floats_are_the_rounded_integers() {
    let (mut rng, engines) = (Rng::with_seed(8), all_engines());
    for turn in 0..40 {
        let case = Case::random(&mut rng, 7);
        let mut part = || i128::from(rng.i32(-1 << 23..1 << 23)) << rng.u8(..30);
        let operands = case.operands(|| Complex::new(part(), part()));
        let round =
            |terms: &[Complex<i128>]| Vec::from_iter(terms.iter().map(|z| Complex::new(z.re as f32, z.im as f32)));
        let want = round(&case.expected(&operands, naive));
        for (name, engine) in in_turn(&engines, turn) {
            let product = case.compute(&engine.ring().exact(), &operands.each_ref().map(|terms| round(terms)));
            assert_same(&product.unwrap(), &want, &format!("{name}: {case:?}"));
        }
    }
}

#[test]
fn limbs_agree_with_num_bigint() {
    let (mut rng, engines) = (Rng::with_seed(9), fast_engines());
    let all =
        [[0, 5], [64, 64], [1000, 70], [3500, 3500], [3800, 3800], [70_000, 64], [300_000, 200_000], [1 << 20; 2]];
    for (round, bits) in all.into_iter().enumerate() {
        let [a, b] = bits.map(|bits| integer(&mut rng, bits, 3));
        let want = &a * &b;
        for (name, engine) in in_turn(&engines, round) {
            assert!(engine.multiply_integers(&a, &b).unwrap() == want, "{name}: {bits:?} bits");
        }
    }
}
