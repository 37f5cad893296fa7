//! Transforms of floats in natural order, by rustfft.

use super::Cpu;
use super::host::TableKey;
use crate::backend::Task;
use crate::lanes::{Lane, Real};
use crate::plan::Dft;
use crate::runtime::progress::Progress;
use crate::runtime::threads::{available, try_pieces};
use crate::runtime::thresholds::RUSTFFT_COPIES;
use crate::stop::Result;
use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

/// Bytes of rustfft's tables, and again of its scratch space.
fn plan_bytes(len: usize, term_bytes: usize) -> u64 {
    (len as u64).saturating_mul(term_bytes as u64 * if len.is_power_of_two() { 1 } else { RUSTFFT_COPIES })
}

pub fn working_bytes(lane: &Lane, Dft { count, len, .. }: Dft) -> u64 {
    plan_bytes(len, 4 * lane.width()).saturating_mul(1 + count.min(available()) as u64)
}

/// The lane is one of complex floats.
pub(super) fn transform(cpu: &Cpu, lane: &Lane, dft: Dft, task: &Task, out: &mut [u32]) -> Result<()> {
    let in_lane = if *lane == Lane::of::<Complex<f32>>() { complex::<f32> } else { complex::<f64> };
    in_lane(cpu, dft, (task.operands[0].data, out), task.progress)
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

fn complex<F: Real>(cpu: &Cpu, dft: Dft, (x, out): (&[u32], &mut [u32]), done: Progress) -> Result<()> {
    let (len, bytes, x) = (dft.len, 2 * size_of::<F>(), cast_slice::<_, Complex<F>>(x));
    let plan: Arc<Arc<dyn Fft<F>>> = cpu
        .table(TableKey::Rustfft { bytes, len }, || (FftPlanner::new().plan_fft_forward(len), plan_bytes(len, bytes)));
    let scale = F::nearest(1.0 / len as f64);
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
