//! The kernels for IFMA, on the processor if it has that, and always on an emulation. Other instruction sets do the same work.

use super::lanes::extreme_primes;
use super::support::*;
use polymul::internals::lanes::Prime;
use polymul::{BigInt, BigUint, Engine, Error, Order, Part, U256};

/// Terms of so many bits: all the largest, with signs in turn if `signed`, or random ones.
fn integers(seed: u64, len: usize, bits: usize, signed: bool) -> Vec<BigInt> {
    let largest = (BigInt::from(1) << bits) - 1;
    random(seed, len, |rng| {
        let bytes = Vec::from_iter((0..bits.div_ceil(8)).map(|_| rng.u8(..)));
        let size: BigInt = if seed.is_multiple_of(2) {
            Clone::clone(&largest)
        } else {
            BigInt::from(BigUint::from_bytes_le(&bytes)) & &largest
        };
        if signed && (seed.is_multiple_of(4) || rng.bool()) { -size } else { size }
    })
}

#[test]
fn the_crt_is_exact_with_every_number_of_primes() {
    let engines = with_emulation(true);
    let mut wide_counts = Vec::new();
    // With 19 terms the largest sum just fills, and then just exceeds, some primes of 50 bits.
    for (case, bits) in (1..=14).flat_map(|primes| [25 * primes - 3, 25 * primes - 2]).enumerate() {
        let signed = case % 3 == 0;
        let [a, b] = [(case, 19), (case + 2, 22)].map(|(seed, len)| integers(seed as u64, len, bits, signed));
        let want = naive(&a, &b);
        for (name, engine) in &engines {
            assert_same(&engine.ring().multiply(&a, &b).unwrap(), &want, &format!("{name}: {bits} bits"));
            let lanes = engine.take_stats().lanes;
            if name == "emulated IFMA" && lanes * 30 < 2 * bits {
                wide_counts.push(lanes);
            }
        }
    }
    assert!((1..=14).all(|count| wide_counts.contains(&count)), "{wide_counts:?}");
}

#[test]
fn the_lift_reduces_by_any_modulus() {
    let engines = with_emulation(true);
    for modulus in [
        1 << 20,
        1_000_000_008,
        1 << 31,
        (1 << 32) - 1,
        (1 << 45) + 1,
        1 << 63,
        (1 << 63) + 2,
        (1 << 64) - 1,
        1u128 << 64,
    ] {
        let largest = (modulus - 1) as u64;
        let ends = random(1, 150, |rng| [0, 1, largest / 4, largest / 2, largest, rng.u64(..=largest)][rng.usize(..6)]);
        // Beside the last operand, the results are the ends of the range themselves.
        for other in [ends.clone(), vec![largest; 70], [vec![largest], vec![0; 60]].concat()] {
            let work = |engine: &Engine| {
                engine.ring_mod(modulus)?.product(&ends, &other).part(Part::Negacyclic(128)).compute()
            };
            let want = work(&reference()).unwrap();
            engines
                .iter()
                .for_each(|(name, engine)| assert_same(&work(engine).unwrap(), &want, &format!("{name}: {modulus}")));
            if let Ok(narrow) = ends.iter().map(|&term| u32::try_from(term)).collect::<Result<Vec<_>, _>>() {
                let square = |engine: &Engine| engine.ring_mod(modulus).unwrap().multiply(&narrow, &narrow).unwrap();
                engines.iter().for_each(|(name, engine)| assert_same(&square(engine), &square(&reference()), name));
            }
        }
    }
}

#[test]
fn the_lift_names_the_first_term_that_overflows() {
    fn assert_limit<T: polymul::Integer + TryFrom<BigInt>>(engines: &Named, bits: usize, is_negative: bool) {
        let typed = |terms: &[BigInt]| Vec::from_iter(terms.iter().map(|term| T::try_from(term.clone()).ok().unwrap()));
        let (half, sign) = (BigInt::from(1) << (bits - 1), if is_negative { -1 } else { 1 });
        for (index, excess) in [(1, 0), (17, 1), (36, 0), (36, 1)] {
            // Term `index` is the last value that fits, or the first that does not.
            let mut a = vec![BigInt::ZERO; 37];
            (a[index - 1], a[index]) = (&half * sign, (&half - i32::from(!is_negative) + excess) * sign);
            let b = [1, 1].map(BigInt::from);
            for (name, engine) in engines {
                match engine.ring().multiply(&typed(&a), &typed(&b)) {
                    Ok(product) if excess == 0 => assert_same(&product, &typed(&naive(&a, &b)), name),
                    Err(Error::Overflow { index: found, .. }) if excess == 1 => assert_eq!(found, index, "{name}"),
                    other => panic!("{name}: {bits} bits, {excess} over: {other:?}"),
                }
            }
        }
    }
    for engines in [true, false].map(with_emulation) {
        assert_limit::<u32>(&engines, 32, false);
        assert_limit::<u64>(&engines, 64, false);
        assert_limit::<u128>(&engines, 128, false);
        for is_negative in [false, true] {
            assert_limit::<i32>(&engines, 31, is_negative);
            assert_limit::<i64>(&engines, 63, is_negative);
            assert_limit::<i128>(&engines, 127, is_negative);
        }
    }
}

