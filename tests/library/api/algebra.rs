//! The algebra without a modulus, against num-bigint and the definitions.

use crate::support::*;
use num_traits::Euclid;
use polymul::{BigInt, Complex, Error, Result};

fn big<T: Copy + Into<BigInt>>(terms: &[T]) -> Vec<BigInt> {
    terms.iter().map(|&term| term.into()).collect()
}

fn naive_product(factors: impl IntoIterator<Item = Vec<BigInt>>) -> Vec<BigInt> {
    factors.into_iter().fold(big(&[1]), |product, factor| naive(&product, &factor))
}

/// Either the result, or an overflow at the first term that does not fit.
#[track_caller]
fn assert_exact<T: for<'a> TryFrom<&'a BigInt> + PartialEq + std::fmt::Debug>(got: Result<Vec<T>>, want: &[BigInt]) {
    let fitting: Vec<T> = want.iter().map_while(|term| term.try_into().ok()).collect();
    match got {
        Err(Error::Overflow { index, .. }) if fitting.len() < want.len() => {
            assert_eq!(index, fitting.len(), "{want:?}")
        }
        got => assert_eq!((got.unwrap(), fitting.len()), (fitting, want.len())),
    }
}

#[test]
fn sums_and_differences_are_exact_or_refused() {
    let engine = cpu();
    assert_eq!(engine.ring::<i8>().sub(&[1], &[3, 127, -5]).unwrap(), [-2, -127, 5]);
    assert_exact(engine.ring::<i8>().sub(&[1], &[3, -128]), &big(&[-2, 128]));
    assert_exact(engine.ring::<u64>().sub(&[1, 2], &[1, 3]), &big(&[0, -1]));
    assert_eq!(engine.ring().add(&big(&[u128::MAX]), &big(&[1, 2])).unwrap(), [BigInt::from(1) << 128, 2.into()]);
    assert_eq!(engine.ring::<f32>().add(&[], &[]).unwrap(), [0.0; 0]);
    assert_eq!(engine.ring().sub(&[Complex::new(1.0, 2.0)], &[Complex::I]).unwrap(), [Complex::new(1.0, 1.0)]);
    assert!(matches!(engine.ring().add(&[1.0, f32::MAX], &[1.0, f32::MAX]), Err(Error::Overflow { index: 1, .. })));
    assert!(matches!(engine.ring().add(&[1.0], &[1.0, f64::NAN]), Err(Error::NotFinite { operand: 1, index: 1, .. })));
    let mut long = vec![1u32; 300_000];
    assert_same(&engine.ring().add(&long, &long).unwrap(), &vec![2; long.len()], "ones");
    (long[200_000], long[290_000]) = (1 << 31, 1 << 31);
    assert!(matches!(engine.ring().add(&long, &long), Err(Error::Overflow { index: 200_000, .. })));
}

#[test]
fn horners_rule_is_exact_or_refused() {
    let engine = cpu();
    let by_powers = |p: &[BigInt], points: &[BigInt]| -> Vec<BigInt> {
        points.iter().map(|x| (0..).zip(p).map(|(degree, term)| term * x.pow(degree)).sum()).collect()
    };
    for seed in 0..300 {
        let (p, points) = (random(seed, seed as usize % 5, |rng| rng.i8(..)), [0, -1, 1, -2, 2]);
        assert_exact(engine.ring().evaluate(&p, &points), &by_powers(&big(&p), &big(&points)));
    }
    assert_eq!(engine.ring().evaluate(&[i128::MIN, i128::MAX, 1], &[1]).unwrap(), [0]);
    assert!(matches!(engine.ring().evaluate(&vec![1i64; 1 << 20], &[1, -3]), Err(Error::Overflow { index: 1, .. })));
    for len in [0, 4, 5, 17, 300] {
        let (p, points) = (big(&random(1, len, |rng| rng.i128(..))), big(&[0, -1, 3, i128::MIN]));
        assert_eq!(engine.ring().evaluate(&p, &points).unwrap(), by_powers(&p, &points));
    }
    // In f32, the 1 would be lost.
    assert_eq!(engine.ring().evaluate(&[-1e10f32, 1.0, 1e10], &[1.0, 0.0]).unwrap(), [1.0, -1e10]);
    let cubic = [3.0, 4.0, -2.0, 1.0].map(Complex::<f64>::from);
    assert_eq!(engine.ring().evaluate(&cubic, &[Complex::I]).unwrap(), [Complex::new(5.0, 3.0)]);
    assert!(matches!(engine.ring().evaluate(&[0.0, 0.0, 1.0], &[1.0, 1e30f32]), Err(Error::Overflow { index: 1, .. })));
    assert!(matches!(engine.ring().evaluate(&[1.0], &[f64::NAN]), Err(Error::NotFinite { operand: 1, index: 0, .. })));
}

