//! Transforms on their own, against their definitions.

use super::support::*;
use crate::arith::Sample;
use crate::gpu::faults::Fault;
use crate::reference::textbook;
use crate::{Backend, BigInt, Complex, Engine, Error, Integer, Verify};
use std::cell::Cell;
use std::f64::consts::TAU;
use std::ops::{Add, ControlFlow, Mul, Sub};

type C32 = Complex<f32>;
type C64 = Complex<f64>;

/// Values that both widths hold exactly.
fn signal<T: Sample>(seed: u64, len: usize) -> Vec<T> {
    random(seed, len, |rng| T::from_complex(C32::new(unit(rng) as f32, unit(rng) as f32).to_complex()))
}

/// NumPy's value at `k`, by the definition.
fn dft_at(x: &[C64], k: usize) -> C64 {
    let turn = |j: usize| C64::cis(-TAU * ((j as u64 * k as u64 % x.len() as u64) as f64 / x.len() as f64));
    x.iter().enumerate().map(|(j, term)| term * turn(j)).sum()
}

fn dft(x: &[C64]) -> Vec<C64> {
    (0..x.len()).map(|k| dft_at(x, k)).collect()
}

#[track_caller]
fn assert_transforms<T: Sample + crate::Coefficient>(engines: &Named, count: usize, want: &[C64], tolerance: f64) {
    let x = signal::<T>(1, want.len());
    for (name, engine) in engines {
        let ring = engine.ring::<T>();
        let values = ring.fft_batch(&x, count).unwrap();
        let back = ring.ifft_batch(&want.iter().map(|&value| T::from_complex(value)).collect::<Vec<_>>(), count);
        let errors = [relative_error(&values, want), relative_error(&back.unwrap(), &widen(&x))];
        assert!(errors.iter().all(|&error| error < tolerance), "{name}, {count} in {}: {errors:?}", want.len());
    }
}

#[test]
fn short_complex_transforms_follow_the_definition() {
    let engines = all_engines();
    for (count, len) in (1..=17).chain([31, 32, 33, 64, 97, 100, 256]).map(|len| (1, len)).chain([
        (3, 1),
        (5, 2),
        (7, 4),
        (3, 12),
        (33, 16),
        (5, 128),
    ]) {
        let want: Vec<_> = signal(1, count * len).chunks(len).flat_map(dft).collect();
        assert_transforms::<C32>(&engines, count, &want, 2e-6);
        assert_transforms::<C64>(&engines, count, &want, 1e-14);
    }
}

#[test]
fn long_complex_transforms_agree_with_the_recursive_fft() {
    let engines = [vec![("cpu".into(), cpu())], gpus()].concat();
    for (count, log_len) in (9..=17).map(|log_len| (1, log_len)).chain([(3, 9), (300, 8), (2, 13)]) {
        let want = reference().ring().fft_batch(&signal::<C64>(1, count << log_len), count).unwrap();
        assert_transforms::<C32>(&engines, count, &want, 2e-6);
        if log_len % 4 == 1 && log_len < 16 {
            assert_transforms::<C64>(&main_engines(), count, &want, 1e-14);
        }
    }
}

#[test]
fn long_transforms_of_awkward_lengths_and_of_a_million_points() {
    for len in [1000, 4099, 65_537, 100_000, 1 << 20] {
        let x = signal::<C64>(1, len);
        let want = cpu().ring().fft(&x).unwrap();
        for k in [0, 1, len / 3, len - 1] {
            assert!((want[k] - dft_at(&x, k)).norm() < 1e-12 * (len as f64).sqrt(), "{k} of {len}");
        }
        assert_transforms::<C32>(&main_engines(), 1, &want, 2e-6);
        if len < 10_000 {
            assert_transforms::<C64>(&main_engines(), 1, &want, 1e-14);
        }
    }
}

