//! Engines that many threads share, for a long time.

use super::support::*;
use crate::plan::thresholds::IDLE_BUDGET_DIVISOR;
use crate::{Backend, Engine};
use rayon::prelude::*;
use std::sync::Barrier;

fn assert_squares(engine: &Engine, len: usize, modulus: u64) {
    let minus_ones = vec![modulus - 1; len];
    let product = engine.ring_mod(modulus.into()).unwrap().multiply(&minus_ones, &minus_ones).unwrap();
    assert_same(&product, &Vec::from_iter(trapezoid(len, len).map(|term| term % modulus)), "a square");
}

fn cold_engines() -> impl Iterator<Item = Engine> {
    [Engine::default(), Engine::builder().threads(3).build().unwrap()].into_iter().chain(gpu_from(Engine::builder()))
}

#[test]
fn sixteen_threads_start_on_a_cold_engine() {
    let work =
        |engine: &Engine, index: usize| assert_squares(engine, 20_000 + index, [998_244_353, 1 << 40][index % 2]);
    for engine in cold_engines() {
        let start = Barrier::new(16);
        std::thread::scope(|scope| {
            for index in 0..16 {
                let (engine, start) = (&engine, &start);
                scope.spawn(move || {
                    start.wait();
                    work(engine, index);
                });
            }
        });
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(16).build().unwrap();
    cold_engines().for_each(|engine| pool.install(|| (0..16).into_par_iter().for_each(|index| work(&engine, index))));
}

#[test]
fn caches_level_off() {
    const BUDGET: u64 = 8 << 20;
    let engine = Engine::builder().backend(Backend::Cpu).memory_budget(BUDGET).build().unwrap();
    let primes: Vec<u64> = (1..5000).map(|k| k << 12 | 1).filter(|p| (2..4096).all(|d| p % d != 0)).collect();
    let mut most = 0;
    for index in 0..2000 {
        let work = || assert_squares(&engine, 1 + index * index % 9973, primes[index % primes.len()]);
        std::thread::scope(|scope| scope.spawn(work).join().unwrap());
        most = most.max(engine.shared.cpu.idle_bytes());
    }
    assert!(most > 0 && most <= 2 * BUDGET / IDLE_BUDGET_DIVISOR, "{most}");
}
