//! The private layers, for this package's own tests. **Nothing here is public API**: any release may change it.
//!
//! The library has no unit tests, because they would need a second copy of it, which takes as long to compile as all of its
//! dependencies. Those in tests/library/internals stand in for them.

use crate::api::{Engine, EngineBuilder, Tuning};
use crate::error::Result;
use crate::execution::{Context, Job, Settings};
use crate::lanes::{Field, Prime, with_field};

pub mod backend {
    pub use crate::backend::*;
}
pub mod cpu {
    pub use crate::cpu::*;
}
pub mod execution {
    pub use crate::execution::*;
}
pub mod gpu {
    pub use crate::gpu::*;
}
pub mod lanes {
    pub use crate::lanes::*;
}
pub mod plan {
    pub use crate::plan::*;
}
pub mod reference {
    pub use crate::reference::*;
}
pub mod stop {
    pub use crate::stop::*;
}
pub mod runtime {
    pub use crate::runtime::*;
}

impl Engine {
    #[doc(hidden)]
    pub fn context(&self) -> &Context {
        &self.shared
    }

    #[doc(hidden)]
    pub fn with_job<R: Send>(&self, work: impl FnOnce(Job) -> R + Send) -> R {
        self.run(0, |job| Ok(work(job))).expect("the work cannot fail")
    }

    #[doc(hidden)]
    pub fn tune_briefly(&self, terms: usize) -> Result<Tuning> {
        self.tune_up_to(terms)
    }
}

/// A builder's private settings.
pub struct Private<'a> {
    pub settings: &'a mut Settings,
    pub gpu: &'a mut crate::gpu::Choice,
    pub cpu: &'a mut crate::cpu::Choice,
}

impl EngineBuilder {
    #[doc(hidden)]
    pub fn private(&mut self) -> Private<'_> {
        Private { settings: &mut self.settings, gpu: &mut self.gpu, cpu: &mut self.cpu }
    }
}

/// Work on the scalar arithmetic of any prime lane.
pub trait OnField {
    fn run<F: Field>(self, field: F);
}

pub fn on_field(prime: Prime, work: impl OnField) {
    with_field!(prime, |field| work.run(field));
}