#[test]
fn the_textbook_cubic_at_the_roots_of_unity() {
    let p = [3.0, 4.0, -2.0, 1.0].map(C32::from);
    let want = [(6.0, 0.0), (5.0, 3.0), (-4.0, 0.0), (5.0, -3.0)].map(|(re, im)| C64::new(re, im));
    for (name, engine) in all_engines() {
        let ring = engine.ring::<C32>();
        let values = ring.evaluate_at_roots(&p, 4).unwrap();
        assert!(relative_error(&values, &want) < 1e-7, "{name}: {values:?}");
        assert!(relative_error(&ring.interpolate_at_roots(&values).unwrap(), &widen(&p)) < 1e-7, "{name}");
        // Fewer roots than terms, and more.
        for n in [1, 3, 8, 10] {
            let at = |k: usize| textbook::horner(&widen(&p), &C64::cis(TAU * k as f64 / n as f64));
            let want: Vec<_> = (0..n).map(at).collect();
            assert!(relative_error(&ring.evaluate_at_roots(&p, n).unwrap(), &want) < 1e-6, "{name}, {n}");
        }
        assert_eq!(ring.evaluate_at_roots(&[], 2).unwrap(), [C32::ZERO; 2]);
    }
}

#[test]
fn extreme_floats_are_scaled_or_refused() {
    let x = signal::<C32>(1, 64);
    // Each sequence of a batch keeps its own accuracy.
    let scales = [2f32.powi(120), 2f32.powi(-100)];
    let batch: Vec<_> = scales.iter().flat_map(|scale| x.iter().map(move |term| term * scale)).collect();
    for (name, engine) in all_engines() {
        let ring = engine.ring::<C32>();
        for (values, terms) in ring.fft_batch(&batch, 2).unwrap().chunks(64).zip(batch.chunks(64)) {
            assert!(relative_error(values, &dft(&widen(terms))) < 2e-6, "{name}");
        }
        let large = [C32::from(f32::MAX / 2.0); 8];
        assert!(matches!(ring.fft(&large), Err(Error::Overflow { index: 0, .. })), "{name}");
        assert_eq!(ring.ifft(&large).unwrap()[0], large[0], "{name}");
        let mut broken = batch.clone();
        broken[70].im = f32::NAN;
        assert!(matches!(ring.fft_batch(&broken, 2), Err(Error::NotFinite { operand: 0, index: 70 })), "{name}");
    }
}

/// The root as the documentation defines it.
fn documented_root(prime: u64, len: usize) -> u64 {
    let power =
        |base: u64, exponent: u64| u64::try_from(BigInt::from(base).modpow(&exponent.into(), &prime.into())).unwrap();
    let has_order = |&root: &u64| (1..len).filter(|&d| len.is_multiple_of(d)).all(|d| power(root, d as u64) != 1);
    (1..).map(|g| power(g, (prime - 1) / len as u64)).find(has_order).unwrap()
}

/// Every value of a short transform and a sample of a long one's, and then the way back.
#[track_caller]
fn assert_ntt<T: Integer + Copy + Into<i128>>(engines: &Named, prime: u64, x: &[T], count: usize) {
    let (len, modulus) = (x.len() / count, u128::from(prime));
    let root = u128::from(documented_root(prime, len));
    let powers: Vec<_> = std::iter::successors(Some(1), |power| Some(power * root % modulus)).take(len).collect();
    let reduced: Vec<_> = x.iter().map(|&term| term.into().rem_euclid(prime.into())).collect();
    let places =
        if x.len() * len < 1 << 18 { (0..x.len()).collect() } else { random(2, 12, |rng| rng.usize(..x.len())) };
    let at = |&place: &usize| value_mod(&reduced[place / len * len..][..len], powers[place % len] as u64, modulus);
    let want: Vec<_> = places.iter().map(|place| i128::from(at(place))).collect();
    for (name, engine) in engines {
        let (ring, context) = (engine.ring_mod::<T>(modulus).unwrap(), format!("{name}, {count} x {len} mod {prime}"));
        let values = ring.fft_batch(x, count).unwrap();
        assert_same(&places.iter().map(|&place| values[place].into()).collect::<Vec<_>>(), &want, &context);
        let back: Vec<i128> = ring.ifft_batch(&values, count).unwrap().into_iter().map(Into::into).collect();
        assert_same(&back, &reduced, &context);
    }
}

