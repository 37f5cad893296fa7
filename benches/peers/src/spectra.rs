//! The step between a peer's transforms.

use polymul::Complex;
use rayon::prelude::*;
use realfft::FftNum;

const POINTWISE_CHUNK: usize = 1 << 15;

/// Multiplies spectra into the first, and scales for an inverse transform of `len` points.
pub fn pointwise<F: FftNum>(a: &mut [Complex<F>], b: &[Complex<F>], len: usize) {
    let scale = F::one() / F::from_usize(len).unwrap();
    let chunk = |(a, b): (&mut [Complex<F>], &[Complex<F>])| a.iter_mut().zip(b).for_each(|(x, y)| *x = *x * y * scale);
    if a.len() < 2 * POINTWISE_CHUNK {
        chunk((a, b));
    } else {
        a.par_chunks_mut(POINTWISE_CHUNK).zip(b.par_chunks(POINTWISE_CHUNK)).for_each(chunk);
    }
}
