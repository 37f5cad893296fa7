//! Progress reports and cancellation.

use crate::error::Error;
use crate::stop::Result;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

pub type Callback = dyn Fn(f64) -> ControlFlow<()> + Send + Sync;

/// The whole of an operation, in the fixed point that `done` counts.
const WHOLE: f64 = (1u64 << 48) as f64;

/// The callback hears of every 1024th part.
const REPORT_STEP: u64 = 1 << 38;
/// And after this many steps, however small a part they are, so that endless work can be cancelled.
const REPORT_STEPS: u64 = 256;

/// The state of one operation.
pub struct Tracker<'a> {
    callback: Option<&'a Callback>,
    done: AtomicU64,
    steps: AtomicU64,
    cancelled: AtomicBool,
}

impl<'a> Tracker<'a> {
    pub fn new(callback: Option<&'a Callback>) -> Self {
        Self { callback, done: AtomicU64::new(0), steps: AtomicU64::new(0), cancelled: AtomicBool::new(false) }
    }

    pub fn whole(&self) -> Progress<'_> {
        Progress { tracker: self.callback.map(|_| self), share: 1.0 }
    }
}

/// A share of an operation.
#[derive(Clone, Copy)]
pub struct Progress<'a> {
    tracker: Option<&'a Tracker<'a>>,
    share: f64,
}

impl Progress<'_> {
    /// Reports nothing and is never cancelled.
    pub const NONE: Self = Self { tracker: None, share: 0.0 };

    /// `taken` of `parts` equal parts of this share.
    #[inline]
    pub fn part(self, taken: usize, parts: usize) -> Self {
        match self.tracker {
            Some(_) => Self { share: self.share * taken as f64 / parts as f64, ..self },
            None => self,
        }
    }

    /// Reports this share as done.
    pub fn finish(self) {
        if let Some(Tracker { callback: Some(callback), done, steps, cancelled }) = self.tracker {
            let step = (self.share * WHOLE).ceil() as u64;
            let before = done.fetch_add(step, Relaxed);
            let is_news = (before + step) / REPORT_STEP > before / REPORT_STEP
                || (steps.fetch_add(1, Relaxed) + 1).is_multiple_of(REPORT_STEPS);
            // Work that is done again after a device fault counts twice.
            if is_news && callback(((before + step) as f64 / WHOLE).min(1.0)).is_break() {
                cancelled.store(true, Relaxed);
            }
        }
    }

    /// [`Self::finish`], and then [`Self::check`].
    #[inline]
    pub fn complete(self) -> Result<()> {
        self.finish();
        self.check()
    }

    /// Whether anybody listens, and so might cancel.
    pub fn is_watched(self) -> bool {
        self.tracker.is_some()
    }

    /// Once this holds, work may be skipped, so its caller must end with [`Self::check`].
    #[inline]
    pub fn is_cancelled(self) -> bool {
        self.tracker.is_some_and(|tracker| tracker.cancelled.load(Relaxed))
    }

    #[inline]
    pub fn check(self) -> Result<()> {
        if self.is_cancelled() { Err(Error::Cancelled.into()) } else { Ok(()) }
    }
}