#[test]
fn the_ntt_at_every_power_of_two() {
    let (all, fast) = (all_engines(), fast_engines());
    for (count, log_len) in (0..=17).map(|log_len| (1, log_len)).chain([(70, 1), (33, 5), (65, 9), (3, 10), (5, 13)]) {
        let x = random(3, count << log_len, |rng| rng.u32(..));
        assert_ntt(if log_len < 8 { &all } else { &fast }, FRIENDLY.into(), &x, count);
    }
}

#[test]
fn the_ntt_for_other_lengths_primes_and_types() {
    const GOLDILOCKS: u64 = 0xffff_ffff_0000_0001;
    let engines = [main_engines(), vec![("reference".into(), reference())]].concat();
    for (prime, len) in [(2, 1), (3, 2), (7, 6), (17, 16), (97, 96), (101, 25)] {
        assert_ntt(&engines, prime, &random(4, 3 * len, |rng| rng.i8(..)), 3);
    }
    for (prime, len) in [(257, 256), (FRIENDLY.into(), 7 * 17), (FRIENDLY.into(), 64), (1_000_000_007, 2)] {
        assert_ntt(&engines, prime, &random(5, 2 * len, |rng| rng.i64(..)), 2);
    }
    for (prime, len) in [(GOLDILOCKS, 64), (GOLDILOCKS, 3 * 5 * 17), (u64::MAX - 58, 44)] {
        assert_ntt(&engines, prime, &random(6, len, |rng| rng.u64(..)), 1);
    }
    for (prime, len) in [(65_537, 1 << 16), (FRIENDLY.into(), 7 << 12), (GOLDILOCKS, 1 << 14)] {
        assert_ntt(&main_engines(), prime, &random(7, len, |rng| rng.u64(..)), 1);
    }
}

#[test]
fn residues_of_any_length_at_the_roots_of_unity() {
    let p: Vec<BigInt> = random(8, 21, |rng| BigInt::from(rng.i128(..)) << 70);
    for (name, engine) in all_engines() {
        for n in [4, 7, 32] {
            let root = BigInt::from(documented_root(FRIENDLY.into(), n));
            let at = |k: u32| num_traits::Euclid::rem_euclid(&textbook::horner(&p, &root.pow(k)), &FRIENDLY.into());
            let values = engine.ring_mod(FRIENDLY.into()).unwrap().evaluate_at_roots(&p, n).unwrap();
            assert_same(&values, &(0..n as u32).map(at).collect::<Vec<_>>(), &name);
        }
        let ring = engine.ring_mod::<u8>(17).unwrap();
        assert_eq!(ring.interpolate_at_roots(&[1, 13, 16, 4]).unwrap(), [0, 1, 0, 0], "{name}");
    }
}

#[test]
fn transforms_that_do_not_exist_are_refused_with_the_cause() {
    let (engine, one) = (cpu(), [C32::ONE; 6]);
    let modulo = |modulus| engine.ring_mod::<u32>(modulus).unwrap();
    for (error, cause) in [
        (engine.ring::<f64>().fft(&[1.0]).unwrap_err(), "complex floats or a prime modulus"),
        (engine.ring::<i32>().ifft(&[1]).unwrap_err(), "complex floats or a prime modulus"),
        (modulo(15).fft(&[1, 2]).unwrap_err(), "15 is not prime"),
        (modulo(17).fft(&[1, 2, 3]).unwrap_err(), "must divide 16, and 3 does not"),
        (engine.ring::<C32>().fft(&[]).unwrap_err(), "at least one point"),
        (engine.ring().evaluate_at_roots(&one, 0).unwrap_err(), "at least one point"),
        (engine.ring().fft_batch(&one, 4).unwrap_err(), "6 terms are not 4 sequences"),
        (engine.ring().ifft_batch(&one, 0).unwrap_err(), "6 terms are not 0 sequences"),
    ] {
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{error}");
    }
    assert!(matches!(engine.ring().evaluate_at_roots(&one, usize::MAX), Err(Error::Memory { .. })));
    let long = vec![C32::ONE; 1 << 16];
    let poor = Engine::builder().backend(Backend::Cpu).memory_budget(1 << 16).build().unwrap();
    assert!(matches!(poor.ring().fft(&long), Err(Error::Memory { budget: Some(_), .. })));
    let impatient = engine.with_progress(|_| ControlFlow::Break(()));
    assert!(matches!(impatient.ring().fft_batch(&long, 64), Err(Error::Cancelled)));
}