#[test]
fn powers_are_repeated_products() {
    for (name, engine) in main_engines() {
        for (len, k) in [(0, 0), (0, 3), (1, 70), (2, 0), (2, 1), (2, 45), (3, 2), (5, 7), (40, 6)] {
            let p = random(2, len, |rng| rng.i64(-9..10));
            let want = naive_product(vec![big(&p); k]);
            assert_eq!(engine.ring().pow(&big(&p), k as u64).unwrap(), want, "{name}");
            assert_exact(engine.ring().pow(&p, k as u64), &want);
        }
        // The Frobenius map.
        let power = engine.ring_mod::<i32>(10_007).unwrap().pow(&[-3, 5], 10_007).unwrap();
        assert_same(&power, &[vec![10_004], vec![0; 10_006], vec![5]].concat(), &name);
        let want = [1.0, 5.0, 10.0, 10.0, 5.0, 1.0].map(Complex::from);
        assert!(relative_error(&engine.ring().pow(&[1f32, 1.0], 5).unwrap(), &want) < 1e-6, "{name}");
    }
    let engine = cpu();
    assert_eq!(engine.ring_mod::<u8>(1).unwrap().pow(&[5], 0).unwrap(), [0]);
    assert_eq!(engine.ring_mod::<i8>(7).unwrap().pow(&[-1, 9], 1).unwrap(), [6, 2]);
    assert_eq!(engine.ring().pow(&[-1], u64::MAX).unwrap(), [-1]);
}

#[test]
fn hopeless_powers_are_refused_without_being_computed() {
    // The budget bounds what this test takes even if a refusal comes too late.
    let engine = polymul::Engine::builder().backend(polymul::Backend::Cpu).memory_budget(32 << 20).build().unwrap();
    let ring = engine.ring::<i64>();
    assert!(matches!(ring.pow(&[3], u64::MAX), Err(Error::Overflow { index: 0, .. })));
    assert!(matches!(ring.pow(&[0, 0, 2], 100_000), Err(Error::Overflow { index: 200_000, .. })));
    // A million choose 4 is the first past 2^63.
    assert!(matches!(ring.pow(&[1, 1], 1_000_000), Err(Error::Overflow { index: 4, .. })));
    assert!(matches!(ring.pow(&[1, 1, 1], u64::MAX), Err(Error::TooLarge)));
    assert!(matches!(ring.pow(&[1, 1], u64::MAX >> 4), Err(Error::Memory { .. } | Error::TooLarge)));
    // Any product would report progress, and so be cancelled.
    let ring = engine.with_progress(|_| std::ops::ControlFlow::Break(())).ring();
    for (base, k) in [(&[3][..], u64::MAX), (&[1, 1], 50_000)] {
        assert!(matches!(ring.pow(&big(base), k), Err(Error::Memory { budget: Some(_), .. })));
    }
}

#[test]
fn products_of_many_polynomials_of_any_lengths() {
    let mixed = random(3, 37, |rng| 1 << rng.usize(..6));
    for (name, engine) in main_engines() {
        for lens in [&[][..], &[3], &[3, 0, 2], &[1, 1, 1], &[2; 7], &[300, 2, 2, 1, 40], &[9; 16], &mixed] {
            let factors: Vec<_> = (0..).zip(lens).map(|(seed, &len)| random(seed, len, |rng| rng.i64(-3..4))).collect();
            let wide: Vec<_> = factors.iter().map(|factor| big(factor)).collect();
            let want = naive_product(wide.clone());
            assert_same(&engine.ring().product_of(&wide).unwrap(), &want, &name);
            assert_exact(engine.ring().product_of(&factors), &want);
            let reduced: Vec<i64> = want.iter().map(|term| term.rem_euclid(&1000.into()).try_into().unwrap()).collect();
            assert_same(&engine.ring_mod(1000).unwrap().product_of(&factors).unwrap(), &reduced, &name);
        }
    }
    let broken = [vec![1.0, 2.0], vec![], vec![3.0, f32::INFINITY]];
    assert!(matches!(cpu().ring().product_of(&broken), Err(Error::NotFinite { index: 3, .. })));
}

