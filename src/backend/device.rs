//! The `Device` trait, the tasks that a back end is given, and the outcomes that it returns.

use super::{DeviceInfo, Report, Schedule, Spectra, Waiting};
use crate::lanes::Words;
use crate::plan::{Dft, Domain, Lanes, Machine, Ntt, Plan, Target};
use crate::runtime::pending::Pending;
use crate::runtime::progress::Progress;
use crate::runtime::transfer;
use crate::stop::Result;
use std::ops::Range;

pub trait Device: Sync {
    /// Its limits, for work that has this much memory.
    fn machine(&self, budget: u64) -> Machine;

    /// The adapter, for a device whose results are not to be trusted.
    fn adapter(&self) -> Option<&DeviceInfo>;

    /// Writes the task's results to `out`: an adapter by way of the task's inspector, and the CPU directly.
    fn run<'t>(&'t self, task: &'t Task, out: &'t mut [u32], report: &'t mut Report) -> Pending<'t, Outcome>;

    fn transform<'t>(&'t self, task: &'t NttTask, out: &'t mut [u32], report: &'t mut Report) -> Pending<'t>;

    /// Makes so many calls, which do the same work modulo different primes, side by side.
    fn together(&self, count: usize, call: &Call) -> Result<()>;
}

/// Is given its index, and the device to use.
pub type Call<'a> = dyn Fn(usize, &dyn Device) -> Result<()> + Sync + 'a;

/// A planned batch, with its operands.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub work: BatchKind,
    pub plan: &'a Plan,
    pub lanes: &'a Lanes,
    pub operands: [Words<'a>; 2],
    /// The terms of `out`, and those that an adapter returns for the inspector to make them of. If those have a
    /// unit, they come [rounded](crate::plan::rounded), and the inspector gets each strip as one term.
    pub target: &'a Target,
    pub returned: &'a Target,
    /// Where to keep the transforms of a `b` that all items share.
    pub spectra: Option<&'a Spectra>,
    pub progress: Progress<'a>,
    pub controls: Controls<'a>,
    pub inspector: &'a dyn Inspector,
}

/// A transform modulo a prime. Terms are as wide as the field's residues, and need not be reduced.
#[derive(Clone, Copy)]
pub struct NttTask<'a> {
    pub ntt: Ntt,
    pub domain: &'a Domain,
    /// `None` for a transform in place. An adapter overwrites no term before the inspection has accepted all.
    pub source: Option<&'a [u32]>,
    /// The CPU leaves this many sequences alone, and takes at most this much working memory.
    pub done: usize,
    pub budget: u64,
    pub progress: Progress<'a>,
    pub controls: Controls<'a>,
    pub inspection: &'a dyn Inspection,
}

/// How an adapter is to do a task.
#[derive(Clone, Copy)]
pub struct Controls<'a> {
    pub schedule: Schedule,
    /// Whether it may make the work wait for shaders that it has yet to compile, rather than refuse it.
    pub may_compile: bool,
    pub waiting: &'a Waiting,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BatchKind {
    Product,
    /// Of the first operand.
    Square,
    /// A product with a very short operand, on the CPU.
    Schoolbook,
    /// Of the first operand, whose terms are complex floats.
    Transform(Dft),
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub enum Outcome {
    Done,
    /// The operands' values are beyond the range of the lanes, and the result is unspecified.
    OutOfRange,
}

/// Sees all that crosses the bus.
pub trait Inspector: Sync {
    /// For the round that makes these terms of the result.
    fn round(&self, results: Range<usize>) -> Box<dyn Inspection + '_>;
}

/// Pieces come from any thread and in any order, each while it is in the cache.
pub trait Inspection: Send + Sync {
    /// A piece of an operand, from term `first` of the whole.
    fn sent(&self, _operand: usize, _first: usize, _terms: Words) {}

    /// Whether what was sent is within the range of the lanes.
    fn is_in_range(&self) -> bool {
        true
    }

    /// The terms that a piece of the result must be a multiple of.
    fn unit(&self) -> usize {
        1
    }

    /// For a result that the device [rounds](crate::plan::rounded): what each word of a term's error is multiplied by in its
    /// sum. They come for each term of a sum in turn, first for an error that is positive and then for a negative one.
    fn error_weights(&self) -> Vec<u64> {
        Vec::new()
    }

    /// Writes a piece of the round's results, from its term `first`, to its place. That is empty for a transform in place.
    fn receive(&self, first: usize, terms: Words, out: &mut [u32]);

    /// Judges the round's results, and may replace them with better ones.
    fn conclude(&self, out: &mut [u32], report: &mut Report) -> Result<()>;
}

/// Accepts any terms.
pub struct Unchecked;

impl Inspection for Unchecked {
    fn receive(&self, _: usize, terms: Words, out: &mut [u32]) {
        transfer::copy(&terms.data[..out.len()], out);
    }

    fn conclude(&self, _: &mut [u32], _: &mut Report) -> Result<()> {
        Ok(())
    }
}
