//! The common support, and the engines that need private settings.

#[path = "../support/mod.rs"]
mod public;

pub use public::*;

use polymul::internals::cpu::{Choice, InstructionSet};
use polymul::internals::lanes::Sample;
use polymul::{Backend, Engine, Error};

/// The CPU as users get it, and each instruction set with the transform forced at every size and with tables so
/// small that most twiddles are products of two.
pub fn cpus() -> Named {
    let forced = InstructionSet::available().map(|set| {
        let mut builder = Engine::builder().backend(Backend::Cpu);
        builder.private().settings.schoolbook_terms = 0;
        *builder.private().cpu = Choice { set, twiddle_log_entries: 8 };
        (format!("cpu, forced, {}", format!("{set:?}").split('(').next().unwrap()), builder.build().unwrap())
    });
    std::iter::once(("cpu".into(), cpu())).chain(forced).collect()
}

/// Every engine but the reference.
pub fn fast_engines() -> Named {
    [cpus(), gpus()].concat()
}

/// For small work only.
pub fn all_engines() -> Named {
    [fast_engines(), vec![("reference".into(), reference())]].concat()
}

pub fn is_device_fault(error: &Error) -> bool {
    matches!(error, Error::Device(_) | Error::CheckFailed)
}

/// Small floats, too, go through the transforms' shaders.
fn for_shaders(mut builder: polymul::EngineBuilder) -> polymul::EngineBuilder {
    builder.private().settings.schoolbook_terms = 0;
    builder
}