#[test]
fn primes_below_50_bits_multiply_and_transform() {
    for prime in extreme_primes().into_iter().flatten().filter(|prime| matches!(prime, Prime::Below50(_))) {
        let p = i128::from(prime.value());
        for terms in [vec![p - 1; 256], random(1, 256, |rng| [0, p - 1, -1, i128::MIN, rng.i128(..)][rng.usize(..5)])] {
            let work = |engine: &Engine| {
                let (ring, narrow) =
                    (engine.ring_mod::<i128>(p as u128).unwrap(), engine.ring_mod::<i64>(p as u128).unwrap());
                let low = Vec::from_iter(terms.iter().map(|&term| term as i64));
                let square = narrow.multiply(&low, &low).unwrap().into_iter().map(i128::from).collect();
                [
                    ring.multiply(&terms, &terms[..99]).unwrap(),
                    ring.fft(&terms).unwrap(),
                    ring.ifft(&terms).unwrap(),
                    square,
                ]
                .concat()
            };
            let want = work(&reference());
            with_emulation(true).iter().for_each(|(name, engine)| assert_same(&work(engine), &want, name));
        }
    }
}

/// The least, and both sides of the sizes at which results are reduced by an estimate and sums outgrow five limbs.
fn wide_primes() -> Vec<BigUint> {
    let is_prime = |number: &BigUint| BigUint::from(3u8).modpow(&(number - 1u8), number) == BigUint::from(1u8);
    let below = |bits: usize| (1u32..).map(|k| (BigUint::from(1u8) << bits) - (k << 8) + 1u8).find(is_prime).unwrap();
    [65, 248, 249, 255, 256].map(below).into()
}

#[test]
fn wide_primes_transform_and_do_linear_work() {
    let engines = with_emulation(true);
    for prime in wide_primes() {
        let largest = U256::try_from(&BigInt::from(&prime - 1u8)).unwrap();
        let mixed =
            random(1, 128, |rng| [largest, U256([u64::MAX; 4]), U256([(); 4].map(|()| rng.u64(..)))][rng.usize(..3)]);
        for terms in [vec![largest; 128], mixed] {
            let work = |engine: &Engine| {
                let ring = engine.ring_mod_big::<U256>(&prime).unwrap();
                let ntt = ring.ntt().coset(5).order(Order::BitReversed).columns(4);
                [ring.fft(&terms).unwrap(), ring.ifft(&terms).unwrap(), ntt.extend(&terms, 2).unwrap()].concat()
            };
            let (want, x) = (work(&reference()), &terms[..43]);
            let products = |y: &[U256]| {
                let product = |(&x, &y)| BigInt::from(x) * BigInt::from(y) % BigInt::from(prime.clone());
                Vec::from_iter(x.iter().zip(y.iter().cycle()).map(|pair| U256::try_from(&product(pair)).unwrap()))
            };
            for (name, engine) in &engines {
                let (ring, context) = (engine.ring_mod_big::<U256>(&prime).unwrap(), &format!("{name}: {prime}"));
                assert_same(&work(engine), &want, context);
                assert_same(&ring.pointwise(x, &terms[43..86]).unwrap(), &products(&terms[43..86]), context);
                assert_same(&ring.scale(x, &terms[99]).unwrap(), &products(&terms[99..100]), context);
                assert_same(&products(&ring.batch_inverse(x).unwrap()), &[U256::from(1); 43], context);
            }
            assert_same(
                &cpu().ring_mod_big(&prime).unwrap().multiply(&terms[99..100], x).unwrap(),
                &products(&terms[99..100]),
                "a constant",
            );
        }
    }
}
