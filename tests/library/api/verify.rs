//! `verify` accepts right products, and rejects each with one term changed.

use crate::support::*;
use fastrand::Rng;
use polymul::{Backend, BigInt, BigRational, BigUint, Coefficient, Complex, Engine, Error, Integer, Part, Ring, U256};

/// Terms that are read at a time, which the long cases exceed.
const PIECE: usize = 1 << 16;

fn cases(rng: &mut Rng, long: usize) -> Vec<(usize, usize, Part)> {
    let mut cases =
        vec![(0, 3, Part::Whole), (0, 3, Part::Cyclic(2)), (1, 1, Part::Whole), (long, long / 3, Part::Whole)];
    for (n, m) in [(rng.usize(1..9), rng.usize(1..300)), (long, long / 2)] {
        let (start, len) = (rng.usize(..n + m), rng.usize(1..n + m + 2));
        let parts = [Part::Whole, Part::Window(start..start + len), Part::Cyclic(len), Part::Negacyclic(len)];
        let wraps = [Part::Negacyclic(3), Part::Negacyclic(n.max(2) * 7 / 8), Part::Cyclic(n.max(m))];
        cases.extend(parts.into_iter().chain(wraps).map(|part| (n, m, part)));
    }
    cases
}

/// `change` gives another value, given the error that the verdict claims to see.
fn judge<T: Coefficient>(ring: &Ring<T>, long: usize, value: &dyn Fn(&mut Rng) -> T, change: &dyn Fn(&T, f64) -> T) {
    let rng = &mut Rng::with_seed(long as u64);
    for (n, m, part) in cases(rng, long) {
        let context = format!("{ring:?}, {n} by {m}, {part:?}");
        let [a, b] = [n, m].map(|len| Vec::from_iter((0..len).map(|_| value(rng))));
        let mut c = ring.product(&a, &b).part(part.clone()).compute().unwrap();
        let verdict = ring.verify(&a, &b, &c, part.clone()).unwrap();
        assert!(verdict.is_product && verdict.chance_of_error < 2f64.powi(-30), "{context}: {verdict:?}");
        if let Some(index) =
            rng.choice([0, c.len().saturating_sub(1), rng.clone().usize(..c.len().max(1))]).filter(|_| !c.is_empty())
        {
            c[index] = change(&c[index], verdict.visible_error);
            assert!(!ring.verify(&a, &b, &c, part.clone()).unwrap().is_product, "{context}, term {index}");
        }
        c.push(T::zero());
        assert!(!ring.verify(&a, &b, &c, part).unwrap().is_product, "{context}");
    }
}

/// The change is the modulus over its least prime, which only that prime's highest power sees.
fn modulo<T: Integer + Into<BigInt> + for<'a> TryFrom<&'a BigInt>>(
    engine: &Engine,
    modulus: BigUint,
    prime: BigUint,
    long: usize,
) {
    let (ring, step, modulus) =
        (engine.ring_mod_big::<T>(&modulus).unwrap(), BigInt::from(&modulus / prime), BigInt::from(modulus));
    let reduced = |value: BigInt| T::try_from(&(value % &modulus)).ok().unwrap();
    judge(&ring, long, &|rng| reduced(BigInt::from(rng.u128(..)).pow(2)), &|term, _| {
        reduced(term.clone().into() + &step)
    });
}

#[test]
fn residues_of_any_modulus() {
    let (semiprime, smooth) = (4_294_967_291 * 4_294_967_279, 10u128.pow(18));
    for (modulus, prime, long) in [
        (FRIENDLY.into(), FRIENDLY.into(), 2 * PIECE),
        (u128::from(u64::MAX - 58), u128::from(u64::MAX - 58), 3000),
        (1 << 64, 2, 3000),
        (2, 2, 3000),
        (3329, 3329, 3000),
        (smooth, 5, 1500),
        (semiprime, 4_294_967_291, 3000),
    ] {
        modulo::<u64>(&cpu(), modulus.into(), prime.into(), long);
    }
    modulo::<u32>(&cpu(), 6u8.into(), 3u8.into(), 3000);
    // So small a budget has no room to fold a product.
    let cramped = Engine::builder()
        .backend(Backend::Cpu)
        .memory_budget(1 << 16)
        .build()
        .unwrap()
        .ring_mod::<u64>(1 << 64)
        .unwrap();
    let ones = vec![1; 40_000];
    let mut triangle = Vec::from_iter(trapezoid(ones.len(), ones.len()));
    assert!(cramped.verify(&ones, &ones, &triangle, Part::Whole).unwrap().is_product);
    triangle[777] ^= 1 << 63;
    assert!(!cramped.verify(&ones, &ones, &triangle, Part::Whole).unwrap().is_product);

    let bn254 = polymul::field_modulus("bn254").unwrap();
    modulo::<U256>(&cpu(), bn254.clone(), bn254.clone(), 1500);
    modulo::<U256>(&cpu(), BigUint::from(1u8) << 128, 2u8.into(), 100);
    let mersenne = BigUint::from(u128::MAX / 2);
    judge(
        &cpu().ring_mod_big(&(&mersenne * bn254)).unwrap(),
        200,
        &|rng| BigInt::from(rng.i128(..)).pow(4),
        &|term, _| term + BigInt::from(mersenne.clone()),
    );
}

