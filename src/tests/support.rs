//! The API tests' support, and the engines that only a unit test can build.

#[path = "../../tests/api/support/mod.rs"]
mod public;

pub use public::*;

use crate::cpu::InstructionSet;
use crate::lanes::Sample;
use crate::{Backend, Engine};

/// The CPU as users get it, and each instruction set with the transform forced at every size.
pub fn cpus() -> Named {
    let forced = InstructionSet::available().map(|set| {
        let mut builder = Engine::builder().backend(Backend::Cpu);
        (builder.instruction_set, builder.settings.schoolbook_terms) = (set, 0);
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

/// Small floats, too, go through the transforms' shaders.
fn for_shaders(mut builder: crate::EngineBuilder) -> crate::EngineBuilder {
    builder.settings.schoolbook_terms = 0;
    builder
}
