//! Composition, reversion, calculus, and powers that are negative or fractions.

use crate::support::integers::{big, reduced};
use crate::support::*;
use polymul::{BigInt, BigRational, Engine, Error, Part, Schedule};

fn fraction(numerator: i64, denominator: i64) -> BigRational {
    BigRational::new(numerator.into(), denominator.into())
}

/// The first terms of p(q), by Horner's rule.
fn by_horner(p: &[i64], q: &[i64], len: usize) -> Vec<BigInt> {
    p.iter().rev().fold(vec![BigInt::ZERO; len], |high, term| {
        let mut sum = naive(&high, &big(q));
        sum.truncate(len);
        sum[0] += *term;
        sum
    })
}

#[test]
fn compositions_match_horners_rule_in_every_ring() {
    let engines = cpu_and_gpu(Engine::builder().schedule(Schedule::PerStage));
    for (case, [n, m, len]) in
        [[1, 1, 1], [5, 1, 3], [4, 3, 7], [70, 2, 70], [33, 33, 33], [50, 64, 64], [40, 30, 17]].into_iter().enumerate()
    {
        let (p, mut q) = (random(1, n, |rng| rng.i64(-9..9)), random(2, m, |rng| rng.i64(-3..3)));
        for constant in [0, 2] {
            q[0] = constant;
            let (expected, context) = (by_horner(&p, &q, len), &format!("{n}, {m}, {len}, {constant}"));
            assert_same(&cpu().ring().compose_series(&big(&p), &big(&q), len).unwrap(), &expected, context);
            let floats =
                |terms: &[BigInt]| Vec::from_iter(terms.iter().map(|term| term.to_string().parse::<f64>().unwrap()));
            assert_same(
                &cpu().ring().compose_series(&floats(&big(&p)), &floats(&big(&q)), len).unwrap(),
                &floats(&expected),
                context,
            );
            for modulus in [FRIENDLY.into(), 2, 1 << 40] {
                let engine = &engines[if case == 5 { engines.len() - 1 } else { 0 }].1;
                let found = engine.ring_mod(modulus).unwrap().compose_series(&p, &q, len).unwrap();
                assert_same(&big(&found), &reduced(&expected, modulus), context);
            }
        }
    }
    let ring = cpu().ring::<i32>();
    assert_eq!([ring.compose(&[], &[1, 1]).unwrap(), ring.compose(&[3, 1], &[]).unwrap()], [vec![], vec![3]]);
}

#[test]
fn reversion_gives_the_catalan_numbers_and_undoes_a_long_series() {
    let catalan = [0, 1, 1, 2, 5, 14, 42, 132, 429];
    assert_eq!(cpu().ring::<i32>().revert_series(&[0, 1, -1], 9).unwrap(), catalan);
    assert_eq!(cpu().ring::<f64>().revert_series(&[0.0, 1.0, -1.0], 9).unwrap(), catalan.map(f64::from));
    for modulus in [FRIENDLY, 1 << 16] {
        let (ring, mut p) = (cpu().ring_mod::<u32>(modulus.into()).unwrap(), random(1, 1000, |rng| rng.u32(..) | 1));
        p[0] = 0;
        let x = Vec::from_iter((0..1000).map(|degree| u32::from(degree == 1)));
        assert_same(&ring.compose_series(&ring.revert_series(&p, 1000).unwrap(), &p, 1000).unwrap(), &x, "x");
    }
    let ring = cpu().ring_mod::<u32>(16).unwrap();
    for (p, cause) in [
        (&[1, 1][..], "constant term"),
        (&[0, 16, 1], "coefficient of x"),
        (&[], "coefficient of x"),
        (&[0, 2], "no inverse"),
    ] {
        assert!(ring.revert_series(p, 4).unwrap_err().to_string().contains(cause), "{cause}");
    }
}

