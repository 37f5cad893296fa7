//! A queue of commands for the device. Commands are submitted as they accumulate, and only a readback waits for them to
//! finish.

use super::buffers::{Buffer, Role};
use super::bundle::{Bundle, Gathered};
use super::device::TableKey;
use super::encoding::{self, Command, TIMESTAMP_BYTES};
use super::kernels::Step;
use super::readback::{Readback, unmapped};
use super::{Gpu, Tiles, constants};
use crate::backend::Report;
use crate::lanes::{AnyTerm, ArrayLane};
use crate::lean::{Collected, MapBoth, vec_of};
use crate::runtime::clock::Stopwatch;
use crate::runtime::progress::Progress;
use crate::runtime::system::IS_WEB;
use crate::runtime::threads::{available, join, ranges};
use crate::runtime::thresholds::{PIECE_BYTES, SUBMISSION_ELEMENTS};
use crate::runtime::transfer;
use crate::stop::{Result, Setback};
use bytemuck::cast_slice;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;
use wgpu::{MapMode, SubmissionIndex, WriteOnly};

/// Is shown each piece of an upload, with the index of its first word.
pub type Observer<'a> = dyn Fn(usize, &[u32]) + Sync + 'a;

/// A stream's place in a bundle, and the buffers that it has taken from it.
struct Seat<'a> {
    bundle: &'a Bundle,
    index: usize,
    buffers: AtomicUsize,
}

pub struct Stream<'a> {
    pub gpu: &'a Gpu,
    /// While it has one, it submits nothing but uploads.
    seat: Option<Seat<'a>>,
    /// As they were when the stream began, since `tune` may change them at any time.
    tiles: Tiles,
    /// It takes no buffer that would bring the device's memory in use above this.
    ceiling: u64,
    pub(super) commands: Vec<Command>,
    /// Whether the commands are for an application's encoder, and so are never submitted here.
    pub(super) is_kept: bool,
    /// Written by the host, and to be mapped again once every command that reads them has been submitted.
    filled: Vec<Buffer>,
    /// Those that have not been waited for, each with its dispatches, and how many have.
    submissions: VecDeque<(Option<SubmissionIndex>, usize)>,
    finished: usize,
    pub(super) stamps: Vec<Readback>,
    /// With the dispatches that it stands for, at most, and those of them that are still to be reported.
    progress: (Progress<'a>, usize, usize),
    /// `compute` is the host's time in submitting and waiting.
    pub report: Report,
}

/// The most words, in whole units, that make up about `bytes`.
pub fn whole_units(bytes: usize, unit: usize) -> usize {
    (bytes / 4 / unit).max(1) * unit
}

fn fill(mut to: WriteOnly<[u8]>, words: &[u32], (first, unit): (usize, usize), observe: &Observer) {
    let piece = whole_units(PIECE_BYTES, unit);
    if words.len() <= piece {
        observe(first, words);
        let mut to = to.slice(..size_of_val(words));
        // SAFETY: the mapping has just that length, and is ours alone.
        return unsafe { transfer::write(cast_slice(words), to.as_raw_element_ptr().as_ptr()) };
    }
    let half = words.len().div_ceil(piece) / 2 * piece;
    let ((low, high), (to_low, to_high)) = (words.split_at(half), to.split_at(4 * half));
    join(
        available() > 1,
        || fill(to_low, low, (first, unit), observe),
        || fill(to_high, high, (first + half, unit), observe),
    );
}

/// Shows words as their upload did.
pub fn show(words: &[u32], unit: usize, observe: &Observer) {
    let piece = whole_units(PIECE_BYTES, unit);
    ranges(words.len().div_ceil(piece), PIECE_BYTES, &|pieces| {
        pieces
            .map(|index| index * piece)
            .for_each(|first| observe(first, &words[first..words.len().min(first + piece)]))
    });
}

impl<'a> Stream<'a> {
    pub fn new(gpu: &'a Gpu) -> Self {
        let (commands, filled, submissions, stamps, report) = Default::default();
        let (tiles, ceiling, progress) = (gpu.tuned().tiles, u64::MAX, (Progress::NONE, 1, 1));
        Self {
            gpu,
            seat: None,
            tiles,
            ceiling,
            commands,
            is_kept: false,
            filled,
            submissions,
            finished: 0,
            stamps,
            progress,
            report,
        }
    }

