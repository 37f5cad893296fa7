//! Polynomials in buffers that outlive a round, and the operations that need no host.

use super::device::Role;
use super::kernels::{Kernel, Module, PLAIN_INVOCATIONS, Params, SAMPLE_STRIP, Terms};
use super::round::{Round, Tally};
use super::schedule::{Step, Stored, field_params};
use super::{Arithmetic, Gpu};
use crate::arith::Prime;
use crate::plan::Transforms;
use crate::progress::Progress;
use crate::{Error, Result, Schedule};
use std::ops::Range;
use std::sync::Arc;
use wgpu::{Buffer, BufferUsages};

/// Longer than any buffer, so that a shader sees a whole polynomial as one item.
const LOG_ONE_ITEM: u32 = 30;

/// What the terms of a polynomial are.
#[derive(Clone, Copy)]
pub enum Format {
    /// One word each, perhaps unreduced.
    Residues(Prime),
    Real,
    Complex,
}

impl Format {
    /// Words in a term.
    pub fn width(self) -> usize {
        1 + usize::from(matches!(self, Self::Complex))
    }

    fn params(self) -> Params {
        if let Self::Residues(prime) = self { field_params(&prime) } else { Params::default() }
    }
}

/// A polynomial of at least one term. Nothing writes to its buffer again.
#[derive(Clone)]
pub struct Held {
    pub gpu: Arc<Gpu>,
    pub buffer: Buffer,
    pub len: usize,
    format: Format,
}

impl Held {
    pub fn upload(gpu: &Arc<Gpu>, format: Format, words: &[u32], tally: &mut Tally) -> Result<Self> {
        Ok(Self { gpu: gpu.clone(), buffer: gpu.hold(words, tally)?, len: words.len() / format.width(), format })
    }

    /// The first terms of an application's buffer.
    pub fn borrow(gpu: &Arc<Gpu>, format: Format, buffer: &Buffer, len: usize) -> Result<Self> {
        let (bytes, most) = (4 * format.width() as u128 * len as u128, gpu.max_held_bytes());
        let refusal = if !buffer.usage().contains(BufferUsages::STORAGE | BufferUsages::COPY_SRC) {
            "the buffer needs the usages STORAGE and COPY_SRC".into()
        } else if bytes > buffer.size().into() {
            format!("{len} terms take {bytes} bytes, but the buffer has {}", buffer.size())
        } else if bytes > most.into() {
            format!("{len} terms take {bytes} bytes, but a binding on this device has at most {most}")
        } else {
            return Ok(Self { gpu: gpu.clone(), buffer: buffer.clone(), len, format });
        };
        Err(Error::InvalidArgument(refusal))
    }

    pub fn download<R>(&self, tally: &mut Tally, read: impl FnOnce(&[u32]) -> Result<R>) -> Result<R> {
        Round::new(&self.gpu).read(&self.buffer, self.len * self.format.width(), tally, read)
    }

    /// Fails the check unless the terms are right.
    pub fn expect(&self, tally: &mut Tally, are_right: impl FnOnce(&[u32]) -> bool) -> Result<()> {
        self.download(tally, |words| are_right(words).then_some(()).ok_or(Error::CheckFailed))
    }

    pub fn shares_device(&self, other: &Self) -> bool {
        self.gpu.device == other.gpu.device
    }

    fn blank(&self, len: usize) -> Result<Self> {
        let buffer = self.gpu.new_buffer(Role::Storage, 4 * (len * self.format.width()) as u64)?;
        Ok(Self { buffer, len, ..self.clone() })
    }

