//! The check of polynomials that stay on the device.
//!
//! The host keeps each one's values at some random points, the same for the whole process. The values of a result
//! follow from those of its operands, and the device evaluates what it has in fact made.

use super::Probe;
use crate::Result;
use crate::gpu::kernels::SAMPLE_STRIP;
use crate::gpu::{Format, Held, Tally};
use crate::plan::thresholds::FLOAT_READBACK_TOLERANCE;
use std::ops::Range;
use std::sync::LazyLock;

/// Draws the same points whenever it is called.
pub(super) fn fixed_points() -> fastrand::Rng {
    static SEED: LazyLock<u64> = LazyLock::new(|| super::fresh_points().u64(..));
    fastrand::Rng::with_seed(*SEED)
}

#[derive(Clone, Copy)]
pub struct Fingerprint<V> {
    pub values: V,
    /// The 2-norm of floats, and 0 for residues.
    pub norm: f64,
}

/// A probe whose points a device can use too.
pub trait Sampler: Probe + Sync {
    fn format(&self) -> Format;
    /// Whether a polynomial of this length and with this fingerprint can be computed with and checked on a device.
    fn suits(&self, len: usize, fingerprint: &Fingerprint<Self::Values>) -> bool;
    fn fingerprint(&self, words: &[u32]) -> Fingerprint<Self::Values>;
    /// The points to this power, as a row of the table of shaders/sample.wgsl.
    fn row(&self, exponent: usize) -> Vec<u32>;
    /// The values and the squared norm in a row of that shader's results.
    fn parse_row(&self, words: &[u32]) -> (Self::Values, f64);
    /// Whether floats are within `tolerance` of each other, and residues equal.
    fn values_agree(&self, x: Self::Values, y: Self::Values, tolerance: f64) -> bool;
    /// The same for two polynomials of one length, term by term.
    fn terms_agree(&self, x: &[u32], y: &[u32], tolerance: f64) -> bool;

    /// Whether both may be of the same polynomial.
    fn are_alike(&self, found: &Fingerprint<Self::Values>, known: &Fingerprint<Self::Values>) -> bool {
        let tolerance = FLOAT_READBACK_TOLERANCE * known.norm;
        (found.norm - known.norm).abs() <= tolerance && self.values_agree(found.values, known.values, tolerance)
    }

    /// The fingerprints of pieces of polynomials, by their device. The first piece is not empty.
    fn sample<const N: usize>(
        &self,
        pieces: [(&Held, Range<usize>); N],
        tally: &mut Tally,
    ) -> Result<[Fingerprint<Self::Values>; N]> {
        let (rows, onwards) =
            (pieces[0].0.sample(&pieces, |exponent| self.row(exponent), tally)?, self.power(SAMPLE_STRIP));
        Ok(std::array::from_fn(|piece| {
            let strips = rows[piece].iter().rev().map(|row| self.parse_row(row));
            let (values, squares) = strips.fold((self.zero(), 0.0), |(high, squares), (low, more)| {
                (self.add(self.mul(high, onwards), low), squares + more)
            });
            Fingerprint { values, norm: f64::sqrt(squares) }
        }))
    }
}
