//! Transforms in natural order: rustfft for floats, and two steps of column transforms for a prime lane.

use super::host::TableKey;
use super::simd::vectorized;
use super::{Columns, Cpu, transform_columns};
use crate::backend::Task;
use crate::error::Result;
use crate::lanes::{Field, Floats, Lane, Node, Real, Sample, with_lane};
use crate::plan::Dft;
use crate::runtime::progress::Progress;
use crate::runtime::threads::{available, pieces, try_pieces};
use crate::runtime::thresholds::{CPU_MIN_LEN, RUSTFFT_COPIES};
use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

/// Words in a cache line, and so the side of the squares in which a matrix is transposed.
const LINE: usize = 16;

/// Bytes of rustfft's tables, and again of its scratch space.
fn plan_bytes(len: usize, term_bytes: usize) -> u64 {
    (len as u64).saturating_mul(term_bytes as u64 * if len.is_power_of_two() { 1 } else { RUSTFFT_COPIES })
}

pub fn working_bytes(lane: &Lane, Dft { count, len, .. }: Dft) -> u64 {
    let (at_once, term_bytes) = (count.min(available()), 4 * lane.width());
    match lane {
        Lane::Floats { .. } => plan_bytes(len, term_bytes).saturating_mul(1 + at_once as u64),
        Lane::Prime(_) => 2 * (group_len(len) * at_once * term_bytes) as u64,
    }
}

/// In a prime lane, the length is a power of two for which it has roots.
pub(super) fn transform(cpu: &Cpu, lane: &Lane, dft: Dft, task: &Task, out: &mut [u32]) -> Result<()> {
    let (x, done) = (task.operands[0].data, task.progress);
    with_lane!(*lane, |floats| complex(cpu, floats, dft, (x, out), done), |field| {
        Residues { cpu, lane, field, dft }.transform(cast_slice(x), cast_slice_mut(out), done)
    })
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

fn complex<T: Sample>(cpu: &Cpu, _: Floats<T>, dft: Dft, (x, out): (&[u32], &mut [u32]), done: Progress) -> Result<()> {
    let (len, bytes, x) = (dft.len, 2 * size_of::<T::Real>(), cast_slice::<_, Complex<T::Real>>(x));
    let plan: Arc<Arc<dyn Fft<T::Real>>> = cpu
        .table(TableKey::Rustfft { bytes, len }, || (FftPlanner::new().plan_fft_forward(len), plan_bytes(len, bytes)));
    let scale = T::Real::nearest(1.0 / len as f64);
    try_pieces(cast_slice_mut(out), len, |first, out| {
        let mut scratch = cpu.pool.take(plan.get_inplace_scratch_len())?;
        for (terms, values) in x[first * len..].chunks(len).zip(out.chunks_mut(len)) {
            done.check()?;
            copy_sequence(terms, values, !dft.conjugate);
            plan.process_with_scratch(values, &mut scratch);
            if dft.scaled {
                values.iter_mut().for_each(|value| *value = value.scale(scale));
            }
            done.part(1, dft.count).finish();
        }
        done.check()
    })
}

struct Residues<'a, F> {
    cpu: &'a Cpu,
    lane: &'a Lane,
    field: F,
    dft: Dft,
}

impl<F: Field<Value = u32>> Residues<'_, F> {
    fn transform(&self, x: &[u32], out: &mut [u32], done: Progress) -> Result<()> {
        let (Dft { len, conjugate, scaled, .. }, group) = (self.dft, group_len(self.dft.len));
        let scale = if scaled { self.field.shift_down(1, len.ilog2()) } else { 1 };
        try_pieces(out, group, |first, out| {
            let mut matrix = self.cpu.pool.take(group)?;
            for (x, out) in x[first * group..].chunks(group).zip(out.chunks_mut(group)) {
                done.check()?;
                if group > len {
                    self.side_by_side(scale, x, &mut matrix, out)?;
                } else {
                    copy_sequence(x, &mut matrix, conjugate);
                    self.in_two_steps(scale, &mut matrix, out)?;
                }
                done.part(out.len(), self.dft.total()).finish();
            }
            done.check()
        })
    }

    fn columns(&self, factor: u32, rows: usize, matrix: &mut [u32]) -> Result<()> {
        transform_columns(
            self.cpu,
            Columns { lane: self.lane, factor, rows, node: Node::CYCLIC, inverse: false },
            matrix,
        )
    }

    /// Short sequences, each as a column of the matrix.
    fn side_by_side(&self, scale: u32, x: &[u32], matrix: &mut [u32], out: &mut [u32]) -> Result<()> {
        let len = self.dft.len;
        for (degree, row) in matrix.chunks_mut(CPU_MIN_LEN).enumerate() {
            let degree = if self.dft.conjugate { (len - degree) % len } else { degree };
            row.iter_mut().zip(x[degree..].iter().step_by(len)).for_each(|(to, from)| *to = *from);
        }
        self.columns(scale, len, matrix)?;
        for (index, row) in matrix.chunks(CPU_MIN_LEN).enumerate() {
            out[reversed(index, len)..].iter_mut().step_by(len).zip(row).for_each(|(to, from)| *to = *from);
        }
        Ok(())
    }

    /// With x_(j C + c) in row j and column c of R rows, X_(k + R l) is the transform over c, at l, of w^(c k) times
    /// the transform of column c, at k.
    fn in_two_steps(&self, scale: u32, matrix: &mut [u32], out: &mut [u32]) -> Result<()> {
        let (field, log_len) = (self.field, matrix.len().ilog2());
        let (rows, columns, root) = (1 << (log_len / 2), 1 << log_len.div_ceil(2), field.root_of_order(log_len));
        self.columns(1, rows, matrix)?;
        let matrix = &*matrix;
        pieces(out, LINE * rows, |first, bands| {
            for (band, out) in (first..).zip(bands.chunks_mut(LINE * rows)) {
                let ratios = std::array::from_fn(|index| field.pow(root, (band * LINE + index) as u64));
                vectorized!(self.cpu.set, turn_and_transpose(field, ratios, &matrix[band * LINE..], columns, out));
            }
        });
        self.columns(scale, columns, out)?;
        for (low, high) in (0..columns).map(|row| (row, reversed(row, columns))).filter(|(low, high)| low < high) {
            let (head, tail) = out.split_at_mut(high * rows);
            head[low * rows..][..rows].swap_with_slice(&mut tail[..rows]);
        }
        Ok(())
    }
}

/// Makes rows in natural order of the first columns of a transformed matrix, with term k times the kth power of its
/// column's ratio.
#[inline(always)]
fn turn_and_transpose(
    prime: impl Field<Value = u32>,
    ratios: [u32; LINE],
    matrix: &[u32],
    columns: usize,
    out: &mut [u32],
) {
    let (rows, ratios) = (out.len() / LINE, ratios.map(|ratio| prime.montgomery(ratio)));
    let (mut powers, mut square) = ([prime.montgomery(1); LINE], [[0; LINE]; LINE]);
    for start in (0..rows).step_by(LINE) {
        for (row, turned) in (start..).zip(&mut square) {
            let terms = &matrix[reversed(row, rows) * columns..][..LINE];
            for index in 0..LINE {
                turned[index] = prime.unscaled_product(terms[index], powers[index]);
                powers[index] = prime.unscaled_product(ratios[index], powers[index]);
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