    /// The terms in `range`, plus those of `other` or minus them if it says so, padded with zeros to `len` terms.
    pub fn combine(
        &self,
        range: Range<usize>,
        other: Option<(&Self, bool)>,
        len: usize,
        tally: &mut Tally,
    ) -> Result<Self> {
        let (result, words) = (self.blank(len)?, |terms: usize| (terms * self.format.width()) as u32);
        let params = Params {
            points: words(len),
            first: words(range.start),
            terms: words(range.len()),
            total: other.map_or(0, |(other, _)| words(other.len)),
            sign_weight: u32::from(other.is_some_and(|(_, subtract)| subtract)) << 31,
            ..self.format.params()
        };
        let mut round = Round::new(&self.gpu);
        round.steps.push(Step {
            kernel: Kernel::plain(Module::Linear, "combine"),
            params,
            buffers: [self, self, other.map_or(self, |other| other.0), &result].map(|held| held.buffer.clone()),
            bytes: 4 * u64::from(params.points + params.terms + params.total),
        });
        round.run(Progress::NONE, tally).map(|()| result)
    }

    /// The whole batch in one round.
    pub fn multiply(
        &self,
        other: &Self,
        (schedule, arithmetic, batch): (Schedule, Arithmetic, &Transforms),
        progress: Progress,
        tally: &mut Tally,
    ) -> Result<Self> {
        let (mut round, lanes) = (Round::new(&self.gpu), self.gpu.product_lanes(schedule, arithmetic, batch)?);
        let stored = |held: &Self, input, items| Stored {
            buffer: held.buffer.clone(),
            input,
            items,
            width: self.format.width(),
            signed: false,
        };
        let is_square = self.buffer == other.buffer && batch.reads_alike();
        let (a, b) = (stored(self, batch.a, batch.count), (!is_square).then(|| stored(other, batch.b, 1)));
        let (work, result) = (round.work_buffers(&lanes[0])?, self.blank(batch.out_total)?);
        self.gpu.record_product(&mut round, (arithmetic, &lanes), (&a, b.as_ref(), &[]), &work, &result.buffer)?;
        round.run(progress, tally).map(|()| result)
    }

    /// Evaluates pieces of polynomials on this device, as shaders/sample.wgsl describes. `row` gives a row of its table
    /// for an exponent. The result has, for each piece, such a row for each strip of [`SAMPLE_STRIP`] terms.
    pub fn sample(
        &self,
        pieces: &[(&Self, Range<usize>)],
        row: impl Fn(usize) -> Vec<u32>,
        tally: &mut Tally,
    ) -> Result<Vec<Vec<Vec<u32>>>> {
        let side = PLAIN_INVOCATIONS as usize;
        let table: Vec<u32> = (0..side).chain((0..side).map(|index| index * side)).flat_map(row).collect();
        let row_words = table.len() / (2 * side);
        let (terms, columns, squares) = match self.format {
            Format::Residues(_) => (Terms::Integers, row_words, row_words),
            Format::Real => (Terms::Real, row_words / 2, row_words / 2 - 1),
            Format::Complex => (Terms::Complex, row_words / 2, row_words / 2 - 1),
        };
        let strips = |range: &Range<usize>| range.len().div_ceil(SAMPLE_STRIP);
        let words = row_words * pieces.iter().map(|piece| strips(&piece.1)).sum::<usize>();
        let (mut round, table, mut done) = (Round::new(&self.gpu), self.gpu.constants(&table)?, 0);
        let sums = round.storage(4 * words as u64)?;
        for (held, range) in pieces.iter().filter(|piece| !piece.1.is_empty()) {
            let params = Params {
                points: range.len() as u32,
                log_len: LOG_ONE_ITEM,
                first: range.start as u32,
                terms: range.len() as u32,
                total: range.end as u32,
                base: (done * columns) as u32,
                lanes: columns as u32,
                is_square: squares as u32,
                ..self.format.params()
            };
            round.steps.push(Step {
                kernel: Kernel::plain(Module::Sample(terms), "evaluate"),
                params,
                buffers: [&table, &held.buffer, &held.buffer, &sums].map(Buffer::clone),
                bytes: 4 * (range.len() * self.format.width() * columns) as u64,
            });
            done += strips(range);
        }
        round.read(&sums, words, tally, |words| {
            let mut rows = words.chunks(row_words).map(<[u32]>::to_vec);
            Ok(pieces.iter().map(|piece| rows.by_ref().take(strips(&piece.1)).collect()).collect())
        })
    }
}
