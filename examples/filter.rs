//! Takes a whistle out of a long signal, block by block, with a low-pass kernel that is transformed only once.

use polymul::{Engine, Part};
use std::f64::consts::{PI, TAU};

const TAPS: usize = 1025;
const BLOCK: usize = 1 << 16;
/// In cycles per sample.
const TONE: f64 = 0.001;
const CUTOFF: f64 = 0.02;
const WHISTLE: f64 = 0.11;

/// An ideal low-pass filter under a Blackman window.
fn tap(index: usize) -> f32 {
    let offset = index as f64 - (TAPS / 2) as f64;
    let ideal = if offset == 0.0 { 2.0 * CUTOFF } else { (TAU * CUTOFF * offset).sin() / (PI * offset) };
    let angle = TAU * offset / (TAPS - 1) as f64;
    (ideal * (0.42 + 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos())) as f32
}

fn main() -> polymul::Result<()> {
    let wave = |frequency: f64, time: usize| (TAU * frequency * time as f64).sin() as f32;
    let signal: Vec<f32> = (0..10_000_000).map(|time| wave(TONE, time) + wave(WHISTLE, time)).collect();

    let ring = Engine::default().ring::<f32>();
    let kernel = ring.prepare(&(0..TAPS).map(tap).collect::<Vec<_>>())?;
    let mut filtered = vec![0.0; signal.len() - (TAPS - 1)];
    // Blocks overlap, and each gives the samples for which the kernel lies wholly within it.
    let step = BLOCK - (TAPS - 1);
    for (index, out) in filtered.chunks_mut(step).enumerate() {
        let block = &signal[index * step..][..out.len() + TAPS - 1];
        ring.product(block, &kernel).part(Part::Window(TAPS - 1..block.len())).compute_into(out)?;
    }

    let errors = filtered.iter().zip(TAPS / 2..).map(|(sample, time)| (sample - wave(TONE, time)).abs());
    let worst = errors.fold(0.0, f32::max);
    assert!(worst < 1e-4);
    println!("{} samples are within {worst:.1e} of the pure tone", filtered.len());
    Ok(())
}