#[test]
fn an_error_that_vanishes_at_every_point_of_a_small_field_is_seen() {
    let (ring, ones) = (cpu().ring_mod::<u32>(7).unwrap(), vec![1; 5000]);
    for part in [Part::Whole, Part::Window(100..9000), Part::Cyclic(4099)] {
        let mut c = ring.product(&ones, &ones).part(part.clone()).compute().unwrap();
        // x^2401 - x is 0 in the fields of 7, 49 and 2401 elements.
        (c[2401], c[1]) = (c[2401] + 1, c[1] + 6);
        assert!(!ring.verify(&ones, &ones, &c, part).unwrap().is_product);
    }
}

#[test]
fn integers_and_fractions() {
    judge::<i64>(&cpu().ring(), 2 * PIECE, &|rng| rng.i64(-1 << 20..1 << 20), &|term, _| term ^ i64::MIN);
    judge::<i128>(&cpu().ring(), 3000, &|rng| rng.i128(-1 << 55..1 << 55), &|term, _| term + (1 << 64));
    judge::<BigInt>(&cpu().ring(), 1000, &|rng| BigInt::from(rng.i128(..)).pow(3), &|term, _| term - 1);
    let fraction = |rng: &mut Rng| BigRational::new(rng.i32(..).into(), rng.u8(1..9).into());
    judge::<BigRational>(&cpu().ring(), 300, &fraction, &|term, _| term + BigRational::new(1.into(), u64::MAX.into()));
}

fn floats<T: Coefficient + Sample>(long: usize, scale: f64, mean: f64) {
    let value = |rng: &mut Rng| T::from_complex(Complex::new(unit(rng) + mean, unit(rng)) * scale);
    let change = |term: &T, visible: f64| {
        // It sees far less than a typical term of the whole product.
        assert!(visible < 0.1 * scale * scale * (1.0 + mean * mean * long as f64) * (long as f64).sqrt());
        T::from_complex(term.to_complex() + (1.01 * visible).max(scale * scale * 1e-30))
    };
    judge(&cpu().ring::<T>(), long, &value, &change);
}

#[test]
fn floats_within_the_stated_error() {
    floats::<f32>(3000, 1e15, 0.0);
    floats::<f32>(3001, 1.0, 5.0);
    floats::<f64>(2 * PIECE, 1e-140, 0.0);
    floats::<f64>(3000, 1e140, 100.0);
    floats::<Complex<f32>>(3000, 1.0, 0.0);
    floats::<Complex<f64>>(3000, 1.0, 1.0);

    let ring = cpu().ring::<f64>();
    let bell = Vec::from_iter((-3000..3000).map(|at| (-f64::from(at * at) / 1e5).exp()));
    let square = ring.multiply(&bell, &bell).unwrap();
    assert!(ring.verify(&bell, &bell, &square, Part::Whole).unwrap().is_product);
    // This error is nearly zero all round the unit circle.
    let scaled = Vec::from_iter(square.iter().map(|term| term * (1.0 + 1e-9)));
    assert!(!ring.verify(&bell, &bell, &scaled, Part::Whole).unwrap().is_product);
    for claim in [f64::NAN, f64::INFINITY, 1e300] {
        assert!(!ring.verify(&[1e-300], &[1.0], &[claim], Part::Whole).unwrap().is_product);
    }
    assert!(!ring.verify(&[0.0], &[1.0], &[1e-320], Part::Whole).unwrap().is_product);
    assert!(matches!(
        ring.verify(&[1.0], &[1.0, f64::NAN], &[1.0; 2], Part::Whole),
        Err(Error::NotFinite { operand: 1, index: 1, .. })
    ));
}
