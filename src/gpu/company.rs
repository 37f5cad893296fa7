//! Calls on the host's memory that share a [bundle](super::bundle).
//!
//! Each call runs until it has recorded its first commands, and starts the next call from there. The last one submits the
//! commands of all. Each then goes on, the last first, to read and check its own result.

use super::{Bundle, Stream};
use crate::runtime::cache::lock;
use crate::stop::{Result, Stop};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

pub struct Company<'a> {
    bundle: Bundle,
    count: usize,
    started: AtomicUsize,
    call: &'a (dyn Fn(&Member) -> Result<()> + Sync),
    /// The first error. The calls around the one that had it are interrupted, so that they do not take it for their own.
    failure: Mutex<Option<Stop>>,
}

pub struct Member<'a> {
    company: &'a Company<'a>,
    pub index: usize,
    has_recorded: AtomicBool,
}

impl Company<'_> {
    pub fn run(count: usize, call: &(dyn Fn(&Member) -> Result<()> + Sync)) -> Result<()> {
        let company = Company { bundle: Bundle::new(count), count, started: 0.into(), call, failure: Mutex::default() };
        company.start_the_rest().map_err(|error| lock(&company.failure).take().unwrap_or(error))
    }

    fn start_the_rest(&self) -> Result<()> {
        for index in
            std::iter::repeat_with(|| self.started.fetch_add(1, Relaxed)).take_while(|&index| index < self.count)
        {
            if let Err(error) = (self.call)(&Member { company: self, index, has_recorded: false.into() }) {
                lock(&self.failure).get_or_insert(error);
                return Err(Stop::Interrupted);
            }
        }
        Ok(())
    }
}

impl<'a> Member<'a> {
    /// Only its first round has one.
    pub fn seat(&self) -> Option<(&'a Bundle, usize)> {
        (!self.has_recorded.load(Relaxed)).then_some((&self.company.bundle, self.index))
    }

    /// The calls that share the device's memory.
    pub fn count(&self) -> u64 {
        self.company.count as u64
    }

    /// Once this returns, the commands of the seated stream have been submitted.
    pub fn launch(&self, stream: &mut Stream, may_compile: bool) -> Result<()> {
        self.has_recorded.store(true, Relaxed);
        stream.launch()?;
        self.company.start_the_rest()?;
        stream.launch_bundle(&self.company.bundle, may_compile)
    }
}
