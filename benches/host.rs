//! The host's share of a product on a GPU, in copies: its time over that of one thread copying both operands and the
//! result once. It is the host's alone only under a driver that stops the clock while the device works.
//!
//!     cargo bench --bench host -- [WORK] [LOG_LEN]

use polymul::{Backend, Coefficient, Complex, Engine, Result, Ring, Stats};
use std::hint::black_box;
use std::time::{Duration, Instant};

const TURNS: usize = 11;

fn timed(work: impl FnOnce()) -> Duration {
    let started = Instant::now();
    work();
    started.elapsed()
}

fn measure<T: Coefficient + Copy>(engine: &Engine, name: &str, ring: Ring<T>, value: impl Fn() -> T) -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    if arguments.first().is_some_and(|wanted| !name.contains(wanted.as_str())) {
        return Ok(());
    }
    let len = 1 << arguments.get(1).and_then(|log| log.parse().ok()).unwrap_or(22);
    let [a, b] = [(); 2].map(|()| Vec::from_iter((0..len).map(|_| value())));
    let mut product = ring.multiply(&a, &b)?;
    let mut copies = [a.clone(), b.clone(), product.clone()];
    let mut turns = Vec::new();
    engine.take_stats();
    for _ in 0..TURNS {
        let mut outcome = Ok(());
        let ours = timed(|| outcome = ring.product(&a, &b).compute_into(&mut product));
        let copy = timed(|| {
            copies.iter_mut().zip([&a, &b, &product]).for_each(|(to, from)| black_box(to).copy_from_slice(from))
        });
        turns.push(outcome.map(|()| [ours, copy])?);
    }
    let [ours, copy] = [0, 1].map(|side| {
        turns.sort_by_key(|turn| turn[side]);
        turns[TURNS / 2][side].as_secs_f64() * 1e3
    });
    let Stats { upload, readback, check, .. } = engine.take_stats();
    let [upload, readback, check] = [upload, readback, check].map(|time| time.as_secs_f64() * 1e3 / TURNS as f64);
    let parts = format!("upload {upload:.1}, readback {readback:.1}, check {check:.1}");
    println!("{name:<12} {:5.2} copies: {ours:5.1} ms ({parts}), a copy {copy:.1} ms", ours / copy);
    Ok(())
}

fn main() -> Result<()> {
    let engine = Engine::builder().backend(Backend::Gpu).build()?;
    for (name, prime) in [("998244353", 998_244_353), ("10^9+7", 1_000_000_007), ("BabyBear", 2_013_265_921)] {
        measure(&engine, name, engine.ring_mod(prime.into())?, || fastrand::u32(..prime))?;
    }
    measure(&engine, "f32", engine.ring(), || fastrand::f32() - 0.5)?;
    measure(&engine, "complex", engine.ring(), || Complex::new(fastrand::f32() - 0.5, fastrand::f32() - 0.5))?;
    for (name, prime) in [("2^64-59", u64::MAX - 58), ("Goldilocks", u64::MAX - (1 << 32) + 2)] {
        measure(&engine, name, engine.ring_mod(prime.into())?, || fastrand::u64(..prime))?;
    }
    measure(&engine, "f64", engine.ring(), || fastrand::f64() - 0.5)
}
