//! What every comparison shares: engines, seeded operands, and the test of float results.

use fastrand::Rng;
use polymul::{Backend, Engine};

/// For every runner that can use more than one.
pub const THREADS: usize = 2;
pub const FRIENDLY: u32 = 998_244_353;

/// On the global rayon pool, which has [`THREADS`].
pub fn cpu() -> Engine {
    Engine::builder().backend(Backend::Cpu).build().unwrap()
}

pub fn operands<T>(len: usize, mut value: impl FnMut(&mut Rng) -> T) -> [Vec<T>; 2] {
    let mut rng = Rng::with_seed(len as u64);
    [(); 2].map(|()| (0..len).map(|_| value(&mut rng)).collect())
}

pub fn unit(rng: &mut Rng) -> f32 {
    2.0 * rng.f32() - 1.0
}

/// `theirs` may run on past `ours`.
#[track_caller]
pub fn assert_close<F: Copy + Into<f64>>(ours: &[F], theirs: &[F], tolerance: f64) {
    let pairs = ours.iter().zip(&theirs[..ours.len()]).map(|(&x, &y)| (x.into(), y.into()));
    let (error, norm) = pairs.fold((0.0, 0.0), |(e, n), (x, y): (f64, f64)| (e + (x - y) * (x - y), n + y * y));
    assert!((error / norm).sqrt() < tolerance, "the results differ by {}", (error / norm).sqrt());
}