#[test]
fn a_power_of_a_binomial_has_the_binomial_coefficients() {
    for exponent in [fraction(-2, 1), fraction(2, 5), fraction(-1, 2), fraction(-1 << 40, 1)] {
        let next = |term: &mut BigRational, k: i64| {
            Some(std::mem::replace(term, &*term * (&exponent - fraction(k, 1)) / fraction(k + 1, 1)))
        };
        let expected = Vec::from_iter((0..20).scan(fraction(1, 1), next));
        assert_eq!(
            cpu().ring().pow_series_rational(&[fraction(1, 1), fraction(1, 1)], &exponent, 20).unwrap(),
            expected
        );
        // The small moduli have no logarithm of this length.
        for modulus in [FRIENDLY, 7, 81].map(BigInt::from) {
            let residue = |term: &BigRational| term.numer() * term.denom().modinv(&modulus).unwrap();
            let found = cpu()
                .ring_mod_big::<u32>(modulus.magnitude())
                .unwrap()
                .pow_series_rational(&[1, 1], &exponent, 20)
                .unwrap();
            assert_eq!(
                big(&found),
                reduced(&Vec::from_iter(expected.iter().map(residue)), modulus.clone()),
                "{exponent} modulo {modulus}"
            );
        }
    }
    assert_eq!(cpu().ring().pow_series_rational(&[1.0, -1.0], &fraction(2, 5), 3).unwrap(), [1.0, -0.4, -0.12]);
    let ring = cpu().ring::<i64>();
    assert_eq!(ring.pow_series_rational(&[0, 0, 0, -8], &fraction(2, 3), 4).unwrap(), [0, 0, 4, 0]);
    for (p, exponent, cause) in
        [(&[0, 1][..], fraction(-1, 1), "x^(-1)"), (&[0, 1], fraction(1, 2), "x^(1/2)"), (&[2], fraction(1, 3), "root")]
    {
        assert!(ring.pow_series_rational(p, &exponent, 3).unwrap_err().to_string().contains(cause), "{cause}");
    }
}

#[test]
fn inverses_modulo_a_polynomial_and_a_prime_power() {
    let f = [&[-1], &[0; 508][..], &[1]].concat();
    let mut p = random(3, 509, |rng| rng.i64(-1..=1));
    p[0] += 1 - p.iter().sum::<i64>();
    for modulus in [3, 2048, 7 * 7 * 7, 1 << 63] {
        let ring = cpu().ring_mod::<i64>(modulus).unwrap();
        let inverse = ring.modulo(&f).unwrap().pow_signed(&p, &(-1).into()).unwrap();
        let product = ring.product(&p, &inverse).part(Part::Cyclic(509)).compute().unwrap();
        assert!(product[0] == 1 && product[1..] == [0; 508], "{modulus}");
    }
    let refusal = |modulus, p: &[i64]| {
        cpu().ring_mod(modulus).unwrap().modulo(&[-1, 0, 1]).unwrap().inverse(p).unwrap_err().to_string()
    };
    assert!(
        refusal(12, &[1]).contains("composite modulus 12")
            && refusal(16, &[3, 1]).contains("no inverse")
            && refusal(7, &[]).contains("no inverse")
    );
    let rationals = cpu().ring().modulo(&[fraction(1, 1), fraction(0, 1), fraction(1, 1)]).unwrap();
    assert_eq!(rationals.inverse(&[fraction(1, 1), fraction(1, 1)]).unwrap(), [fraction(1, 2), fraction(-1, 2)]);
}

#[test]
fn the_derivative_undoes_the_integral() {
    let (ring, p) = (cpu().ring_mod::<u32>(FRIENDLY.into()).unwrap(), random(1, 5000, |rng| rng.u32(..FRIENDLY)));
    assert_eq!(ring.derivative(&ring.integral(&p).unwrap()).unwrap(), p);
    assert_eq!(cpu().ring().integral(&[1.0, 1.0, 1.0]).unwrap(), [0.0, 1.0, 0.5, 1.0 / 3.0]);
    assert_eq!(cpu().ring().derivative(&[9.0, 0.5, 0.1]).unwrap(), [0.5, 0.2]);
    assert!(matches!(cpu().ring().integral(&[1, 1]), Err(Error::NotWhole { index: 2, .. })));
    assert!(matches!(cpu().ring::<i8>().derivative(&[0, 0, 64]), Err(Error::Overflow { index: 1, .. })));
    assert!(cpu().ring_mod::<u32>(2).unwrap().integral(&[1, 1]).unwrap_err().to_string().contains("no inverse"));
    assert_eq!([ring.derivative(&[5]).unwrap(), ring.integral(&[]).unwrap()], [vec![], vec![0]]);
}

#[test]
fn many_constants_are_multiplied_by_a_tree() {
    let factors = Vec::from_iter((1..=5001).map(|k| [BigInt::from(-k)]));
    assert_eq!(cpu().ring().product_of(&factors).unwrap(), [factors.iter().map(|[k]| k).product::<BigInt>()]);
    assert_eq!(
        cpu().ring().product_of(&Vec::from_iter((1..900).map(|k| [fraction(k, k + 1)]))).unwrap(),
        [fraction(1, 900)]
    );
}
