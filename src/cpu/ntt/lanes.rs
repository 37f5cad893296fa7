//! Gives a batch its lane's kernel, and takes it as bands of columns or a sequence at a time.

use super::bands::{Band, Ends};
use super::rows::View;
use super::sequence::{Line, Loops, Sequence};
use crate::backend::NttTask;
use crate::cpu::Cpu;
use crate::cpu::host::TableKey;
use crate::cpu::kernels::{
    DigitField, DigitKernel, Digits, FieldKernel, Ifma50, LimbField, LimbKernel, SimdField, Transforming,
};
use crate::cpu::simd::{with_ifma, with_simd};
use crate::cpu::tree::Tree;
use crate::cpu::twiddles::{self, Twiddles};
use crate::lanes::{Modular, Montgomery, Odd256, Powers, Prime, TransformField, with_kind};
use crate::lean::MapBoth;
use crate::plan::{Direction, Ntt, Order};
use crate::runtime::threads::{alone, available, try_pieces};
use crate::runtime::thresholds::{BAND_BYTES, MIN_BAND_ROW_BYTES};
use crate::stop::{Lack, Result, Stop};
use bytemuck::{cast_slice, cast_slice_mut};
use std::sync::Arc;

/// A refusal for want of memory gives the bytes that this alone would take.
pub fn transform(cpu: &Cpu, task: &NttTask, out: &mut [u32]) -> Result<()> {
    let call = Call { cpu, task };
    let on_ifma = match task.domain.field {
        TransformField::Words(Prime::Below50(field)) => with_ifma!(cpu.set, |simd| {
            let (field, twiddles) = (Ifma50(field), &*call.twiddles(field, |value| Ifma50(field).factor(value)));
            call.run(loops(&FieldKernel { simd, field, twiddles }), out)
        }),
        TransformField::Below256(scalar) => with_ifma!(cpu.set, |simd| {
            let (field, digits) = (&DigitField::new(scalar), &Digits::new(simd, &scalar));
            call.run(loops(&DigitKernel { digits, field, twiddles: &call.twiddles(scalar, |x| field.factor(x)) }), out)
        }),
        TransformField::Words(_) => None,
    };
    on_ifma.unwrap_or_else(|| match task.domain.field {
        TransformField::Words(prime) => with_kind!(prime, |field| call.in_words(field, out)),
        TransformField::Below256(scalar) => {
            let field = &LimbField::new(scalar);
            let twiddles = &*call.twiddles(scalar, |x| field.factor(x));
            with_simd!(cpu.set, |simd| call.run(loops(&LimbKernel { simd, field, twiddles }), out))
        }
    })
}

fn loops<K: Transforming>(kernel: &K) -> Loops<'_, K::Field> {
    Loops { field: kernel.field(), tree: Tree::new(kernel, 1), rows: kernel, width: K::WIDTH }
}

#[derive(Clone, Copy)]
struct Call<'a> {
    cpu: &'a Cpu,
    task: &'a NttTask<'a>,
}

