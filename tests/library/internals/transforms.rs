//! Transforms on their own, on every instruction set, under faults, and with their multiplications counted.

use super::support::fourier::*;
use super::support::*;
use polymul::internals::gpu::faults::Fault;
use polymul::internals::reference::textbook;
use polymul::{Backend, BigInt, Engine, Error, Verify};
use std::cell::Cell;
use std::f64::consts::TAU;
use std::ops::{Add, Mul, Sub};

fn dft(x: &[C64]) -> Vec<C64> {
    (0..x.len()).map(|k| dft_at(x, k)).collect()
}

#[test]
fn short_complex_transforms_follow_the_definition() {
    let all = all_engines();
    for (count, len) in (1..=17).chain([31, 32, 33, 64, 97, 100, 256]).map(|len| (1, len)).chain([
        (3, 1),
        (5, 2),
        (7, 4),
        (3, 12),
        (33, 16),
        (5, 128),
    ]) {
        let want: Vec<_> = signal(1, count * len).chunks(len).flat_map(dft).collect();
        let engines = Vec::from_iter(in_turn(&all, count + len).cloned());
        assert_transforms::<C32>(&engines, count, &want, 2e-6);
        assert_transforms::<C64>(&engines, count, &want, 1e-14);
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
        assert!(matches!(ring.fft_batch(&broken, 2), Err(Error::NotFinite { operand: 0, index: 70, .. })), "{name}");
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
fn a_gpu_runs_the_transforms_and_its_wrong_ones_are_refused() {
    let (floats, residues) = (signal::<C32>(9, 3 << 10), random(9, 3 << 10, |rng| rng.u32(..)));
    // Bit 22 is the top of a float's significand.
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
                engine.context().gpu.open().unwrap().faults.arm(fault);
                assert!(matches!(run(), Err(Error::CheckFailed)), "{fault:?}, {verify:?}, {is_exact}");
            }
        }
    }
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
