//! Transforms in natural order: rustfft for floats, and two steps of column transforms for a prime lane.

use super::simd::vectorized;
use super::{Columns, Cpu, TableKey};
use crate::Result;
use crate::arith::{Node, Prime, Real, Sample};
use crate::plan::Fourier;
use crate::plan::thresholds::{CPU_MIN_LEN, RUSTFFT_COPIES};
use crate::progress::Progress;
use crate::threads::{available, pieces, try_pieces};
use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

/// Words in a cache line, and so the side of the squares in which a matrix is transposed.
const LINE: usize = 16;

/// Bytes of rustfft's tables, and again of its scratch space.
fn plan_bytes<T>(len: usize) -> u64 {
    (len as u64).saturating_mul(size_of::<T>() as u64 * if len.is_power_of_two() { 1 } else { RUSTFFT_COPIES })
}

/// The working memory of [`Cpu::complex_fourier`].
pub fn complex_bytes<T>(fourier: Fourier) -> u64 {
    plan_bytes::<T>(fourier.len).saturating_mul(1 + fourier.count.min(available()) as u64)
}

/// The working memory of [`Cpu::prime_fourier`].
pub fn prime_bytes(Fourier { count, len, .. }: Fourier) -> u64 {
    8 * (group_len(len) * count.min(available())) as u64
}

/// Terms that are transformed together: one sequence, unless it is too short for a matrix with whole rows.
fn group_len(len: usize) -> usize {
    if len < CPU_MIN_LEN * CPU_MIN_LEN { CPU_MIN_LEN * len } else { len }
}

/// Where a transform of `len` rows leaves row `index`.
fn reversed(index: usize, len: usize) -> usize {
    index.reverse_bits().checked_shr(usize::BITS - len.ilog2()).unwrap_or(0)
}

/// Copies a sequence, with its indices negated if `negate`: that inverts the root of its transform.
fn copy_sequence<T: Copy>(from: &[T], to: &mut [T], negate: bool) {
    if negate {
        to[0] = from[0];
        to[1..].iter_mut().zip(from.iter().rev()).for_each(|(to, from)| *to = *from);
    } else {
        to.copy_from_slice(from);
    }
}

impl Cpu {
    /// `T` must be complex.
    pub fn complex_fourier<T: Sample>(&self, fourier: Fourier, x: &[T], out: &mut [T], done: Progress) -> Result<()> {
        let (len, x, out) = (fourier.len, cast_slice::<_, Complex<T::Real>>(x), cast_slice_mut(out));
        let plan: Arc<Arc<dyn Fft<T::Real>>> = self
            .table(TableKey::Rustfft { term_bytes: size_of::<T>(), len }, || {
                (FftPlanner::new().plan_fft_forward(len), plan_bytes::<T>(len))
            });
        let scale = T::Real::nearest(1.0 / len as f64);
        try_pieces(out, len, |first, out| {
            let mut scratch = self.pool.take(plan.get_inplace_scratch_len())?;
            for (terms, values) in x[first * len..].chunks(len).zip(out.chunks_mut(len)) {
                done.check()?;
                copy_sequence(terms, values, !fourier.conjugate);
                plan.process_with_scratch(values, &mut scratch);
                if fourier.scaled {
                    values.iter_mut().for_each(|value| *value = value.scale(scale));
                }
                done.part(1, fourier.count).finish();
            }
            done.check()
        })
    }

    /// The length is a power of two for which the prime has roots, and `x` is reduced.
    pub fn prime_fourier(
        &self,
        prime: &Prime,
        fourier: Fourier,
        x: &[u32],
        out: &mut [u32],
        done: Progress,
    ) -> Result<()> {
        let (len, scale) = (fourier.len, if fourier.scaled { prime.shift_down(1, fourier.len.ilog2()) } else { 1 });
        let group = group_len(len);
        try_pieces(out, group, |first, out| {
            let mut matrix = self.pool.take(group)?;
            for (x, out) in x[first * group..].chunks(group).zip(out.chunks_mut(group)) {
                done.check()?;
                if group > len {
                    self.side_by_side((prime, scale), fourier, x, &mut matrix, out)?;
                } else {
                    copy_sequence(x, &mut matrix, fourier.conjugate);
                    self.in_two_steps((prime, scale), &mut matrix, out)?;
                }
                done.part(out.len(), fourier.total()).finish();
            }
            done.check()
        })
    }

