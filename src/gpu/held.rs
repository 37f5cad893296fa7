//! Polynomials that stay in GPU buffers between operations, and the operations on them. None of these waits for the
//! device.

use super::buffers::{Buffer, Role};
use super::device::Table;
use super::kernels::{Entry, SAMPLE_STRIP, Step};
use super::passes::Stored;
use super::recording::{Factor, Round};
use super::stream::Observer;
use super::{Gpu, Stream, constants, uniforms};
use crate::backend::Schedule;
use crate::error::{Error, Result};
use crate::lanes::Lane;
use crate::plan::{Batch, Dft, Lanes, Target};
use std::ops::Range;
use std::sync::Arc;
use wgpu::BufferUsages;

/// A polynomial of at least one term, whose residues need not be reduced. Nothing writes to its buffer again.
#[derive(Clone)]
pub struct Held {
    pub gpu: Arc<Gpu>,
    buffer: Buffer,
    pub len: usize,
    pub lane: Lane,
}

/// Some terms of a polynomial, perhaps each times that of another.
pub struct Piece<'a> {
    pub held: &'a Held,
    pub range: Range<usize>,
    pub times: Option<&'a Held>,
}

impl<'a> Piece<'a> {
    pub fn whole(held: &'a Held) -> Self {
        Self { held, range: 0..held.len, times: None }
    }
}

/// What shaders/sample.wgsl made of some pieces: for each in turn, a row for each strip of its terms.
#[derive(Clone)]
pub struct Samples {
    pub rows: Held,
    pub strips: Vec<usize>,
}

impl Held {
    /// `exported` asks for a buffer that may go to the application.
    pub fn upload(
        gpu: &Arc<Gpu>,
        stream: &mut Stream,
        (lane, words): (Lane, &[u32]),
        exported: bool,
        observe: &Observer,
    ) -> Result<Self> {
        let buffer =
            stream.upload(if exported { Role::Export } else { Role::Storage }, words, lane.width(), observe)?;
        Ok(Self { gpu: gpu.clone(), buffer, len: words.len() / lane.width(), lane })
    }

    /// The first terms of an application's buffer.
    pub fn borrow(gpu: &Arc<Gpu>, lane: Lane, buffer: &wgpu::Buffer, len: usize) -> Result<Self> {
        let (bytes, most) = (4 * lane.width() as u128 * len as u128, gpu.max_binding());
        let refusal = if !buffer.usage().contains(BufferUsages::STORAGE | BufferUsages::COPY_SRC) {
            "the buffer needs the usages STORAGE and COPY_SRC".into()
        } else if bytes > buffer.size().into() {
            format!("{len} terms take {bytes} bytes, but the buffer has {}", buffer.size())
        } else if bytes > most.into() {
            format!("{len} terms take {bytes} bytes, but a binding on this device has at most {most}")
        } else {
            return Ok(Self { gpu: gpu.clone(), buffer: Buffer::foreign(buffer), len, lane });
        };
        Err(Error::InvalidArgument(refusal))
    }

    pub fn raw(&self) -> &wgpu::Buffer {
        self.buffer.raw()
    }

    pub fn is_exported(&self) -> bool {
        self.buffer.role() == Role::Export
    }

    /// Whether both are the very same buffer.
    pub fn is(&self, other: &Self) -> bool {
        self.raw() == other.raw()
    }

    pub fn shares_device(&self, other: &Self) -> bool {
        self.gpu.guard.device == other.gpu.guard.device
    }

    /// Reads polynomials in one round trip. `read` gets the index of each, with its words a chunk at a time.
    pub fn download(stream: &mut Stream, all: &[&Self], read: &mut dyn FnMut(usize, &[u32])) -> Result<()> {
        let start = |held: &&Self| stream.download(&held.buffer, held.len * held.lane.width(), held.lane.width());
        let readbacks: Vec<_> = all.iter().map(start).collect::<Result<_>>()?;
        stream.launch()?;
        for (index, chunks) in readbacks.into_iter().enumerate() {
            chunks.into_iter().try_for_each(|chunk| stream.read(chunk, |words| read(index, words)))?;
        }
        stream.land()
    }

    fn blank(&self, role: Role, lane: Lane, len: usize) -> Result<Self> {
        Ok(Self { buffer: self.gpu.buffer(role, 4 * (len * lane.width()) as u64)?, len, lane, gpu: self.gpu.clone() })
    }

    fn stored(&self) -> Stored<Buffer> {
        Stored { buffer: self.buffer.clone(), span: 0..self.len, width: self.lane.width(), signed: false }
    }

