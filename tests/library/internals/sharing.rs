//! An engine that many threads use, for a long time.

use super::support::*;
use polymul::internals::runtime::thresholds::IDLE_BUDGET_DIVISOR;
use polymul::{Backend, Engine};

#[test]
fn caches_level_off() {
    const BUDGET: u64 = 8 << 20;
    let engine = Engine::builder().backend(Backend::Cpu).memory_budget(BUDGET).build().unwrap();
    let primes: Vec<u64> = (1..5000).map(|k| k << 12 | 1).filter(|p| (2..4096).all(|d| p % d != 0)).collect();
    let mut most = 0;
    for index in 0..700 {
        let work = || assert_squares(&engine, 1 + index * index % 9973, primes[index % primes.len()]);
        std::thread::scope(|scope| scope.spawn(work).join().unwrap());
        most = most.max(engine.context().cpu.idle_bytes());
    }
    assert!(most > 0 && most <= 2 * BUDGET / IDLE_BUDGET_DIVISOR, "{most}");
}