    /// Short sequences, each as a column of the matrix.
    fn side_by_side(
        &self,
        (prime, scale): (&Prime, u32),
        Fourier { len, conjugate, .. }: Fourier,
        x: &[u32],
        matrix: &mut [u32],
        out: &mut [u32],
    ) -> Result<()> {
        for (degree, row) in matrix.chunks_mut(CPU_MIN_LEN).enumerate() {
            let degree = if conjugate { (len - degree) % len } else { degree };
            row.iter_mut().zip(x[degree..].iter().step_by(len)).for_each(|(to, from)| *to = *from);
        }
        self.transform_residues(prime, scale, forwards(len), matrix)?;
        for (index, row) in matrix.chunks(CPU_MIN_LEN).enumerate() {
            out[reversed(index, len)..].iter_mut().step_by(len).zip(row).for_each(|(to, from)| *to = *from);
        }
        Ok(())
    }

    /// With x_(j C + c) in row j and column c of R rows, X_(k + R l) is the transform over c, at l, of w^(c k) times
    /// the transform of column c, at k.
    fn in_two_steps(&self, (prime, scale): (&Prime, u32), matrix: &mut [u32], out: &mut [u32]) -> Result<()> {
        let log_len = matrix.len().ilog2();
        let (rows, columns, root) = (1 << (log_len / 2), 1 << log_len.div_ceil(2), prime.root_of_order(log_len));
        self.transform_residues(prime, 1, forwards(rows), matrix)?;
        let matrix = &*matrix;
        pieces(out, LINE * rows, |first, bands| {
            for (band, out) in (first..).zip(bands.chunks_mut(LINE * rows)) {
                let ratios = std::array::from_fn(|index| prime.pow(root, (band * LINE + index) as u64));
                vectorized!(self.set, turn_and_transpose(*prime, ratios, &matrix[band * LINE..], columns, out));
            }
        });
        self.transform_residues(prime, scale, forwards(columns), out)?;
        for (low, high) in (0..columns).map(|row| (row, reversed(row, columns))).filter(|(low, high)| low < high) {
            let (head, tail) = out.split_at_mut(high * rows);
            head[low * rows..][..rows].swap_with_slice(&mut tail[..rows]);
        }
        Ok(())
    }
}

fn forwards(rows: usize) -> Columns {
    Columns { rows, node: Node::CYCLIC, inverse: false }
}

/// Makes rows in natural order of the first columns of a transformed matrix, with term k times the kth power of its
/// column's ratio.
#[inline(always)]
fn turn_and_transpose(prime: Prime, ratios: [u32; LINE], matrix: &[u32], columns: usize, out: &mut [u32]) {
    let (rows, ratios) = (out.len() / LINE, ratios.map(|ratio| prime.montgomery(ratio)));
    let (mut powers, mut square) = ([prime.radix.value; LINE], [[0; LINE]; LINE]);
    for start in (0..rows).step_by(LINE) {
        for (row, turned) in (start..).zip(&mut square) {
            let terms = &matrix[reversed(row, rows) * columns..][..LINE];
            for index in 0..LINE {
                turned[index] = prime.unscale(u64::from(terms[index]) * u64::from(powers[index]));
                powers[index] = prime.unscale(u64::from(ratios[index]) * u64::from(powers[index]));
            }
        }
        for column in 0..LINE {
            let line = &mut out[column * rows + start..][..LINE];
            for index in 0..LINE {
                line[index] = square[index][column];
            }
        }
    }
}
