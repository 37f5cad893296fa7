//! One trip to the device: uploads, dispatches in short submissions, and a readback.

use super::Gpu;
use super::device::Role;
use super::kernels::Params;
use super::schedule::Step;
use crate::plan::thresholds::{SUBMISSION_ELEMENTS, SUBMISSION_TIMEOUT};
use crate::progress::Progress;
use crate::{Error, Result};
use futures_intrusive::channel::shared::{OneshotReceiver, oneshot_channel};
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};
use wgpu::{Buffer, MapMode, PollError, PollType, SubmissionIndex};

/// How long one poll blocks before the deadline is looked at again.
const POLL_INTERVAL: Duration = Duration::from_millis(20);
const TIMESTAMP_BYTES: u64 = 16;

/// What rounds have cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub dispatches: u64,
    pub bytes: u64,
    pub upload: Duration,
    pub compute: Duration,
    pub readback: Duration,
    pub check: Duration,
}

/// A round that is being put together.
pub struct Round<'a> {
    gpu: &'a Gpu,
    pub steps: Vec<Step<Buffer>>,
    /// Staging buffer, destination and bytes.
    uploads: Vec<(Buffer, Buffer, u64)>,
    /// To be recycled once all is submitted.
    temporaries: Vec<(Role, Buffer)>,
    upload_time: Duration,
}

/// A round that has been submitted.
pub struct Flight<'a> {
    gpu: &'a Gpu,
    submission: SubmissionIndex,
    staging: Vec<Buffer>,
    /// With the bytes of result in it, after which come the timestamps.
    readback: Option<(Buffer, u64)>,
    mappings: Vec<OneshotReceiver<Result<(), wgpu::BufferAsyncError>>>,
    tally: Tally,
    /// The host's time in submitting and waiting.
    waited: Duration,
    progress: Progress<'a>,
}

impl<'a> Round<'a> {
    pub fn new(gpu: &'a Gpu) -> Self {
        Self { gpu, steps: Vec::new(), uploads: Vec::new(), temporaries: Vec::new(), upload_time: Duration::ZERO }
    }

    fn temporary(&mut self, role: Role, bytes: u64) -> Result<Buffer> {
        let buffer = self.gpu.buffer(role, bytes)?;
        self.temporaries.push((role, buffer.clone()));
        Ok(buffer)
    }

    /// A storage buffer for this round alone.
    pub fn storage(&mut self, bytes: u64) -> Result<Buffer> {
        self.temporary(Role::Storage, bytes)
    }

    /// Copies words, which are not none, into staging memory, for the device to fetch before the first step.
    pub fn upload(&mut self, words: &[u32], destination: &Buffer) -> Result<()> {
        let (started, bytes): (_, &[u8]) = (Instant::now(), bytemuck::cast_slice(words));
        let staging = self.gpu.buffer(Role::Upload, bytes.len() as u64)?;
        self.gpu.guarded(|| {
            let copied = staging.get_mapped_range_mut(..bytes.len() as u64).map(|mut view| view.copy_from_slice(bytes));
            staging.unmap();
            copied.map_err(|error| Error::Device(error.to_string()))
        })??;
        self.uploads.push((staging, destination.clone(), bytes.len() as u64));
        self.upload_time += started.elapsed();
        Ok(())
    }

    /// Submits everything and waits for it, with nothing to read back.
    pub fn run(self, progress: Progress<'a>, tally: &mut Tally) -> Result<()> {
        self.launch(None, progress)?.land(tally, |_| Ok(Duration::ZERO))
    }

    /// Submits everything, and reads the first words of a buffer.
    pub fn read<R>(
        self,
        buffer: &Buffer,
        words: usize,
        tally: &mut Tally,
        read: impl FnOnce(&[u32]) -> Result<R>,
    ) -> Result<R> {
        let mut outcome = Err(Error::CheckFailed);
        self.launch(Some((buffer, 4 * words as u64)), Progress::NONE)?.land(tally, |words| {
            outcome = read(words);
            Ok(Duration::ZERO)
        })?;
        outcome
    }

