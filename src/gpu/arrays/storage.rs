//! Arrays that span as many buffers as they need, and the copies that bring any part of one into a single binding.

use crate::backend::Schedule;
use crate::error::Error;
use crate::gpu::buffers::{Buffer, Role};
use crate::gpu::kernels::{Entry, Step};
use crate::gpu::passes::Stored;
use crate::gpu::stream::Observer;
use crate::gpu::uniforms::{Mixture, ViewWords};
use crate::gpu::{Gpu, Stream};
use crate::lanes::ArrayLane;
use crate::lean::Collected;
use crate::plan::{Axis, Dims, View};
use crate::runtime::thresholds::{BAND_MEMORY_DIVISOR, MIN_BAND_BYTES};
use crate::stop::Result;
use std::ops::Range;
use wgpu::BufferUsages;

/// At least one term. Residues need not be reduced. Nothing writes to its buffers once it is made.
#[derive(Clone)]
pub struct Array {
    pub dims: Dims,
    /// Words in a term.
    pub width: usize,
    /// Each holds `segment_len` terms, but the last may hold fewer.
    pub(super) segments: Vec<Buffer>,
    pub(super) segment_len: usize,
}

/// An array as the terms of a result see it.
#[derive(Clone, Copy)]
pub struct Viewed<'a> {
    pub array: &'a Array,
    pub view: View,
}

impl Gpu {
    /// The terms of `width` words in each buffer of an array, a power of two.
    pub fn segment_len(&self, width: usize) -> usize {
        1 << (self.max_binding() / (4 * width as u64)).ilog2()
    }
}

impl Array {
    pub(in crate::gpu) fn in_buffer(buffer: Buffer, dims: Dims, width: usize) -> Self {
        Self { dims, width, segments: vec![buffer], segment_len: dims.len() }
    }

    fn in_segments(
        gpu: &Gpu,
        (role, dims, width): (Role, Dims, usize),
        make: impl FnMut(Range<usize>) -> Result<Buffer>,
    ) -> Result<Self> {
        // The application gets one buffer, however large.
        let fits = role == Role::Export || 4 * width as u64 * dims.len() as u64 <= gpu.max_binding();
        let segment_len = if fits { dims.len() } else { gpu.segment_len(width) };
        let segments = runs(dims.len(), segment_len).map(make).collected::<Result<_>>()?;
        Ok(Self { dims, width, segments, segment_len })
    }

    pub(in crate::gpu) fn blank(stream: &Stream, role: Role, dims: Dims, width: usize) -> Result<Self> {
        Self::in_segments(stream.gpu, (role, dims, width), |terms| {
            stream.buffer(role, 4 * (terms.len() * width) as u64)
        })
    }

    /// As one row. `observe` is shown the words while they are in the cache.
    pub fn upload(stream: &mut Stream, role: Role, words: &[u32], width: usize, observe: &Observer) -> Result<Self> {
        Self::in_segments(stream.gpu, (role, Dims::flat(words.len() / width), width), |terms| {
            let first = terms.start * width;
            stream.upload(role, &words[first..terms.end * width], width, &|at, words| observe(first + at, words))
        })
    }

    /// The first terms of an application's buffer, which has these usages besides `STORAGE`.
    pub fn borrow(gpu: &Gpu, buffer: &wgpu::Buffer, dims: Dims, width: usize, is_written: bool) -> Result<Self> {
        let (len, most) = (dims.len(), gpu.max_binding());
        let bytes = 4 * width as u128 * len as u128;
        let (usage, name) = if is_written { (BufferUsages::COPY_DST, "DST") } else { (BufferUsages::COPY_SRC, "SRC") };
        let refusal = if !buffer.usage().contains(BufferUsages::STORAGE | usage) {
            format!("the buffer needs the usages STORAGE and COPY_{name}")
        } else if bytes > buffer.size().into() {
            format!("{len} terms take {bytes} bytes, but the buffer has {}", buffer.size())
        } else if bytes > most.into() {
            format!("{len} terms take {bytes} bytes, but a binding on this device has at most {most}")
        } else {
            return Ok(Self::in_buffer(Buffer::foreign(buffer), dims, width));
        };
        Err(Error::InvalidArgument(refusal).into())
    }

    /// The buffer, if it was made for the application.
    pub fn exported(&self) -> Option<&wgpu::Buffer> {
        self.buffer().filter(|buffer| buffer.role() == Role::Export).map(Buffer::raw)
    }

    /// Whether both are the very same memory.
    pub fn is(&self, other: &Self) -> bool {
        self.segments[0] == other.segments[0]
    }

    pub fn reshaped(&self, dims: Dims) -> Self {
        Self { dims, ..self.clone() }
    }

    pub fn seen(&self, view: View) -> Viewed<'_> {
        Viewed { array: self, view }
    }

    pub fn whole(&self) -> Viewed<'_> {
        self.seen(View::whole(self.dims))
    }

    /// If it has only one.
    pub(super) fn buffer(&self) -> Option<&Buffer> {
        if let [only] = &self.segments[..] { Some(only) } else { None }
    }

    /// As the operand of a product, if it has one buffer and its terms are those from `first` on.
    pub(in crate::gpu) fn stored(&self, first: usize, signed: bool) -> Option<Stored<Buffer>> {
        Some(Stored { buffer: self.buffer()?.clone(), span: first..first + self.dims.len(), width: self.width, signed })
    }

    /// Each buffer, with the terms that it holds.
    pub(in crate::gpu) fn parts(&self) -> impl Iterator<Item = (&Buffer, Range<usize>)> + Clone {
        self.segments.iter().zip(runs(self.dims.len(), self.segment_len))
    }
}