    /// The terms in `range` plus a multiple of `other` times a power of x, padded with zeros to `len` terms.
    pub fn combine(
        &self,
        stream: &mut Stream,
        range: Range<usize>,
        other: Option<(&Self, i64, usize)>,
        len: usize,
        exported: bool,
    ) -> Result<Self> {
        let (lane, result) =
            (&self.lane, self.blank(if exported { Role::Export } else { Role::Storage }, self.lane, len)?);
        let ((second, multiple, shift), other_terms) =
            (other.unwrap_or((self, 0, 0)), other.map_or(0, |other| other.0.len));
        let mixture = uniforms::Mixture {
            scale: constants::scale(lane, 1, 0, 0),
            other_scale: constants::scale(lane, multiple, 0, 0),
            first: range.start as u32,
            terms: range.len() as u32,
            other_terms: other_terms as u32,
            shift: shift as u32,
            ..Default::default()
        };
        let step = Step::plain(
            Entry::COMBINE,
            Some(lane),
            len,
            &mixture,
            [self, self, second, &result].map(|held| &held.buffer),
        );
        stream.dispatch([step.moving((len + range.len() + other_terms) * lane.width())]);
        Ok(result)
    }

    /// `other` is as long.
    pub fn termwise(&self, stream: &mut Stream, other: &Self) -> Result<Self> {
        let (lane, result) = (&self.lane, self.blank(Role::Storage, self.lane, self.len)?);
        let mixture = uniforms::Mixture { scale: constants::scale(lane, 1, 0, 1), ..Default::default() };
        let step = Step::plain(
            Entry::TERMWISE,
            Some(lane),
            self.len,
            &mixture,
            [self, self, other, &result].map(|held| &held.buffer),
        );
        stream.dispatch([step.moving(3 * self.len * lane.width())]);
        Ok(result)
    }

    /// One transform of all its terms, for which the lane has the roots.
    pub fn transform(&self, stream: &mut Stream, dft: Dft, schedule: Schedule) -> Result<Self> {
        let (batch, lanes, returned) = (Batch::of_transforms(dft), &Lanes::Direct(self.lane), &Target::of(self.lane));
        let segment =
            Round { batch, schedule, lanes, returned, role: Role::Storage }.transform(stream, &self.stored(), dft)?;
        Ok(Self { buffer: segment.buffer, ..self.clone() })
    }

    /// The whole batch in one round, whose results fit one binding.
    pub fn multiply(
        &self,
        stream: &mut Stream,
        other: &Self,
        batch: Batch,
        lanes: &Lanes,
        schedule: Schedule,
    ) -> Result<Self> {
        let round = Round { batch, schedule, lanes, returned: &Target::of(self.lane), role: Role::Storage };
        let is_square = self.is(other) && batch.reads_alike();
        let store = &mut |_: &mut Stream| Ok(other.stored());
        let segments =
            round.multiply(stream, &self.stored(), (!is_square).then_some(Factor { store, spectra: None }), 1)?;
        if let [only] = &segments[..] {
            return Ok(Self { buffer: only.buffer.clone(), len: only.terms, ..self.clone() });
        }
        let (result, width, mut done) = (self.blank(Role::Storage, self.lane, batch.out_total)?, self.lane.width(), 0);
        for segment in segments {
            stream.copy([(&segment.buffer, 0), (&result.buffer, done * width)], segment.terms * width);
            done += segment.terms;
        }
        Ok(result)
    }

    /// Weighs pieces of polynomials like this one by `columns` columns of [`SAMPLE_STRIP`] `powers`, which are the same
    /// whenever the lane is. Floats get one more column, of squared norms.
    pub fn sample(
        &self,
        stream: &mut Stream,
        pieces: &[Piece],
        columns: usize,
        powers: &dyn Fn() -> Vec<u32>,
    ) -> Result<Samples> {
        let (lane, table) = (&self.lane, stream.table(Table::Powers(self.lane), powers)?);
        let (norm_column, columns) = (columns as u32, columns + usize::from(lane.prime().is_none()));
        let strips: Vec<_> = pieces.iter().map(|piece| piece.range.len().div_ceil(SAMPLE_STRIP)).collect();
        let (rows, mut base) =
            (self.blank(Role::Storage, lane.of_points(), columns * strips.iter().sum::<usize>())?, 0);
        for (Piece { held, range, times }, strips) in pieces.iter().zip(&strips).filter(|(_, strips)| **strips > 0) {
            let (scale, first, is_termwise) =
                (constants::scale(lane, 1, 0, 1), range.start as u32, times.is_some().into());
            let sampling = uniforms::Sampling { scale, first, base, columns: columns as u32, norm_column, is_termwise };
            let buffers = [&table, &held.buffer, &times.unwrap_or(held).buffer, &rows.buffer];
            let step = Step::plain(Entry::EVALUATE, Some(lane), range.len(), &sampling, buffers);
            stream.dispatch([step.moving(range.len() * lane.width() * columns)]);
            base += (strips * columns) as u32;
        }
        Ok(Samples { rows, strips })
    }
}
