//! Times products of operands in memory, on the CPU: across the ranks, with a thread each, or on one rank as an ordinary
//! product with two threads. The script `run` beside this compares them.

use polymul::mpi::traits::{Communicator, CommunicatorCollectives};
use polymul::{Backend, Coefficient, Complex, Engine, Ring, mpi};
use std::time::Instant;

const RUNS: usize = 5;

fn time<T: Coefficient>(world: &dyn Communicator, name: &str, ring: Ring<T>, log_len: u32, term: fn() -> T) {
    let [a, b] = [(); 2].map(|()| Vec::from_iter((0..(1 << log_len) / world.size()).map(|_| term())));
    let once = |_| {
        world.barrier();
        let start = Instant::now();
        let product = match world.size() {
            1 => ring.multiply(&a, &b),
            _ => ring.distributed(world).multiply(&a, &b).map(|(_, terms)| terms),
        };
        world.barrier();
        product.map(|_| start.elapsed()).expect("the product succeeds")
    };
    let best = (0..RUNS).map(once).min().unwrap_or_default();
    if world.rank() == 0 {
        println!("polymul, {name}, 2^{log_len} terms: {} ms", best.as_millis());
    }
}

fn main() -> polymul::Result<()> {
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).expect("MPI starts once");
    let world = &universe.world();
    let engine = Engine::builder().backend(Backend::Cpu).threads(if world.size() == 1 { 2 } else { 1 }).build()?;
    time(world, "modulo 998244353", engine.ring_mod(998_244_353)?, 25, || fastrand::u32(..998_244_353));
    time(world, "modulo 2^64-59", engine.ring_mod((1 << 64) - 59)?, 23, || fastrand::u64(..u64::MAX - 58));
    time(world, "f64", engine.ring(), 22, fastrand::f64);
    time(world, "complex f64", engine.ring(), 22, || Complex::new(fastrand::f64(), fastrand::f64()));
    time(world, "complex f32", engine.ring(), 22, || Complex::new(fastrand::f32(), fastrand::f32()));
    Ok(())
}
