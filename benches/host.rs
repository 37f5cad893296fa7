//! The host's share of a product or a transform on a GPU, in copies: its time over that of one thread copying the
//! operands and the result once. It is the host's alone only under a driver that stops the clock while the device works.
//!
//!     cargo bench --bench host -- [WORK] [LOG_LEN]

use polymul::{Backend, Coefficient, Complex, Engine, Integer, Result, Ring, Stats};
use std::hint::black_box;
use std::time::{Duration, Instant};

const TURNS: usize = 11;

fn timed(work: impl FnOnce()) -> Duration {
    let started = Instant::now();
    work();
    started.elapsed()
}

/// The length of an operand, if this work is asked for.
fn wanted_len(name: &str) -> Option<usize> {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let is_wanted = arguments.first().is_none_or(|wanted| name.contains(wanted.as_str()));
    is_wanted.then(|| 1 << arguments.get(1).and_then(|log| log.parse().ok()).unwrap_or(22))
}

fn measure<T: Coefficient + Copy>(engine: &Engine, name: &str, ring: Ring<T>, value: impl Fn() -> T) -> Result<()> {
    let Some(len) = wanted_len(name) else { return Ok(()) };
    let [a, b] = [(); 2].map(|()| Vec::from_iter((0..len).map(|_| value())));
    report(engine, name, &[&a, &b], ring.multiply(&a, &b)?, |out| ring.product(&a, &b).compute_into(out))
}

fn transforms<T: Integer + Copy>(engine: &Engine, field: &str, ring: Ring<T>, value: impl Fn() -> T) -> Result<()> {
    let [ntt, lde] = ["ntt", "lde"].map(|work| format!("{field} {work}"));
    let terms = |len| Vec::from_iter((0..len).map(|_| value()));
    if let Some(terms) = wanted_len(&ntt).map(terms) {
        report(engine, &ntt, &[&terms], ring.fft(&terms)?, |out| ring.ntt().forward(out))?;
    }
    let Some(terms) = wanted_len(&lde).map(terms) else { return Ok(()) };
    let options = ring.ntt().columns(32).coset(7).order(polymul::Order::BitReversed);
    report(engine, &lde, &[&terms], options.extend(&terms, 2)?, |out| options.extend_into(&terms, out))
}

fn report<T: Copy>(
    engine: &Engine,
    name: &str,
    operands: &[&[T]],
    mut result: Vec<T>,
    work: impl Fn(&mut [T]) -> Result<()>,
) -> Result<()> {
    let mut copies = Vec::from_iter(operands.iter().map(|terms| terms.to_vec()).chain([result.clone()]));
    let mut turns = Vec::new();
    engine.take_stats();
    for _ in 0..TURNS {
        let mut outcome = Ok(());
        let ours = timed(|| outcome = work(&mut result));
        let originals = operands.iter().copied().chain([&*result]);
        let copy =
            timed(|| copies.iter_mut().zip(originals).for_each(|(to, from)| black_box(to).copy_from_slice(from)));
        turns.push(outcome.map(|()| [ours, copy])?);
    }
    let [ours, copy] = [0, 1].map(|side| {
        turns.sort_by_key(|turn| turn[side]);
        turns[TURNS / 2][side].as_secs_f64() * 1e3
    });
    let Stats { upload, readback, check, .. } = engine.take_stats();
    let [upload, readback, check] = [upload, readback, check].map(|time| time.as_secs_f64() * 1e3 / TURNS as f64);
    let parts = format!("upload {upload:.1}, readback {readback:.1}, check {check:.1}");
    println!("{name:<14} {:5.2} copies: {ours:5.1} ms ({parts}), a copy {copy:.1} ms", ours / copy);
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
    let (babybear, goldilocks) = (15 << 27 | 1, u64::MAX - (1 << 32) + 2);
    transforms(&engine, "BabyBear", engine.ring_mod(u128::from(babybear))?, || fastrand::u32(..babybear))?;
    transforms(&engine, "Goldilocks", engine.ring_mod(goldilocks.into())?, || fastrand::u64(..goldilocks))?;
    let bn254 = engine.ring_mod_big(&polymul::field_modulus("bn254")?)?;
    transforms(&engine, "BN254", bn254, || polymul::U256([(); 4].map(|()| fastrand::u64(..1 << 61))))?;
    measure(&engine, "f64", engine.ring(), || fastrand::f64() - 0.5)
}
