//! One product on all the ranks of an MPI job: the ways to make each total with two dice of a million faces a rank.
//!
//!     cargo build --release --features mpi --example distributed
//!     mpirun -n 4 target/release/examples/distributed

use polymul::mpi::traits::Communicator;
use polymul::{Engine, mpi};

const FACES_PER_RANK: usize = 1_000_000;

fn main() -> polymul::Result<()> {
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).expect("MPI starts once");
    let world = universe.world();
    let engine = Engine::builder().for_rank(&world).build()?;

    let faces = vec![1u32; FACES_PER_RANK];
    let (first, ways) = engine.ring().distributed(&world).multiply(&faces, &faces)?;

    let totals = 2 * FACES_PER_RANK * world.size() as usize - 1;
    assert!((first..).zip(&ways).all(|(total, &ways)| ways as usize == (total + 1).min(totals - total)));
    let sent = engine.take_stats().exchanged_bytes >> 20;
    println!("rank {} has totals {first} to {}, and sent {sent} MiB", world.rank(), first + ways.len() - 1);
    Ok(())
}
