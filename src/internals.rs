//! The private layers, for this package's own tests. **Nothing here is public API**: any release may change it.
//!
//! As unit tests, those in tests/internals would need a second copy of the library, which takes as long to compile as
//! all of its dependencies.

use crate::execution::{Context, Job, Settings};
use crate::lanes::{Field, Prime, with_field};
use crate::{Engine, EngineBuilder, Result, Tuning};

macro_rules! layers {
    ($($layer:ident)*) => {$(
        pub mod $layer {
            pub use crate::$layer::*;
        }
    )*};
}
layers!(backend cpu execution gpu lanes plan reference runtime);

impl Engine {
    #[doc(hidden)]
    pub fn context(&self) -> &Context {
        &self.shared
    }

    #[doc(hidden)]
    pub fn with_job<R: Send>(&self, work: impl FnOnce(Job) -> R + Send) -> R {
        self.run(0, work)
    }

    #[doc(hidden)]
    pub fn tune_briefly(&self, terms: usize) -> Result<Tuning> {
        self.tune_up_to(terms)
    }
}

/// A builder's private settings.
pub struct Private<'a> {
    pub settings: &'a mut Settings,
    pub gpu: &'a mut gpu::Choice,
    pub cpu: &'a mut cpu::Choice,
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