impl Call<'_> {
    fn in_words<F: SimdField>(self, field: F, out: &mut [u32]) -> Result<()> {
        let twiddles = &*self.twiddles(*field, |value| field.factor(value));
        with_simd!(self.cpu.set, |simd| self.run(loops(&FieldKernel { simd, field, twiddles }), out))
    }

    fn twiddles<F: Montgomery, T: Copy + Send + Sync + 'static>(
        self,
        field: F,
        factor: impl Fn(F::Value) -> T,
    ) -> Arc<[Twiddles<T>; 2]> {
        let (root, log_nodes) = (self.task.domain.root, self.task.ntt.out_len().ilog2().saturating_sub(1));
        let key = TableKey::Rooted { largest: Odd256::value(cast_slice(&[field.largest()])), root };
        self.cpu.table(key, || {
            twiddles::for_field(field, (F::value(root.words()), log_nodes), self.cpu.twiddle_log_entries, factor)
        })
    }

    /// How many times these bytes fit the budget.
    fn room_for(self, bytes: usize) -> Result<usize> {
        let times = usize::try_from(self.task.budget / bytes as u64).unwrap_or(usize::MAX);
        if times > 0 {
            Ok(times)
        } else {
            Err(Stop::Unfit(Lack::Budget { needed: bytes as u64, budget: self.task.budget }))
        }
    }

    #[inline(never)]
    fn run<F: Montgomery>(self, loops: Loops<F>, out: &mut [u32]) -> Result<()> {
        let (NttTask { ntt, domain, source, .. }, field) = (*self.task, loops.field);
        let mut ends = Ends { source: source.map(cast_slice), out: cast_slice_mut(out) };
        let [root, coset] = [domain.root, domain.coset].map_both(|value| F::value(value.words()));
        let ([scale, coset], one) = (ntt.scaling(field, coset), field.word(1));
        // A band that is mostly padding costs more than gathering each of its columns.
        let is_wide = ntt.in_columns && 3 * ntt.count > loops.width.max(3);
        if is_wide || ntt.len < loops.columns() * loops.width {
            let powers = ([coset, scale] != [one; 2]).then(|| Powers::geometric(field, ntt.len, scale, coset));
            self.in_bands(loops, powers.as_ref(), &mut ends)
        } else {
            self.in_sequences(loops, [root, coset, scale], &mut ends)
        }
    }

    fn in_bands<F: Montgomery>(
        self,
        loops: Loops<F>,
        powers: Option<&Powers<F::Value>>,
        ends: &mut Ends<F::Value>,
    ) -> Result<()> {
        let (NttTask { ntt, progress, .. }, block_bytes) = (*self.task, 4 * loops.tree.block);
        // The tree leaves values in bit-reversed order.
        let is_natural = ntt.order == Order::Natural;
        let (copies, reversals, step): (_, _, fn(&_, &mut Ends<_>, _, &mut [_])) = match ntt.direction {
            Direction::Forward => (1, [false, is_natural], Band::forward),
            Direction::Inverse => (1, [is_natural, false], Band::inverse),
            Direction::Extend(_) => (2, [true, is_natural], Band::extend),
        };
        let wanted = (BAND_BYTES / ntt.len).max(MIN_BAND_ROW_BYTES).div_ceil(block_bytes);
        let leaf = wanted.min(self.room_for(copies * ntt.len * block_bytes)?).min(ntt.count.div_ceil(loops.width));
        let mut work = self.cpu.pool.take(copies * ntt.len * leaf * loops.tree.block)?;
        for first in (self.task.done..ntt.count).step_by(leaf * loops.width) {
            progress.check()?;
            let columns = (ntt.count - first).min(leaf * loops.width);
            let views = [(ntt.len, reversals[0]), (ntt.out_len(), reversals[1])].map_both(|(rows, is_reversed)| {
                let [row_step, column_step] = ntt.steps(rows);
                View { first: first * column_step, row_step, column_step, rows, columns, is_reversed }
            });
            let band = loops.band(columns, powers);
            step(&band, ends, views, &mut work[..copies * ntt.len * band.tree.leaf]);
            progress.part(columns, ntt.count).finish();
        }
        Ok(())
    }

    fn in_sequences<F: Montgomery>(
        self,
        loops: Loops<F>,
        [root, coset, scale]: [F::Value; 3],
        ends: &mut Ends<F::Value>,
    ) -> Result<()> {
        let (NttTask { ntt, progress, .. }, field, cpu) = (*self.task, loops.field, self.cpu);
        let (Ntt { len, order, count, .. }, out_len, one) = (ntt, ntt.out_len(), field.word(1));
        let inverse_root = || field.pow(root, (out_len - out_len / len) as u64);
        let forward = (ntt.direction != Direction::Inverse)
            .then(|| Sequence::new(cpu, loops, out_len, order, [root, coset, one]));
        let inverse = match ntt.direction {
            Direction::Forward => None,
            Direction::Inverse => Some(Sequence::new(cpu, loops, len, order, [inverse_root(), coset, scale])),
            Direction::Extend(_) => Some(Sequence::new(cpu, loops, len, Order::Natural, [inverse_root(), one, scale])),
        };
        let between = if forward.is_some() && inverse.is_some() { len } else { 0 };
        let room = self.room_for(4 * loops.words(out_len) + between * size_of::<F::Value>())?;
        let some = |ends: &mut Ends<F::Value>, sequences: std::ops::Range<usize>| {
            let (mut work, mut coefficients) = (cpu.pool.take(loops.words(out_len))?, cpu.pool.take(between)?);
            for index in sequences {
                progress.check()?;
                let [from, to] = [len, out_len].map_both(|len| {
                    let [step, apart] = ntt.steps(len);
                    Line { first: index * apart, step, len }
                });
                let (work, line) = (&mut *work, Line { first: 0, step: 1, len });
                match (&inverse, &forward) {
                    (Some(inverse), Some(forward)) => {
                        let halfway = &mut Ends { source: Some(ends.source()), out: &mut coefficients };
                        inverse.inverse(halfway, [from, line], &mut work[..loops.words(len)]);
                        forward.forward(&mut Ends { source: Some(&coefficients), out: ends.out }, [line, to], work);
                    }
                    (Some(inverse), None) => inverse.inverse(ends, [from, to], work),
                    (None, forward) => forward.iter().for_each(|forward| forward.forward(ends, [from, to], work)),
                }
                progress.part(1, count).finish();
            }
            Ok(())
        };
        if ntt.in_columns || count < available() || room < available() {
            return some(ends, self.task.done..count);
        }
        // Each thread keeps to its own sequences, and so holds one work buffer.
        try_pieces(&mut ends.out[self.task.done * out_len..], out_len, |first, out| {
            let (source, count) =
                (ends.source.map(|source| &source[(self.task.done + first) * len..]), out.len() / out_len);
            alone(|| some(&mut Ends { source, out }, 0..count))
        })
    }
}
