//! Engines to test on, inputs, and oracles that share no code with the library.
#![cfg_attr(not(feature = "internals"), allow(dead_code))]

pub mod case;
pub mod fourier;
pub mod integers;
mod sample;

pub use sample::Sample;

use fastrand::Rng;
use polymul::{Backend, Complex, Engine, EngineBuilder, Error, Schedule};
use std::io::Write;
use std::ops::{Add, Mul};

/// A prime with roots of unity of order 2^23.
pub const FRIENDLY: u32 = 998_244_353;

#[ctor::ctor]
fn before_the_tests() {
    #[cfg(feature = "internals")]
    polymul::internals::gpu::testing::share_devices();
    // Keeps tuning and compiled shaders, the driver's too, out of the user's cache folder.
    let folder = std::env::current_exe().unwrap().with_file_name("cache");
    // SAFETY: this runs before `main`, when there is no other thread.
    unsafe {
        std::env::set_var("XDG_CACHE_HOME", folder);
        // The tests choose their own back ends.
        std::env::remove_var("POLYMUL_BACKEND");
    }
}

/// For a test that destroys its device, or that needs one on which nothing is compiled yet.
pub fn unshared(#[allow(unused_mut)] mut builder: EngineBuilder) -> EngineBuilder {
    #[cfg(feature = "internals")]
    (builder.private().gpu.is_unshared = true);
    builder
}

/// Builds on the GPU. Without an adapter, says that this test skips it, or fails under `POLYMUL_REQUIRE_GPU=1`.
#[allow(clippy::explicit_write)]
pub fn gpu_from(builder: EngineBuilder) -> Option<Engine> {
    match builder.backend(Backend::Gpu).build() {
        Err(Error::NoAdapter(reason)) if std::env::var_os("POLYMUL_REQUIRE_GPU").is_none_or(|value| value != "1") => {
            // Unlike `eprintln!`, this is not captured.
            let thread = std::thread::current();
            writeln!(std::io::stderr(), "SKIPPED on the GPU ({reason}): {}", thread.name().unwrap_or("a test"))
                .unwrap();
            None
        }
        outcome => Some(outcome.unwrap()),
    }
}

pub fn cpu() -> Engine {
    Engine::builder().backend(Backend::Cpu).build().unwrap()
}

pub fn reference() -> Engine {
    Engine::builder().backend(Backend::Reference).build().unwrap()
}

/// Engines with names for failure messages.
pub type Named = Vec<(String, Engine)>;

/// Both schedules, or none without an adapter.
pub fn gpus_from(builder: &EngineBuilder) -> Named {
    let named = |schedule| Some((format!("gpu, {schedule:?}"), gpu_from(builder.clone().schedule(schedule))?));
    [Schedule::Fused, Schedule::PerStage].into_iter().map_while(named).collect()
}

/// The CPU, and the GPU as this builder makes it.
pub fn cpu_and_gpu(builder: EngineBuilder) -> Named {
    std::iter::once(("cpu".into(), cpu())).chain(gpu_from(builder).map(|gpu| ("gpu".into(), gpu))).collect()
}

/// Both as users get them.
pub fn main_engines() -> Named {
    cpu_and_gpu(Engine::builder())
}

/// Whether `POLYMUL_SOAK=1` asks for the long forms of the tests.
pub fn is_soak() -> bool {
    std::env::var_os("POLYMUL_SOAK").is_some_and(|value| value == "1")
}

/// The engines for one of many similar cases. The GPU's schedules take turns, except in a soak.
pub fn in_turn(engines: &Named, case: usize) -> impl Iterator<Item = &(String, Engine)> {
    let resting = ["gpu, PerStage", "gpu, Fused"][case % 2];
    engines.iter().filter(move |(name, _)| name != resting || is_soak())
}

pub fn random<T>(seed: u64, len: usize, mut value: impl FnMut(&mut Rng) -> T) -> Vec<T> {
    /// It is compiled once for each type, rather than for each closure.
    fn values<T>(mut rng: Rng, len: usize, value: &mut dyn FnMut(&mut Rng) -> T) -> Vec<T> {
        (0..len).map(|_| value(&mut rng)).collect()
    }
    values(Rng::with_seed(seed), len, &mut value)
}

