//! Arithmetic modulo any word, against `u128`, and the gcd of large integers.

use polymul::BigUint;
use polymul::internals::lanes::{Arithmetic, Modular, Modulus, lehmer};

#[test]
fn agrees_with_u128_at_the_extremes() {
    let mut rng = fastrand::Rng::with_seed(1);
    for value in [1, 2, 3, 6, 1 << 31, (1 << 32) + 1, 1 << 63, (1 << 63) + 1, (1 << 64) - 1, 1 << 64] {
        let modulus = Modulus::new(value).unwrap();
        let mut residue = || [0, modulus.largest(), rng.u64(..=modulus.largest())][rng.usize(..3)];
        for _ in 0..2000 {
            let (x, y) = (residue(), residue());
            let (wide_x, wide_y) = (u128::from(x), u128::from(y));
            assert_eq!(u128::from(modulus.mul(x, y)), wide_x * wide_y % value);
            assert_eq!(u128::from(modulus.add(x, y)), (wide_x + wide_y) % value);
            assert_eq!(u128::from(modulus.sub(x, y)), (wide_x + value - wide_y) % value);
            let negative = -(i128::from(x) << 20) - i128::from(y);
            let words: [u32; 4] = bytemuck::cast(negative);
            assert_eq!(i128::from(modulus.reduce_words(&words[..3], true)), negative.rem_euclid(value as i128));
        }
    }
}

#[test]
fn tells_primes_from_strong_pseudoprimes() {
    let is_prime = |value: u128| Modulus::new(value).unwrap().is_prime();
    for value in 1..2000 {
        assert_eq!(is_prime(value), value > 1 && (2..value).all(|divisor| value % divisor != 0), "{value}");
    }
    assert!([998_244_353, (1 << 61) - 1, (1 << 64) - 59].into_iter().all(is_prime));
    assert!(![3_215_031_751, 4_759_123_141, 3_825_123_056_546_413_051, 1 << 64].into_iter().any(is_prime));
}

#[test]
fn lehmer_agrees_with_the_binary_algorithm() {
    let mut rng = fastrand::Rng::with_seed(2);
    // Limbs of all ones or all zeros make leading bits that are equal, or that mislead.
    let mut number = |most: usize| {
        BigUint::new(Vec::from_iter(
            (0..rng.usize(..=most)).map(|_| [0, u32::MAX, 1, rng.u32(..), rng.u32(..)][rng.usize(..5)]),
        ))
    };
    for _ in 0..3000 {
        let (factor, x, near) = (number(9), number(30), number(5));
        for y in [number(30), &x + &near, &x * &near + 1u8] {
            let (x, y) = (&x * &factor, y * &factor);
            assert_eq!(lehmer::gcd(&x, &y), num_integer::gcd(x.clone(), y.clone()), "{x} {y}");
        }
    }
    // Every quotient of neighbouring Fibonacci numbers is 1, and their own gcd is that of their indices.
    let pairs = std::iter::successors(Some((BigUint::ZERO, BigUint::from(1u8))), |(x, y)| Some((y.clone(), x + y)));
    let fibonacci = Vec::from_iter(pairs.map(|pair| pair.0).take(3001));
    for [i, j, common] in [[3000, 2999, 1], [3000, 1800, 600]] {
        assert_eq!(lehmer::gcd(&fibonacci[i], &fibonacci[j]), fibonacci[common]);
    }
}