/// Cuts `0..len` into runs of at most `most`.
pub(super) fn runs(len: usize, most: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    (0..len).step_by(most).map(move |start| start..len.min(start + most))
}

impl Viewed<'_> {
    /// The buffers that these terms of a result may read, and at least one, each with the view into it.
    fn windows(&self, result: Dims, places: Range<usize>) -> Vec<(Buffer, ViewWords)> {
        let (reach, (view, Dims { columns, .. })) = (self.view.reach(result, places), self.view.flattened(result));
        let is_read = |terms: &Range<usize>| terms.start < reach.end.max(1) && reach.start < terms.end;
        let window = |(buffer, terms): (&Buffer, Range<usize>)| {
            let ([across, along], first) = (view.steps, view.first - terms.start as i64);
            let fields =
                [columns as i64, view.start as i64, view.count as i64, first, across, along, terms.len() as i64, 0];
            (buffer.clone(), fields.map(|field| field as u32))
        };
        self.array.parts().filter(|(_, terms)| is_read(terms)).map(window).collected()
    }
}

/// Records operations on arrays of one lane.
pub struct Operator<'s, 'a> {
    pub stream: &'s mut Stream<'a>,
    pub lane: ArrayLane,
    pub schedule: Schedule,
}

impl Operator<'_, '_> {
    pub(super) fn blank(&self, dims: Dims) -> Result<Array> {
        Array::blank(self.stream, Role::Storage, dims, self.lane.width())
    }

    /// Copies some terms of a result into a buffer, from its term `base`. Unless it `pads`, the view's zeros are left out.
    fn gather(&mut self, x: Viewed, (result, places): (Dims, Range<usize>), (to, base): (&Buffer, usize), pads: bool) {
        for (index, (from, view)) in x.windows(result, places.clone()).into_iter().enumerate() {
            let (first, base, pads) = (places.start as u32, base as u32, (pads && index == 0).into());
            let mixture = Mixture { view, first, base, pads, ..Default::default() };
            let step = Step::plain(Entry::GATHER, Some(self.lane), places.len(), &mixture, [&from, &from, &from, to]);
            self.stream.dispatch([step.moving(if index == 0 { 2 * places.len() * self.lane.width() } else { 0 })]);
        }
    }

    /// One buffer with all that these terms of a result read, which is a copy if they read several.
    pub(super) fn bind(&mut self, x: Viewed, result: Dims, places: Range<usize>) -> Result<(Buffer, ViewWords)> {
        let mut windows = x.windows(result, places.clone());
        if windows.len() > 1 {
            let copy = self.blank(Dims::flat(places.len()))?;
            self.gather(x, (result, places.clone()), (&copy.segments[0], 0), true);
            let view = View { start: places.start, ..View::whole(copy.dims) };
            windows = copy.seen(view).windows(Dims::flat(result.len()), places);
        }
        Ok(windows.swap_remove(0))
    }

    /// A copy of what a view shows.
    pub fn copied(&mut self, x: Viewed, result: Dims, role: Role) -> Result<Array> {
        let copy = Array::blank(self.stream, role, result, self.lane.width())?;
        copy.parts().for_each(|(to, places)| self.gather(x, (result, places), (to, 0), true));
        Ok(copy)
    }

    /// Of these terms of each sequence.
    pub(super) fn band(&mut self, x: &Array, axis: Axis, terms: Range<usize>) -> Result<Array> {
        self.copied(x.seen(View::band(x.dims, axis, terms.clone())), x.dims.with(axis, terms.len()), Role::Storage)
    }

    /// The most terms in a band, a power of two. Several buffers of that size are in use at once.
    pub(super) fn band_len(&self) -> usize {
        let bytes = (self.stream.room() / BAND_MEMORY_DIVISOR).max(MIN_BAND_BYTES).min(self.stream.gpu.max_binding());
        (1 << bytes.ilog2()) / (4 * self.lane.width())
    }

    /// Makes a result in bands of at most `most` terms along an axis. `make` is given the terms of each.
    pub(super) fn in_bands(
        &mut self,
        (result, axis, most): (Dims, Axis, usize),
        make: &mut dyn FnMut(&mut Self, Range<usize>) -> Result<Array>,
    ) -> Result<Array> {
        let whole = self.blank(result)?;
        for terms in runs(result.along(axis), most.max(1)) {
            let band = make(self, terms.clone())?;
            let (view, columns) = (View::whole(band.dims), result.columns);
            let (view, filled) = match axis {
                Axis::Down => (
                    View { first: -((terms.start * columns) as i64), steps: [columns as i64, 1], ..view },
                    terms.start * columns..terms.end * columns,
                ),
                Axis::Across => (View { start: terms.start, ..view }, 0..result.len()),
            };
            for (to, held) in whole.parts() {
                let places = held.start.max(filled.start)..held.end.min(filled.end);
                if !places.is_empty() {
                    self.gather(band.seen(view), (result, places.clone()), (to, places.start - held.start), false);
                }
            }
            // The band's buffers can then serve the next.
            self.stream.flush()?;
        }
        Ok(whole)
    }
}
