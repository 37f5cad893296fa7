//! The algebra modulo a number, against the quadratic methods in `u128`.

use super::support::*;
use polymul::internals::runtime::thresholds::{HORNER_POINTS, HORNER_TERMS, LEAF_POINTS, MIN_TREE_POINTS};
use polymul::{Engine, Ring};

/// One lane, three lanes behind 32-bit residues, and 64-bit residues.
const PRIMES: [u128; 3] = [FRIENDLY as u128, 1_000_000_007, (1 << 64) - 59];
const COMPOSITES: [u128; 2] = [1_000_000, 1 << 64];

/// Every modulus on the CPU, and the first on the others, each with a name and its modulus.
fn rings(moduli: &[u128]) -> Vec<(String, Ring<u64>, u128)> {
    let on_cpu = moduli.iter().map(|&modulus| (("cpu".into(), cpu()), modulus));
    let others = [&cpus()[1..], &main_engines()[1..]].concat().into_iter().map(|named| (named, moduli[0]));
    let ring = |((name, engine), modulus): ((String, Engine), u128)| {
        (format!("{name}, modulo {modulus}"), engine.ring_mod(modulus).unwrap(), modulus)
    };
    on_cpu.chain(others).map(ring).collect()
}

/// Unreduced.
fn terms(seed: u64, len: usize) -> Vec<u64> {
    random(seed, len, |rng| rng.u64(..))
}

/// The first `len` terms of a b + c.
fn multiply_add([a, b, c]: [&[u64]; 3], len: usize, modulus: u128) -> Vec<u64> {
    let term = |k: usize| {
        let products = (0..a.len().min(k + 1)).filter_map(|i| Some(u128::from(a[i]) * u128::from(*b.get(k - i)?)));
        products.fold(u128::from(*c.get(k).unwrap_or(&0)) % modulus, |sum, term| (sum + term) % modulus) as u64
    };
    (0..len).map(term).collect()
}

#[test]
fn a_series_times_its_inverse_is_one() {
    for (name, ring, modulus) in rings(&[&PRIMES[..], &COMPOSITES].concat()) {
        for (p_len, len) in [(1, 0), (1, 9), (5, 1), (2, 2), (3, 700), (40, 600), (900, 255), (256, 256), (257, 257)] {
            let p = [vec![UNIT], terms(1, p_len - 1)].concat();
            let inverse = ring.inverse_series(&p, len).unwrap();
            assert!(inverse.len() == len && inverse.iter().all(|&term| u128::from(term) < modulus), "{name}");
            let one: Vec<_> = (0..len).map(|degree| u64::from(degree == 0)).collect();
            assert_same(&multiply_add([&p, &inverse, &[]], len, modulus), &one, &name);
        }
    }
}

#[test]
fn quotient_times_divisor_plus_remainder_is_the_dividend() {
    for (name, ring, modulus) in rings(&[&PRIMES[..], &COMPOSITES].concat()) {
        for (a_len, degree) in [(0, 0), (0, 3), (7, 0), (3, 5), (5, 5), (6, 5), (900, 1), (600, 590), (700, 257)] {
            // The divisor ends in terms that are zero once reduced.
            let (a, b) = (terms(2, a_len), [terms(3, degree), vec![UNIT, 0, modulus as u64]].concat());
            let (quotient, remainder) = ring.div_rem(&a, &b).unwrap();
            assert_eq!((quotient.len(), remainder.len()), (a_len.saturating_sub(degree), degree), "{name}");
            assert!(quotient.iter().chain(&remainder).all(|&term| u128::from(term) < modulus), "{name}");
            let [got, want] =
                [[&quotient[..], &b, &remainder], [&[], &[], &a]].map(|x| multiply_add(x, a_len + degree, modulus));
            assert_same(&got, &want, &name);
        }
    }
}

#[test]
fn values_at_many_points_are_those_of_horners_rule() {
    let long = HORNER_TERMS + 1;
    let sizes = [(0, 3), (3, 0), (HORNER_TERMS, 600), (900, HORNER_POINTS), (900, HORNER_POINTS + 1)];
    for (name, ring, modulus) in rings(&[&PRIMES[..], &COMPOSITES, &[1, 2, 7]].concat()) {
        for (len, count) in sizes.into_iter().chain([(long, 11 * LEAF_POINTS), (512, 512), (513, 513), (1500, 200)]) {
            let (p, points) = (terms(4, len), terms(5, count));
            let want: Vec<_> = points.iter().map(|&point| value_mod(&p, point, modulus)).collect();
            assert_same(&ring.evaluate(&p, &points).unwrap(), &want, &format!("{name}, {len} at {count}"));
        }
    }
    // The last tree has a single point.
    let (p, points) = (terms(4, long), terms(5, MIN_TREE_POINTS + 1));
    let want: Vec<_> = points.iter().map(|&point| value_mod(&p, point, PRIMES[0])).collect();
    assert_same(&cpu().ring_mod(PRIMES[0]).unwrap().evaluate(&p, &points).unwrap(), &want, "two trees");
}

#[test]
fn interpolation_and_roots_give_back_the_polynomial() {
    for (name, ring, modulus) in rings(&PRIMES) {
        for len in [0, 1, 2, LEAF_POINTS - 1, LEAF_POINTS, LEAF_POINTS + 1, 3 * LEAF_POINTS, 256, 257, 700] {
            let (p, xs) = (multiply_add([&[], &[], &terms(6, len)], len, modulus), distinct(len, modulus));
            let ys: Vec<_> = xs.iter().map(|&x| value_mod(&p, x, modulus)).collect();
            assert_same(&ring.interpolate(&xs, &ys).unwrap(), &p, &name);

            let monic = ring.from_roots(&xs).unwrap();
            assert_eq!((monic.len(), monic[len]), (len + 1, 1), "{name}");
            assert!(xs.iter().all(|&x| value_mod(&monic, x, modulus) == 0), "{name}, {len}");
        }
    }
}
