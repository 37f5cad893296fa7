//! The algebra that divides, without a modulus, against closed forms.

use crate::support::*;
use polymul::{Backend, BigInt, BigRational, Engine, Error};

fn fraction(numerator: impl Into<BigInt>, denominator: impl Into<BigInt>) -> BigRational {
    BigRational::new(numerator.into(), denominator.into())
}

fn whole(terms: &[i64]) -> Vec<BigRational> {
    terms.iter().map(|&term| fraction(term, 1)).collect()
}

fn factorial(n: usize) -> BigInt {
    (1..=n).product()
}

#[test]
fn famous_series() {
    for ((name, engine), len) in main_engines().into_iter().zip([300, 40]) {
        let ring = engine.ring::<BigRational>();
        let exponential = Vec::from_iter((0..len).map(|k| fraction(1, factorial(k))));
        assert_same(&ring.exp_series(&whole(&[0, 1]), len).unwrap(), &exponential, &name);
        let harmonic = Vec::from_iter((0..len).map(|k| fraction(-i32::from(k > 0), k.max(1))));
        assert_same(&ring.log_series(&whole(&[1, -1]), len).unwrap(), &harmonic, &name);
        let bernoulli = ring.inverse_series(&exponential[1..], len - 1).unwrap();
        assert_eq!(&bernoulli[30] * factorial(30), fraction(8_615_841_276_005i64, 14_322), "{name}");

        let catalan = |n: usize| factorial(2 * n) / factorial(n) / factorial(n + 1);
        let root = engine.ring::<BigInt>().sqrt_series(&[1.into(), (-4).into()], len).unwrap();
        assert_same(&root[1..], &Vec::from_iter((0..len - 1).map(|n| -2 * catalan(n))), &name);
    }
}

#[test]
fn floats_are_the_exact_results_rounded() {
    let (ring, len) = (cpu().ring::<f64>(), 23);
    // Up to 22!, factorials are floats.
    let want = Vec::from_iter((0..len).map(|k| 1.0 / (1..=k).map(|factor| factor as f64).product::<f64>()));
    assert_eq!(ring.exp_series(&[0.0, 1.0], len).unwrap(), want);
    let want = Vec::from_iter((0..500).map(|k| if k == 0 { 0.0 } else { -(0.5f64.powi(k)) / f64::from(k) }));
    assert_eq!(ring.log_series(&[1.0, -0.5], 500).unwrap(), want);
    assert_eq!(ring.shift(&[1e16, -2e8, 1.0], &1e8).unwrap(), [0.0, 0.0, 1.0]);
    assert_eq!(ring.div_rem(&[1.0, 0.0, 1.0], &[0.0, 3.0]).unwrap(), (vec![0.0, 1.0 / 3.0], vec![1.0]));
    assert_eq!(ring.interpolate(&[0.0, 3.0], &[1.0, 2.0]).unwrap(), [1.0, 1.0 / 3.0]);
}

#[test]
fn division_and_common_divisors_of_long_integers() {
    let ring = cpu().ring::<BigInt>();
    for (len, bits) in [(1, 3), (7, 200), (9, 10), (150, 70), (600, 5)] {
        let terms = |seed, len| random(seed, len, |rng| (BigInt::from(rng.i32(..) | 1) << bits) + rng.i8(..));
        let [a, b, common] = [1, 2, 3].map(|seed| [terms(seed, len), vec![1.into()]].concat());
        let (left, right, rest) = (naive(&a, &common), naive(&b, &common), terms(4, len));
        assert_eq!(ring.div_rem(&ring.add(&left, &rest).unwrap(), &common).unwrap(), (a, rest));
        let [left, right, want] = [(left, -6), (right, 10), (common, 2)].map(|(p, factor)| naive(&p, &[factor.into()]));
        assert_same(&ring.gcd(&left, &right).unwrap(), &want, &format!("{len} terms"));
    }
    let (g, s, t) = cpu().ring().extended_gcd(&whole(&[-2, 0, 2]), &whole(&[3, 6, 3])).unwrap();
    assert_eq!((g, s, t), (whole(&[1, 1]), vec![fraction(-1, 4)], vec![fraction(1, 6)]));
}

#[test]
fn sums_of_powers_by_interpolation() {
    let xs = Vec::from_iter(0..6);
    let ys = Vec::from_iter(xs.iter().map(|&n| (0..=n).map(|k: i64| k.pow(4)).sum()));
    let want = [(0, 1), (-1, 30), (0, 1), (1, 3), (1, 2), (1, 5)].map(|(above, below)| fraction(above, below));
    assert_eq!(cpu().ring().interpolate(&whole(&xs), &whole(&ys)).unwrap(), want);
    assert!(matches!(cpu().ring().interpolate(&xs, &ys), Err(Error::NotWhole { index: 1, .. })));
}

#[test]
fn what_has_no_answer_or_no_room_is_refused() {
    let ring = cpu().ring::<i64>();
    for (error, cause) in [
        (ring.inverse_series(&[0, 1], 2).unwrap_err(), "constant term"),
        (ring.inverse_series(&[1, -2], 65).unwrap_err(), "coefficient 63 of the result does not fit i64"),
        (ring.sqrt_series(&[2, 1], 2).unwrap_err(), "square"),
        (ring.div_rem(&[1, 1], &[0]).unwrap_err(), "zero polynomial"),
        (ring.interpolate(&[4, 5, 4], &[0; 3]).unwrap_err(), "points 0 and 2"),
        (cpu().ring().gcd(&[1.0], &[1.0]).unwrap_err(), "floats"),
    ] {
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{error}");
    }
    // Each would take hours.
    let ring = Engine::builder().backend(Backend::Cpu).memory_budget(1 << 30).build().unwrap().ring::<BigRational>();
    for outcome in [
        ring.inverse_series(&whole(&[1, -3]), 1_000_000),
        ring.exp_series(&whole(&[0, 1]), 1_000_000),
        ring.shift(&whole(&[1; 300_000]), &fraction(1, 1)),
        ring.pow_series(&whole(&[2, 1]), &(1u64 << 50).into(), 2),
        ring.modulo(&whole(&[-1, -1, 1])).unwrap().pow(&whole(&[0, 1]), &(1u64 << 50).into()),
    ] {
        assert!(matches!(outcome, Err(Error::Memory { .. })), "{:?}", outcome.map(|terms| terms.len()));
    }
}
