//! An array in a chain of operations, and where its terms are.

use super::evidence::Evidence;
use super::gauge::Gauge;
use super::{HostTerms, Operation};
use crate::cpu::InstructionSet;
use crate::execution::Job;
use crate::execution::check::Measure;
use crate::execution::placement::OpenCard;
use crate::gpu::Array;
use crate::lanes::ArrayLane;
use crate::lean::{MapBoth, vec_of};
use crate::runtime::cache::lock;
use crate::stop::Result;
use std::collections::HashSet;
use std::sync::{Arc, Mutex};

/// The part of the host's work that needs the layers above this one.
pub trait HostRing: Send + Sync {
    /// A product, a transform or an inversion, with a result that is not empty.
    fn compute(&self, job: Job, operation: &Operation, operands: [&[u32]; 2], out: &mut [u32]) -> Result<()>;

    /// For the result of any other operation.
    fn refuse_overflow(&self, terms: &[u32]) -> Result<()>;
}

/// What arrays in one lane are checked by, and computed with if a device cannot do it.
pub struct LaneRing {
    pub(super) gauge: Gauge,
    pub(super) on_host: Box<dyn HostRing>,
}

impl LaneRing {
    pub fn new(set: InstructionSet, lane: ArrayLane, on_host: Box<dyn HostRing>) -> Result<Arc<Self>> {
        Ok(Arc::new(Self { gauge: Gauge::new(set, lane)?, on_host }))
    }

    pub fn lane(&self) -> ArrayLane {
        self.gauge.lane
    }

    pub(super) fn bytes(&self, len: usize) -> u64 {
        (len as u64).saturating_mul(4 * self.lane().width() as u64)
    }
}

pub struct Link {
    pub ring: Arc<LaneRing>,
    pub len: usize,
    state: Mutex<State>,
}

#[derive(Clone)]
pub struct OnCard {
    pub card: OpenCard,
    pub array: Array,
}

#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "most arrays end as the large one")]
pub enum State {
    Host(Arc<HostTerms>),
    /// Checked.
    Device(OnCard, Measure),
    Pending(Arc<Pending>),
    Deferred(Arc<Deferred>),
}

/// The result of an operation that has been submitted and not yet checked.
pub struct Pending {
    pub result: OnCard,
    pub evidence: Evidence,
    pub operation: Operation,
    pub operands: [Arc<Link>; 2],
    /// The terms that the device took for each.
    pub taken: [Array; 2],
    /// An estimate, for floats.
    pub norm: f64,
}

/// An operation that must wait for the device before it can be done, in a call that may not block.
pub struct Deferred {
    pub operation: Operation,
    pub operands: [Arc<Link>; 2],
}

impl State {
    /// The terms, and their norm.
    pub fn on_device(&self) -> Option<(&OnCard, f64)> {
        match self {
            Self::Host(_) | Self::Deferred(_) => None,
            Self::Device(terms, measure) => Some((terms, measure.norm())),
            Self::Pending(pending) => Some((&pending.result, pending.norm)),
        }
    }
}

impl Link {
    pub fn new(ring: &Arc<LaneRing>, len: usize, state: State) -> Arc<Self> {
        Arc::new(Self { ring: ring.clone(), len, state: Mutex::new(state) })
    }

    pub fn state(&self) -> State {
        lock(&self.state).clone()
    }

    pub(super) fn replace(&self, state: State) {
        *lock(&self.state) = state;
    }

    /// Whether it is on a device or on its way there.
    pub fn is_on_device(&self) -> bool {
        self.state().on_device().is_some()
    }
}

/// The steps of one kind that lead to some arrays, each after those that it needs. `step` gives a step's operands.
fn leading_to<S>(ends: &[&Arc<Link>], step: impl Fn(State) -> Option<([Arc<Link>; 2], S)>) -> Vec<(Arc<Link>, S)> {
    let mut stack = vec_of(ends.iter().map(|&link| (link.clone(), None)));
    let (mut steps, mut seen) = (Vec::new(), HashSet::new());
    while let Some((link, ready)) = stack.pop() {
        if let Some(ready) = ready {
            steps.push((link, ready));
        } else if let Some((operands, own)) = step(link.state()).filter(|_| seen.insert(Arc::as_ptr(&link).addr())) {
            stack.push((link, Some(own)));
            stack.extend(operands.map_both(|operand| (operand, None)));
        }
    }
    steps
}

pub(super) fn unchecked(ends: &[&Arc<Link>]) -> Vec<(Arc<Link>, Arc<Pending>)> {
    leading_to(ends, |state| if let State::Pending(step) = state { Some((step.operands.clone(), step)) } else { None })
}

pub(super) fn deferred(ends: &[&Arc<Link>]) -> Vec<(Arc<Link>, Arc<Deferred>)> {
    leading_to(ends, |state| if let State::Deferred(step) = state { Some((step.operands.clone(), step)) } else { None })
}