#[test]
fn a_gpu_runs_the_transforms_and_its_wrong_ones_are_refused() {
    let (floats, residues) = (signal::<C32>(9, 3 << 10), random(9, 3 << 10, |rng| rng.u32(..)));
    // Bit 22 is the top of a float's significand. After each fault the device starts afresh, which is slow.
    let (flip, zero) = (Fault::FlipBit { bit: 32 * 2500 + 22 }, Fault::ZeroBlock { step: 1, place: 500, words: 16 });
    for (verify, faults) in [(Verify::Quick, &[flip, zero][..]), (Verify::Full, &[flip])] {
        let Some(engine) = gpu_from(Engine::builder().verify(verify)) else { return };
        for is_exact in [true, false] {
            let run = || match is_exact {
                true => engine.ring_mod(FRIENDLY.into())?.fft_batch(&residues, 3).map(drop),
                false => engine.ring().ifft_batch(&floats, 3).map(drop),
            };
            run().unwrap();
            let stats = engine.take_stats();
            assert!(stats.backend == Backend::Gpu && stats.dispatches > 0 && stats.transform_len == 1 << 10);
            for &fault in faults {
                engine.shared.gpu.open().unwrap().faults.arm(fault);
                assert!(matches!(run(), Err(Error::CheckFailed)), "{fault:?}, {verify:?}, {is_exact}");
            }
        }
    }
}

#[test]
fn a_gpu_makes_a_product_of_any_other_transform() {
    let Some(engine) = gpu_from(Engine::builder()) else { return };
    let assert_ran = || {
        let stats = engine.take_stats();
        assert!(stats.backend == Backend::Gpu && stats.dispatches > 0 && stats.transform_len == 256, "{stats:?}");
    };
    engine.ring().fft(&signal::<C32>(10, 100)).unwrap();
    assert_ran();
    engine.ring_mod::<u32>(FRIENDLY.into()).unwrap().fft(&[1; 7 * 17]).unwrap();
    assert_ran();
}

thread_local! {
    static MULTIPLICATIONS: Cell<usize> = const { Cell::new(0) };
}

/// A number that counts its products.
#[derive(Clone, Copy)]
struct Counted(C64);

impl Add for Counted {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Counted {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Mul for Counted {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        MULTIPLICATIONS.set(MULTIPLICATIONS.get().saturating_add(1));
        Self(self.0 * other.0)
    }
}

impl num_traits::Zero for Counted {
    fn zero() -> Self {
        Self(C64::ZERO)
    }
    fn is_zero(&self) -> bool {
        self.0 == C64::ZERO
    }
}

#[test]
fn the_reference_stays_within_the_textbook_count_of_multiplications() {
    let counted = |values: &[C64]| values.iter().copied().map(Counted).collect::<Vec<_>>();
    let plain = |values: Vec<Counted>, divisor| values.iter().map(|value| value.0 / divisor).collect::<Vec<C64>>();
    for log in 1..=9 {
        let n = 1 << log;
        let (x, roots) = (signal::<C64>(11, n), counted(&textbook::unit_roots(n)));
        let mut values = plain(textbook::fft(&counted(&x), &roots), 1.0);
        assert!((n / 2 - 1..=n * (log - 1)).contains(&MULTIPLICATIONS.take()), "{n}");
        // NumPy's roots run the other way round.
        values[1..].reverse();
        assert!(relative_error(&values, &dft(&x)) < 1e-14);

        let (a, b) = x.split_at(n / 2);
        let product = plain(textbook::scaled_fft_product(&counted(a), &counted(b), &roots), n as f64);
        assert!((n..=3 * n * log - 2 * n).contains(&MULTIPLICATIONS.take()), "{n}");
        assert!(relative_error(&product[..n - 1], &naive(a, b)) < 1e-14);
    }
}