#[test]
fn only_the_result_must_fit_an_integer_type() {
    let engine = cpu();
    assert_eq!(engine.ring::<i8>().product_of(&[[64], [-1], [2]]).unwrap(), [-128]);
    assert_eq!(engine.ring::<i8>().product_of(&[[64], [2], [-1]]).unwrap(), [-128]);
    assert_eq!(engine.ring::<u8>().product_of(&[[99, 1], [99, 1], [0, 0]]).unwrap(), [0; 4]);
    assert_exact(engine.ring::<u32>().from_roots(&[1, 1]), &big(&[1, -2, 1]));
    assert_exact(engine.ring::<i8>().from_roots(&[-128, 0]), &big(&[0, 128, 1]));
    for seed in 0..200 {
        let roots = random(seed, seed as usize % 14, |rng| rng.i8(-2..3));
        assert_exact(engine.ring().from_roots(&roots), &naive_product(roots.iter().map(|root| big(&[-root, 1]))));
    }
}

#[test]
fn the_roots_of_unity_give_back_their_polynomial() {
    let roots: Vec<_> = (0..256).map(|k| Complex::cis(std::f64::consts::TAU * f64::from(k) / 256.0)).collect();
    let want = [vec![-Complex::ONE], vec![Complex::ZERO; 255], vec![Complex::ONE]].concat();
    for (name, engine) in main_engines() {
        assert!(relative_error(&engine.ring().from_roots(&roots).unwrap(), &want) < 1e-12, "{name}");
    }
    assert!(matches!(cpu().ring().from_roots(&[1.0, f64::NAN]), Err(Error::NotFinite { operand: 0, index: 1, .. })));
}

#[test]
fn convolution_in_any_number_of_dimensions() {
    let cases: [[&[usize]; 2]; 7] = [
        [&[], &[]],
        [&[5], &[3]],
        [&[4, 1], &[1, 6]],
        [&[30, 41], &[5, 3]],
        [&[2, 3, 4], &[5, 1, 2]],
        [&[3, 2, 1, 2], &[2, 3, 2, 1]],
        [&[6, 7], &[6, 7]],
    ];
    for [a_shape, b_shape] in cases {
        let [a, other] = [(4, a_shape), (5, b_shape)]
            .map(|(seed, shape)| random(seed, shape.iter().product(), |rng| rng.i32(-99..99)));
        let b = if a_shape == b_shape { &a } else { &other };
        let mut want = vec![0; a_shape.iter().zip(b_shape).map(|(n, m)| n + m - 1).product()];
        for (i, j) in (0..a.len()).flat_map(|i| (0..b.len()).map(move |j| (i, j))) {
            let along = |index: usize, shape: &[usize]| index / shape[1..].iter().product::<usize>() % shape[0];
            let place = (0..a_shape.len()).fold(0, |place, axis| {
                place * (a_shape[axis] + b_shape[axis] - 1) + along(i, &a_shape[axis..]) + along(j, &b_shape[axis..])
            });
            want[place] += a[i] * b[j];
        }
        for (name, engine) in main_engines() {
            assert_same(&engine.ring().convolve_nd(&a, a_shape, b, b_shape).unwrap(), &want, &name);
        }
    }
    let (ring, image) = (cpu().ring::<f32>(), [1.0, 2.0, f32::NAN, 4.0]);
    assert_eq!(ring.convolve_nd(&[], &[0, 3], &image[..2], &[1, 2]).unwrap(), [0.0; 0]);
    let broken = ring.convolve_nd(&image[..2], &[1, 2], &image, &[2, 2]);
    assert!(matches!(broken, Err(Error::NotFinite { operand: 1, index: 2, .. })));
    for (shape, cause) in [(&[4][..], "number of axes"), (&[2, 3], "4 terms are not"), (&[usize::MAX, 2], "4 terms")] {
        assert!(ring.convolve_nd(&[0.0; 4], shape, &[1.0], &[1, 1]).unwrap_err().to_string().contains(cause));
    }
}
