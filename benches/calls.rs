//! The calls that `python/benchmark.py --beside-rust` times from Python too. Prints the least milliseconds of each.

use polymul::{Backend, Engine, Part, Result, U256};
use std::time::Instant;

const REPEATS: usize = 20;

fn least_ms<T>(call: impl Fn() -> Result<T>) -> Result<f64> {
    (0..REPEATS).try_fold(f64::INFINITY, |least, _| {
        let start = Instant::now();
        call().map(drop).map(|()| least.min(start.elapsed().as_secs_f64() * 1e3))
    })
}

fn negacyclic<T: polymul::Integer + From<u32>>(engine: &Engine) -> Result<f64> {
    const PRIME: u32 = 8_380_417;
    let ring = engine.ring_mod::<T>(PRIME.into())?;
    let [a, b] = [(); 2].map(|()| Vec::from_iter((0..4096 * 256).map(|_| T::from(fastrand::u32(..PRIME)))));
    least_ms(|| ring.product(&a, &b).batch(4096).part(Part::Negacyclic(256)).compute())
}

fn main() -> Result<()> {
    let engine = Engine::builder().backend(Backend::Cpu).build()?;
    let ring = engine.ring_mod_big(&polymul::field_modulus("bn254")?)?;
    let x = Vec::from_iter((0..1 << 20).map(|_| U256([(); 4].map(|()| fastrand::u64(..1 << 61)))));
    println!("{} {} {}", least_ms(|| ring.fft(&x))?, negacyclic::<u64>(&engine)?, negacyclic::<u32>(&engine)?);
    Ok(())
}
