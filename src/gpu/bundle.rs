//! The same work modulo several primes, in as many dispatches as one of them takes.
//!
//! Each prime's commands are recorded by the usual code, in a stream that has a seat in a bundle. The nth buffers of all
//! seats are parts of one allocation. The nth dispatches of all seats then become one dispatch with a layer for each, if
//! they differ in nothing but their primes, their constants and those parts. Any others stay as they are, so a result
//! never depends on what could be joined.

use super::Gpu;
use super::buffers::{Buffer, Role};
use super::encoding::Command;
use super::kernels::{Kernel, Step};
use super::uniforms::Constant;
use crate::lean::vec_of;
use crate::runtime::cache::lock;
use crate::stop::Result;
use std::sync::Mutex;

const CONSTANT_WORDS: usize = size_of::<Constant>() / 4;

pub struct Bundle {
    seats: u64,
    /// Each with its number among a seat's buffers, and the bytes for each seat.
    allocations: Mutex<Vec<((usize, u64), Buffer)>>,
    /// The commands of each seat that has finished recording.
    recordings: Mutex<Vec<Vec<Command>>>,
}

/// Some commands, of which none needs another's result. Several are dispatches that can be joined.
type Group = Vec<Command>;

/// Whether both could be layers of one dispatch, if their sources allow that.
fn are_alike(x: &Step<Buffer>, y: &Step<Buffer>) -> bool {
    let shared = CONSTANT_WORDS * x.kernel.entry.constants;
    matches!(x.kernel.element_bytes(), 4 | 8)
        && (x.kernel, x.points, &x.own[shared..]) == (y.kernel, y.points, &y.own[shared..])
        && bytemuck::bytes_of(&x.geometry) == bytemuck::bytes_of(&y.geometry)
        && x.buffers[3].raw() == y.buffers[3].raw()
}

/// Copies of tables and operands that lie in different allocations, so that one binding reaches them. The records
/// of shaders/layers.wgsl follow them.
#[derive(Default)]
pub(super) struct Gathered {
    /// Each with its offset.
    pub buffers: Vec<(Buffer, u64)>,
    pub bytes: u64,
    pub records: Vec<u32>,
}

impl Gathered {
    fn offset_of(&mut self, buffer: &Buffer) -> u64 {
        if let Some((_, offset)) = self.buffers.iter().find(|(known, _)| known == buffer) {
            return *offset;
        }
        self.buffers.push((buffer.clone(), self.bytes));
        self.bytes += buffer.size();
        self.bytes - buffer.size()
    }
}

/// One dispatch for a group. `None` stands for the gathered buffer, and the first record is counted from the first of all.
pub(super) type Joined = Step<Option<Buffer>>;

impl Bundle {
    pub fn new(seats: usize) -> Self {
        Self { seats: seats as u64, allocations: Mutex::default(), recordings: Mutex::default() }
    }

    /// The buffer of this number for a seat, if a binding holds those of all.
    pub(super) fn buffer(&self, gpu: &Gpu, (seat, number): (usize, usize), bytes: u64) -> Result<Option<Buffer>> {
        let each = bytes.max(1).next_multiple_of(u64::from(gpu.limits.min_storage_buffer_offset_alignment).max(8));
        if each.saturating_mul(self.seats) > gpu.max_binding() {
            return Ok(None);
        }
        let mut allocations = lock(&self.allocations);
        let whole = match allocations.iter().find(|(key, _)| *key == (number, each)) {
            Some((_, whole)) => whole.clone(),
            None => gpu
                .buffer(Role::Storage, each * self.seats)
                .inspect(|whole| allocations.push(((number, each), whole.clone())))?,
        };
        Ok(Some(whole.part(seat as u64 * each..(seat as u64 + 1) * each)))
    }

    pub(super) fn deposit(&self, commands: Vec<Command>) {
        lock(&self.recordings).push(commands);
    }

    /// All that has been deposited, in an order that keeps that of each seat.
    pub(super) fn take_groups(&self) -> Vec<Group> {
        let recordings = std::mem::take(&mut *lock(&self.recordings));
        let (longest, mut groups) = (recordings.iter().map(Vec::len).max().unwrap_or(0), Vec::<Group>::new());
        let mut seats = vec_of(recordings.into_iter().map(Vec::into_iter));
        for _ in 0..longest {
            let first = groups.len();
            for command in seats.iter_mut().filter_map(Iterator::next) {
                let suits =
                    |group: &&mut Group| group[0].step().zip(command.step()).is_some_and(|(x, y)| are_alike(x, y));
                match groups[first..].iter_mut().find(suits) {
                    Some(group) => group.push(command),
                    None => groups.push(vec![command]),
                }
            }
        }
        groups
    }

    /// `written` has all that the bundle's commands write, of which no copy can be made beforehand.
    pub(super) fn join(group: &Group, written: &[&Buffer], gathered: &mut Gathered) -> Option<Joined> {
        let steps = vec_of(group.iter().filter_map(Command::step));
        let &[first, _, ..] = &steps[..] else { return None };
        // A kernel without a table is given its source as one.
        let has_table = first.buffers[0] != first.buffers[1];
        let is_gathered = [0, 1, 2, 3].map(|at| match at {
            0 => has_table,
            _ => steps.iter().any(|step| step.buffers[at].raw() != first.buffers[at].raw()),
        });
        let copied = || steps.iter().flat_map(|step| step.buffers.iter().zip(is_gathered)).filter(|pair| pair.1);
        if copied().any(|(buffer, _)| written.iter().any(|other| other.raw() == buffer.raw())) {
            return None;
        }
        let (bytes, width) = (u64::from(first.kernel.element_bytes()), first.kernel.element_bytes() as usize / 4);
        gathered.records.resize(gathered.records.len().next_multiple_of(width), 0);
        let first_record = (gathered.records.len() / width) as u32;
        for step in &steps {
            let offsets = [0, 1, 2, 3].map(|at| {
                if is_gathered[at] { gathered.offset_of(&step.buffers[at]) } else { step.buffers[at].offset() }
            });
            let constants = step.own.chunks(CONSTANT_WORDS).take(2).flat_map(|constant| &constant[..width]);
            let offsets = offsets.into_iter().flat_map(|offset| [(offset / bytes) as u32, 0].into_iter().take(width));
            gathered.records.extend(step.field[..4 * width].iter().chain(constants).copied().chain(offsets));
        }
        let buffers = [0, 1, 2, 3].map(|at| (at > 0 && !is_gathered[at]).then(|| first.buffers[at].whole()));
        let mut joined = first.clone().on(buffers.each_ref());
        (0..first.kernel.entry.constants).for_each(|index| joined.own[CONSTANT_WORDS * index] = index as u32);
        let (kernel, layers) = (Kernel { is_layered: true, ..first.kernel }, steps.len() as u32);
        Some(Step { kernel, layers, first_record, bytes: first.bytes * u64::from(layers), ..joined })
    }
}