    /// Submits everything, and then a readback of the first bytes of a buffer if that is wanted.
    pub fn launch(mut self, result: Option<(&Buffer, u64)>, progress: Progress<'a>) -> Result<Flight<'a>> {
        let (gpu, steps) = (self.gpu, std::mem::take(&mut self.steps));
        let pipelines: Vec<_> = steps.iter().map(|step| gpu.pipeline(&step.kernel)).collect::<Result<_>>()?;
        let started = Instant::now();
        let spacing = size_of::<Params>().next_multiple_of(gpu.limits.min_uniform_buffer_offset_alignment as usize);
        let mut all_params = vec![0; spacing * steps.len()];
        for (place, step) in all_params.chunks_mut(spacing).zip(&steps) {
            place[..size_of::<Params>()].copy_from_slice(bytemuck::bytes_of(&step.params));
        }
        let params = self.temporary(Role::Params, all_params.len() as u64)?;
        let is_timed = gpu.timestamps && result.is_some() && !steps.is_empty();
        let readback_bytes = |bytes: u64| bytes.next_multiple_of(8) + if is_timed { TIMESTAMP_BYTES } else { 0 };
        let readback =
            result.map(|(_, bytes)| Ok::<_, Error>((gpu.buffer(Role::Readback, readback_bytes(bytes))?, bytes)));
        let readback = readback.transpose()?;
        let timing = if is_timed {
            let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
            Some((
                gpu.guarded(|| gpu.device.create_query_set(&descriptor))?,
                self.temporary(Role::Timestamps, TIMESTAMP_BYTES)?,
            ))
        } else {
            None
        };

        let record = |encoder: &mut wgpu::CommandEncoder, index: usize| {
            let step = &steps[index];
            #[cfg(test)]
            if gpu.faults.strikes(gpu, encoder, step) {
                return;
            }
            let (first, last) = (index == 0, index + 1 == steps.len());
            let timestamp_writes =
                timing.as_ref().filter(|_| first || last).map(|timing| wgpu::ComputePassTimestampWrites {
                    query_set: &timing.0,
                    beginning_of_pass_write_index: first.then_some(0),
                    end_of_pass_write_index: last.then_some(1),
                });
            let mut pass = encoder
                .begin_compute_pass(&wgpu::ComputePassDescriptor { label: Some(step.kernel.entry), timestamp_writes });
            pass.set_pipeline(&pipelines[index]);
            pass.set_bind_group(0, &gpu.bind((&params, (index * spacing) as u64), &step.buffers), &[]);
            let [x, y, z] =
                grid(step.kernel.workgroups(step.params.points), gpu.limits.max_compute_workgroups_per_dimension);
            pass.dispatch_workgroups(x, y, z);
        };
        let finish = |encoder: &mut wgpu::CommandEncoder| {
            let (Some((buffer, _)), Some((readback, bytes))) = (result, &readback) else { return };
            encoder.copy_buffer_to_buffer(buffer, 0, readback, 0, *bytes);
            if let Some((queries, resolved)) = &timing {
                encoder.resolve_query_set(queries, 0..2, resolved, 0);
                encoder.copy_buffer_to_buffer(resolved, 0, readback, bytes.next_multiple_of(8), TIMESTAMP_BYTES);
            }
        };

        // At most two submissions are queued at once, so that a cancellation takes effect soon.
        let (mut next, mut reported, mut previous) = (0, 0, None);
        let submission = loop {
            let mut elements = 0;
            let has_room = |step: &&Step<_>| {
                let has_room = elements < SUBMISSION_ELEMENTS;
                elements += u64::from(step.params.points).max(step.bytes / 16);
                has_room
            };
            let group = next..next + steps[next..].iter().take_while(has_room).count();
            let submission = gpu.submit(|encoder| {
                if group.start == 0 {
                    gpu.queue.write_buffer(&params, 0, &all_params);
                    self.uploads
                        .iter()
                        .for_each(|(from, to, bytes)| encoder.copy_buffer_to_buffer(from, 0, to, 0, *bytes));
                }
                group.clone().for_each(|index| record(encoder, index));
                if group.end == steps.len() {
                    finish(encoder);
                }
            })?;
            if let Some(previous) = previous.replace(submission.clone()) {
                gpu.wait(&previous, || true)?;
                progress.part(group.start - reported, steps.len()).finish();
                progress.check()?;
                reported = group.start;
            }
            if group.end == steps.len() {
                break submission;
            }
            next = group.end;
        };

        self.temporaries.into_iter().for_each(|(role, buffer)| gpu.recycle(role, buffer));
        let staging: Vec<_> = self.uploads.into_iter().map(|upload| upload.0).collect();
        let to_map = staging
            .iter()
            .map(|buffer| (buffer, MapMode::Write))
            .chain(readback.iter().map(|(buffer, _)| (buffer, MapMode::Read)));
        let map = |(buffer, mode): (&Buffer, MapMode)| {
            let (sender, receiver) = oneshot_channel();
            // The flight may have been dropped by then.
            buffer.map_async(mode, .., move |outcome| drop(sender.send(outcome)));
            receiver
        };
        let mappings = gpu.guarded(|| to_map.map(map).collect())?;
        let bytes = steps.iter().map(|step| step.bytes).sum();
        let tally = Tally { dispatches: steps.len() as u64, bytes, upload: self.upload_time, ..Tally::default() };
        let progress = if steps.is_empty() { progress } else { progress.part(steps.len() - reported, steps.len()) };
        Ok(Flight { gpu, submission, staging, readback, mappings, tally, waited: started.elapsed(), progress })
    }
}

impl Flight<'_> {
    /// Waits for the device and hands the result, if any, to `receive`, which says how long it spent checking.
    pub fn land(self, tally: &mut Tally, receive: impl FnOnce(&[u32]) -> Result<Duration>) -> Result<()> {
        let (gpu, started) = (self.gpu, Instant::now());
        for receiver in &self.mappings {
            // Any thread's poll may run the callback, so only the channel says when it has run.
            let (mut mapping, mut outcome) = (std::pin::pin!(receiver.receive()), Poll::Pending);
            gpu.wait(&self.submission, || {
                outcome = mapping.as_mut().poll(&mut Context::from_waker(Waker::noop()));
                outcome.is_ready()
            })?;
            if !matches!(outcome, Poll::Ready(Some(Ok(())))) {
                return Err(Error::Device("a buffer could not be mapped, so the device was probably lost".into()));
            }
        }
        gpu.wait(&self.submission, || true)?;
        self.staging.into_iter().for_each(|buffer| gpu.recycle(Role::Upload, buffer));
        let (mut compute, mut check) = (self.waited + started.elapsed(), Duration::ZERO);
        if let Some((readback, bytes)) = self.readback {
            let view =
                gpu.guarded(|| readback.get_mapped_range(..))?.map_err(|error| Error::Device(error.to_string()))?;
            if gpu.timestamps && self.tally.dispatches > 0 {
                let [start, end]: [u64; 2] =
                    bytemuck::pod_read_unaligned(&view[bytes.next_multiple_of(8) as usize..][..16]);
                let nanoseconds = end.saturating_sub(start) as f64 * f64::from(gpu.queue.get_timestamp_period());
                compute = compute.min(Duration::from_nanos(nanoseconds as u64));
            }
            let words = bytemuck::cast_slice(&view[..bytes as usize]);
            #[cfg(test)]
            let words = &gpu.faults.corrupted(words);
            check = receive(words)?;
            drop(view);
            gpu.guarded(|| readback.unmap())?;
            gpu.recycle(Role::Readback, readback);
        }
        tally.dispatches += self.tally.dispatches;
        tally.bytes += self.tally.bytes;
        tally.upload += self.tally.upload;
        tally.compute += compute;
        tally.check += check;
        tally.readback += (self.waited + started.elapsed()).saturating_sub(compute + check);
        self.progress.finish();
        self.progress.check()
    }
}