/// Uniform in -1..1.
pub fn unit(rng: &mut Rng) -> f64 {
    2.0 * rng.f64() - 1.0
}

/// The product of n ones and m ones.
pub fn trapezoid(n: usize, m: usize) -> impl Iterator<Item = u64> {
    (0..n + m - 1).map(move |k| (k + 1).min(n).min(m).min(n + m - 1 - k) as u64)
}

/// The product by its definition.
pub fn naive<T: Clone + Default + Add<Output = T> + Mul<Output = T>>(a: &[T], b: &[T]) -> Vec<T> {
    let term = |k: usize| {
        let degrees = k.saturating_sub(b.len() - 1)..a.len().min(k + 1);
        degrees.fold(T::default(), |sum, i| sum + a[i].clone() * b[k - i].clone())
    };
    if a.is_empty() || b.is_empty() { Vec::new() } else { (0..a.len() + b.len() - 1).map(term).collect() }
}

/// A polynomial's value at a point, by Horner's rule.
pub fn value_mod<T: Copy + Into<i128>>(terms: &[T], point: u64, modulus: u128) -> u64 {
    let step = |sum, &term: &T| (sum * u128::from(point) + term.into().rem_euclid(modulus as i128) as u128) % modulus;
    terms.iter().rev().fold(0, step) as u64
}

/// Judges a long product modulo a large prime in linear time, by its range and its values at three points.
#[track_caller]
pub fn assert_product_mod<T: Copy + Into<i128>>(a: &[T], b: &[T], product: &[T], prime: u64, context: &str) {
    let prime = u128::from(prime);
    assert_eq!(product.len(), a.len() + b.len() - 1, "{context}");
    assert!(product.iter().all(|&term| (0..prime as i128).contains(&term.into())), "{context}: not reduced");
    for point in random(7, 3, |rng| rng.u128(2..prime)) {
        let [a, b, product] = [a, b, product].map(|terms| u128::from(value_mod(terms, point as u64, prime)));
        assert_eq!(a * b % prime, product, "{context}");
    }
}

/// As `assert_eq!`, but shows only the first difference.
#[track_caller]
pub fn assert_same<T: PartialEq + std::fmt::Debug>(got: &[T], want: &[T], context: &str) {
    assert_eq!(got.len(), want.len(), "{context}: lengths");
    if let Some(index) = got.iter().zip(want).position(|(got, want)| got != want) {
        panic!("{context}: term {index} of {} is {:?}, not {:?}", got.len(), got[index], want[index]);
    }
}

pub fn widen<T: Sample>(values: &[T]) -> Vec<Complex<f64>> {
    values.iter().map(|value| value.to_complex()).collect()
}

/// The 2-norm of the error over that of the right values.
#[track_caller]
pub fn relative_error<T: Sample>(got: &[T], want: &[Complex<f64>]) -> f64 {
    assert_eq!(got.len(), want.len());
    let error: f64 = widen(got).iter().zip(want).map(|(got, want)| (got - want).norm_sqr()).sum();
    (error / want.iter().map(Complex::norm_sqr).sum::<f64>()).sqrt()
}

pub fn assert_squares(engine: &Engine, len: usize, modulus: u64) {
    let minus_ones = vec![modulus - 1; len];
    let product = engine.ring_mod(modulus.into()).unwrap().multiply(&minus_ones, &minus_ones).unwrap();
    assert_same(&product, &Vec::from_iter(trapezoid(len, len).map(|term| term % modulus)), "a square");
}

/// A unit for every modulus of the algebra's tests.
pub const UNIT: u64 = 0x1234_5677 * 10 + 3;

/// Distinct modulo a large prime, with 0 among them.
pub fn distinct(len: usize, modulus: u128) -> Vec<u64> {
    (0..len as u128).map(|index| (index * u128::from(UNIT) % modulus) as u64).collect()
}
