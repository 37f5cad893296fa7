//! Faults that tests inject, to imitate failures that occur on real devices but not on software adapters.

use crate::runtime::cache::lock;
use crate::stop::{Result, Setback};
use std::borrow::Cow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

/// Steps count from when the fault is armed, and places are taken modulo what there is.
#[derive(Clone, Copy, Debug)]
pub enum Fault {
    DropDispatch {
        step: usize,
    },
    /// Zeroes some words of what a step is about to read.
    ZeroBlock {
        step: usize,
        place: u64,
        words: u64,
    },
    /// Overwrites some words of what a step is about to read with whatever its destination holds.
    StaleBlock {
        step: usize,
        place: u64,
        words: u64,
    },
    /// In the next readback.
    FlipBit {
        bit: usize,
    },
    Destroy {
        step: usize,
    },
    /// Records a command that wgpu refuses.
    Invalid {
        step: usize,
    },
    /// As wgpu does when a driver reports a loss.
    Panic {
        step: usize,
    },
    /// The next wait.
    TimeOut,
    /// Every allocation of more than this, from now on.
    OutOfMemory {
        bytes: u64,
    },
    /// Every allocation that would take more than this of the device's memory in all, from now on.
    Capacity {
        bytes: u64,
    },
}

#[derive(Default)]
pub struct Faults {
    armed: Mutex<Option<Fault>>,
    is_forgiven: AtomicBool,
    words_read: AtomicUsize,
    allocations: AtomicUsize,
    has_submitted: AtomicBool,
    round_trips: AtomicUsize,
}

impl Faults {
    pub fn arm(&self, fault: Fault) {
        *lock(&self.armed) = Some(fault);
    }

    /// Keeps the device open after faults, so that a thousand of them do not compile the shaders a thousand times.
    pub fn forgive(&self) {
        self.is_forgiven.store(true, Relaxed);
    }

    pub fn is_forgiven(&self) -> bool {
        self.is_forgiven.load(Relaxed)
    }

    pub fn words_read(&self) -> usize {
        self.words_read.load(Relaxed)
    }

    pub fn allocations(&self) -> usize {
        self.allocations.load(Relaxed)
    }

    /// How often the host has turned from submitting to waiting.
    pub fn round_trips(&self) -> usize {
        self.round_trips.load(Relaxed)
    }

    pub(super) fn allocate(&self, size: u64, taken: u64) -> Result<()> {
        self.allocations.fetch_add(1, Relaxed);
        match *lock(&self.armed) {
            Some(Fault::OutOfMemory { bytes }) if size > bytes => Err(Setback::Full.into()),
            Some(Fault::Capacity { bytes }) if taken + size > bytes => Err(Setback::Full.into()),
            _ => Ok(()),
        }
    }

    pub(super) fn submitted(&self) {
        self.has_submitted.store(true, Relaxed);
    }

    /// How long a wait may take.
    pub(super) fn wait(&self, usual: Duration) -> Duration {
        self.round_trips.fetch_add(self.has_submitted.swap(false, Relaxed).into(), Relaxed);
        lock(&self.armed).take_if(|fault| matches!(fault, Fault::TimeOut)).map_or(usual, |_| Duration::ZERO)
    }

    pub fn corrupted<'a>(&self, words: &'a [u32]) -> Cow<'a, [u32]> {
        self.words_read.fetch_add(words.len(), Relaxed);
        let mut read = Cow::from(words);
        if let Some(Fault::FlipBit { bit }) = lock(&self.armed).take_if(|fault| matches!(fault, Fault::FlipBit { .. }))
        {
            read.to_mut()[bit / 32 % words.len()] ^= 1 << (bit % 32);
        }
        read
    }

    /// Called before a step is recorded; says whether to leave it out.
    pub(super) fn strikes(
        &self,
        device: &wgpu::Device,
        encoder: &mut wgpu::CommandEncoder,
        [source, destination]: [&wgpu::Buffer; 2],
    ) -> bool {
        use Fault::*;
        let is_due = |fault: &mut Fault| match fault {
            DropDispatch { step }
            | ZeroBlock { step, .. }
            | StaleBlock { step, .. }
            | Destroy { step }
            | Invalid { step }
            | Panic { step } => step.checked_sub(1).map(|left| *step = left).is_none(),
            _ => false,
        };
        let Some(fault) = lock(&self.armed).take_if(is_due) else { return false };
        let block = |place: u64, words: u64| {
            let all = source.size().min(destination.size()) / 4;
            (place % all * 4, words.min(all - place % all) * 4)
        };
        match fault {
            ZeroBlock { place, words, .. } => {
                encoder.clear_buffer(source, block(place, words).0, Some(block(place, words).1))
            }
            StaleBlock { place, words, .. } => {
                let (offset, bytes) = block(place, words);
                encoder.copy_buffer_to_buffer(destination, offset, source, offset, bytes);
            }
            Destroy { .. } => {
                assert!(super::shared::pipelines(device).is_none(), "other tests use this device");
                device.destroy();
            }
            Invalid { .. } => encoder.clear_buffer(source, 1, None),
            Panic { .. } => panic!("the driver reported a loss"),
            _ => {}
        }
        matches!(fault, DropDispatch { .. })
    }
}