    /// One whose commands go to a bundle when it is launched, if it is given a seat there.
    pub fn seated(gpu: &'a Gpu, seat: Option<(&'a Bundle, usize)>) -> Self {
        Self { seat: seat.map(|(bundle, index)| Seat { bundle, index, buffers: 0.into() }), ..Self::new(gpu) }
    }

    pub(super) fn is_seated(&self) -> bool {
        self.seat.is_some()
    }

    /// Submits all that the seats of a bundle have left there. Without `may_compile`, it joins only what needs no new shader.
    pub fn launch_bundle(&mut self, bundle: &Bundle, may_compile: bool) -> Result<()> {
        let (groups, mut gathered) = (bundle.take_groups(), Gathered::default());
        let written = vec_of(groups.iter().flatten().map(Command::destination));
        let mut joined = vec_of(groups.iter().map(|group| Bundle::join(group, &written, &mut gathered)));
        let kernels = vec_of(joined.iter().flatten().map(|step| step.kernel));
        let bytes = gathered.bytes + size_of_val(&*gathered.records) as u64;
        let has_room = !kernels.is_empty() && bytes <= self.gpu.max_binding().min(self.room());
        let mut table = None;
        if has_room && (may_compile || self.gpu.pipelines.have_or_want(kernels)) {
            let (all, records) =
                (self.buffer(Role::Storage, bytes)?, self.stage(Role::Upload, &gathered.records, (0, 1), &|_, _| {})?);
            self.copy([(&records, 0), (&all, gathered.bytes as usize / 4)], gathered.records.len());
            gathered.buffers.iter().for_each(|(from, offset)| {
                self.copy([(from, 0), (&all, *offset as usize / 4)], from.size() as usize / 4)
            });
            table = Some(all);
        }
        for (group, joined) in groups.into_iter().zip(&mut joined) {
            let Some((mut step, table)) = joined.take().zip(table.as_ref()) else {
                self.commands.extend(group);
                continue;
            };
            step.first_record += (gathered.bytes / u64::from(step.kernel.element_bytes())) as u32;
            let buffers = std::mem::take(&mut step.buffers);
            self.dispatch([step.on(buffers.each_ref().map(|buffer| buffer.as_ref().unwrap_or(table)))]);
        }
        self.launch()
    }

    /// For work that has no plan of its memory: refuses buffers beyond the device's limit, or beyond `bytes` in all.
    pub fn limit_to(&mut self, bytes: u64) {
        self.ceiling = self.gpu.taken().saturating_add(bytes).min(self.gpu.ledger.limit);
    }

    /// The bytes that it may still take.
    pub(super) fn room(&self) -> u64 {
        self.ceiling.min(self.gpu.ledger.limit).saturating_sub(self.gpu.taken())
    }

    /// A buffer of at least `bytes`, with unspecified contents.
    pub(super) fn buffer(&self, role: Role, bytes: u64) -> Result<Buffer> {
        let is_allowed = self.ceiling == u64::MAX || bytes <= self.room();
        is_allowed.then_some(()).ok_or(Setback::Full)?;
        let shared = self.seat.as_ref().filter(|_| role == Role::Storage).map(|Seat { bundle, index, buffers }| {
            bundle.buffer(self.gpu, (*index, buffers.fetch_add(1, Ordering::Relaxed)), bytes)
        });
        shared.transpose()?.flatten().map_or_else(|| self.gpu.buffer(role, bytes), Ok)
    }

    /// Those of a fused pass on points of `width` words.
    pub(super) fn log_invocations(&self, width: usize) -> u32 {
        *{ self.tiles }.of(4 * width as u32)
    }

    /// Reports on at most this many dispatches, and lets them be cancelled.
    pub fn watch(&mut self, progress: Progress<'a>, dispatches: usize) {
        self.progress = (progress, dispatches, dispatches);
    }

    pub(super) fn dispatch(&mut self, steps: impl IntoIterator<Item = Step<Buffer>>) {
        self.commands.extend(steps.into_iter().map(|step| Command::Dispatch(Box::new(step))));
    }

    /// From and to a buffer at a word, this many words.
    pub(super) fn copy(&mut self, ends: [(&Buffer, usize); 2], words: usize) {
        self.commands
            .push(Command::Copy(ends.map_both(|(buffer, word)| (buffer.clone(), 4 * word as u64)), 4 * words as u64));
    }

    /// wgpu's own staging would lose the device if it ran out of memory.
    fn stage(&mut self, role: Role, words: &[u32], place: (usize, usize), observe: &Observer) -> Result<Buffer> {
        let (buffer, guard) = (self.gpu.buffer(role, size_of_val(words) as u64)?, &self.gpu.guard);
        if IS_WEB {
            show(words, place.1, &|first, words| observe(place.0 + first, words));
            return guard.run(|| self.gpu.queue.write_buffer(buffer.raw(), 0, cast_slice(words))).map(|()| buffer);
        }
        buffer.fitness().store(false, Ordering::Release);
        let view = guard.run(|| buffer.raw().get_mapped_range_mut(..size_of_val(words) as u64))?;
        fill(view.map_err(|_| unmapped())?.slice(..), words, place, observe);
        guard.run(|| buffer.raw().unmap())?;
        self.filled.push(buffer.clone());
        Ok(buffer)
    }

    /// A buffer with these words, which are not none. The pieces that are observed are whole units.
    pub(super) fn upload(&mut self, role: Role, words: &[u32], unit: usize, observe: &Observer) -> Result<Buffer> {
        let (stopwatch, before) = (Stopwatch::start(), self.report.compute);
        let buffer = if role == Role::SharedInput {
            self.stage(role, words, (0, unit), observe)?
        } else {
            let (buffer, chunk) =
                (self.buffer(role, size_of_val(words) as u64)?, whole_units(self.gpu.chunk_bytes, unit));
            let mut own = self.seat.as_ref().map(|_| Self::new(self.gpu));
            let stream = own.as_mut().unwrap_or(self);
            for (first, words) in (0..).step_by(chunk).zip(words.chunks(chunk)) {
                // The device gets on with what it has while the host fills a large chunk.
                if size_of_val(words) > PIECE_BYTES {
                    stream.flush()?;
                }
                let staging = stream.stage(Role::Upload, words, (first, unit), observe)?;
                stream.copy([(&staging, 0), (&buffer, first)], words.len());
            }
            own.iter_mut().try_for_each(Self::launch)?;
            buffer
        };
        self.report.uploaded_bytes += size_of_val(words) as u64;
        self.report.upload += stopwatch.elapsed().saturating_sub(self.report.compute - before);
        Ok(buffer)
    }

    /// A table that all work on the device shares.
    pub(super) fn table(&self, key: TableKey, make: impl FnOnce() -> Vec<u32>) -> Result<Buffer> {
        self.gpu.tables.get_or_make(key, || {
            let buffer = self.constants(&make())?;
            Ok((buffer.clone(), buffer.raw().size()))
        })
    }

    /// The table of shaders/layout.wgsl.
    pub(super) fn roots(&self, lane: ArrayLane, root: AnyTerm, log_order: u32) -> Result<Buffer> {
        let root = if lane.is_float() { AnyTerm::default() } else { root };
        self.table(TableKey::Roots { lane, root, log_order }, || constants::roots(lane, root, log_order))
    }

    /// A buffer of a few words, submitted at once and not counted as an upload.
    pub(super) fn constants(&self, words: &[u32]) -> Result<Buffer> {
        let mut own = Self::new(self.gpu);
        let buffer = own.upload(Role::Storage, words, 1, &|_, _| {})?;
        own.launch().map(|()| buffer)
    }

    /// A buffer that will hold these uniforms once the command has run.
    pub(super) fn uniforms(&mut self, words: &[u32]) -> Result<(Buffer, Command)> {
        let (from, bytes) = (self.stage(Role::Upload, words, (0, 1), &|_, _| {})?, size_of_val(words) as u64);
        let to = self.gpu.buffer(Role::Uniforms, bytes)?;
        Ok((to.clone(), Command::Copy([(from, 0), (to, 0)], bytes)))
    }

    /// Submits the commands so far, in groups that stay far from a watchdog.
    pub(super) fn flush(&mut self) -> Result<()> {
        while !self.commands.is_empty() && !self.is_kept && self.seat.is_none() {
            let mut elements = 0;
            let has_room = |command: &&Command| {
                let has_room = elements < SUBMISSION_ELEMENTS;
                elements +=
                    command.step().map_or(0, |step| (step.points as u64 * u64::from(step.layers)).max(step.bytes / 16));
                has_room
            };
            let mut group: Vec<_> =
                self.commands.drain(..self.commands.iter().take_while(has_room).count()).collected();
            let (words, steps) = (encoding::uniforms(self.gpu, &group), group.iter().filter_map(Command::step));
            let dispatches = steps.clone().count();
            for step in steps {
                self.gpu.pipelines.get(&self.gpu.guard, &step.kernel)?;
                self.report.bytes += step.bytes;
            }
            let (stopwatch, mut uniforms) = (Stopwatch::start(), None);
            if dispatches > 0 {
                let (buffer, copy) = self.uniforms(&words)?;
                group.insert(0, copy);
                uniforms = Some(buffer);
            }
            let is_timed = self.gpu.timestamps.is_some() && dispatches > 0;
            let stamps = is_timed.then(|| self.gpu.buffer(Role::Readback, TIMESTAMP_BYTES)).transpose()?;
            self.submissions
                .push_back((encoding::submit(self.gpu, &group, uniforms.as_ref(), stamps.as_ref())?, dispatches));
            let stamps = stamps.map(|stamps| self.map(stamps, TIMESTAMP_BYTES as usize / 4)).transpose()?;
            self.stamps.extend(stamps);
            self.report.dispatches += dispatches as u64;
            self.report.compute += stopwatch.elapsed();
            // With at most two submissions queued, a cancellation takes effect soon.
            if dispatches > 0 && self.progress.0.is_watched() {
                self.wait_for(self.finished + self.submissions.len() - 1)?;
            }
        }
        self.map_again(|role| role == Role::Upload)
    }

    /// Lets the buffers that the host has filled serve new work, once the device has read them.
    fn map_again(&mut self, is_done_with: fn(Role) -> bool) -> Result<()> {
        let done = vec_of(self.filled.extract_if(.., |buffer| is_done_with(buffer.role())));
        done.into_iter().try_for_each(|buffer| {
            let fitness = buffer.fitness().clone();
            let note = move |outcome: Result<(), _>| fitness.store(outcome.is_ok(), Ordering::Release);
            self.gpu.guard.run(|| buffer.raw().map_async(MapMode::Write, .., note))
        })
    }

    /// Submits all that there is, or leaves it and its seat in its bundle. No later command may read what was uploaded to
    /// shared memory.
    pub fn launch(&mut self) -> Result<()> {
        if let Some(seat) = self.seat.take() {
            seat.bundle.deposit(std::mem::take(&mut self.commands));
        }
        self.flush()?;
        self.map_again(|_| true)
    }

    /// Starts to map the first words of a buffer, whose commands have been submitted.
    pub(super) fn map(&self, buffer: Buffer, words: usize) -> Result<Readback> {
        Readback::start(&self.gpu.guard, buffer, words, self.finished + self.submissions.len())
    }

    /// For a caller that has awaited the results of all submissions.
    pub(super) fn note_finished(&mut self) {
        self.finished += std::mem::take(&mut self.submissions).len();
    }

    /// Waits for this many submissions, each in its own time.
    fn wait_for(&mut self, count: usize) -> Result<()> {
        let stopwatch = Stopwatch::start();
        while self.finished < count {
            let Some((submission, dispatches)) = self.submissions.pop_front() else { break };
            self.gpu.wait(submission.as_ref(), || true)?;
            self.finished += 1;
            self.advance(dispatches)?;
        }
        self.report.compute += stopwatch.elapsed();
        Ok(())
    }

    fn advance(&mut self, dispatches: usize) -> Result<()> {
        let (progress, all, left) = &mut self.progress;
        progress.part(dispatches.min(*left), *all).finish();
        *left = left.saturating_sub(dispatches);
        progress.check()
    }

    /// Waits until the words are there.
    pub(super) fn mapping(&mut self, readback: &Readback) -> Result<wgpu::BufferView> {
        self.wait_for(readback.after)?;
        if !readback.has_arrived() {
            self.gpu.wait(None, || readback.has_arrived())?;
        }
        readback.view(&self.gpu.guard)
    }

    /// Waits for all that was submitted.
    pub(super) fn land(&mut self) -> Result<()> {
        self.wait_for(usize::MAX)?;
        let (period, stamps) = (f64::from(self.gpu.queue.get_timestamp_period()), std::mem::take(&mut self.stamps));
        let ticks = |stamps: Readback| {
            let ticks = bytemuck::pod_read_unaligned(&self.mapping(&stamps)?);
            stamps.release(&self.gpu.guard).map(|()| ticks)
        };
        let ticks: Vec<_> = stamps.into_iter().map(ticks).collected::<Result<_>>()?;
        if let Some(timed) = device_time(&ticks, period) {
            self.report.readback += self.report.compute.saturating_sub(timed);
            self.report.compute = timed;
        }
        self.advance(usize::MAX)
    }
}

/// The time between pairs of ticks, if all can be believed: Metal may give zeros.
pub fn device_time(ticks: &[[u64; 2]], nanoseconds_a_tick: f64) -> Option<Duration> {
    let sum = ticks
        .iter()
        .try_fold(0u64, |sum, &[start, end]| sum.checked_add((0 < start && start < end).then(|| end - start)?))?;
    Some(Duration::from_nanos((sum as f64 * nanoseconds_a_tick) as u64)).filter(|time| !time.is_zero())
}