impl Gpu {
    /// A new buffer with these words, which are not none.
    pub(super) fn hold(&self, words: &[u32], tally: &mut Tally) -> Result<Buffer> {
        let (mut round, buffer) = (Round::new(self), self.new_buffer(Role::Storage, size_of_val(words) as u64)?);
        round.upload(words, &buffer)?;
        round.run(Progress::NONE, tally).map(|()| buffer)
    }

    pub(super) fn bind(&self, (params, offset): (&Buffer, u64), buffers: &[Buffer; 4]) -> wgpu::BindGroup {
        let binding = |buffer, offset, size| {
            wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer, offset, size: wgpu::BufferSize::new(size) })
        };
        // An idle buffer, or the application's, may be larger than a binding.
        let max_size = self.info.max_binding_bytes / 8 * 8;
        let storage = buffers.iter().map(|buffer| binding(buffer, 0, (buffer.size() / 4 * 4).min(max_size)));
        let resources = std::iter::once(binding(params, offset, size_of::<Params>() as u64)).chain(storage);
        let entries: Vec<_> =
            (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.bindings,
            entries: &entries,
        })
    }

    pub(super) fn submit(&self, record: impl FnOnce(&mut wgpu::CommandEncoder)) -> Result<SubmissionIndex> {
        let submission = self.guarded(|| {
            let mut encoder = self.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
            record(&mut encoder);
            self.queue.submit([encoder.finish()])
        })?;
        submission.ok_or_else(|| Error::Device("the device was lost".into()))
    }

    /// Polls until a submission has finished and then `is_done` holds, or it is clear that this will not happen.
    pub(super) fn wait(&self, submission: &SubmissionIndex, mut is_done: impl FnMut() -> bool) -> Result<()> {
        let (mut waited, timeout) = (Duration::ZERO, SUBMISSION_TIMEOUT);
        #[cfg(test)]
        let timeout = self.faults.timeout(timeout);
        while waited < timeout {
            let started = Instant::now();
            let wait = PollType::Wait { submission_index: Some(submission.clone()), timeout: Some(POLL_INTERVAL) };
            match self.guarded(|| self.device.poll(wait))? {
                Ok(_) if is_done() => return Ok(()),
                Ok(_) | Err(PollError::Timeout) => std::thread::yield_now(),
                Err(error) => return Err(Error::Device(error.to_string())),
            }
            // Time for which the process was stopped or the machine asleep is not the device's.
            waited += started.elapsed().min(2 * POLL_INTERVAL);
        }
        self.is_hung.store(true, Relaxed);
        Err(Error::Device(format!("it did not finish within {} s", timeout.as_secs())))
    }
}

/// A grid of at least `workgroups`, with few to spare.
fn grid(workgroups: u32, max_side: u32) -> [u32; 3] {
    let rows = workgroups.div_ceil(max_side);
    let z = rows.div_ceil(max_side);
    let y = rows.div_ceil(z);
    [workgroups.div_ceil(y * z), y, z]
}
