//! The common support, and engines with private settings. Those on a GPU hide the common ones of the same names.

pub use crate::support::*;

use polymul::internals::cpu::{Choice, InstructionSet};
use polymul::{Backend, Engine, EngineBuilder, Error, Schedule};

/// Small floats, too, go through the transforms' shaders.
fn for_shaders(mut builder: EngineBuilder) -> EngineBuilder {
    builder.private().settings.schoolbook_terms = 0;
    builder
}

pub fn gpu_from(builder: EngineBuilder) -> Option<Engine> {
    crate::support::gpu_from(for_shaders(builder))
}

pub fn gpu(schedule: Schedule) -> Option<Engine> {
    gpu_from(Engine::builder().schedule(schedule))
}

pub fn gpus() -> Named {
    gpus_from(&for_shaders(Engine::builder()))
}

pub fn main_engines() -> Named {
    cpu_and_gpu(for_shaders(Engine::builder()))
}

/// For a test that is not about the fused passes. The other schedule has few pipelines to compile.
pub fn quick_engines() -> Named {
    cpu_and_gpu(for_shaders(Engine::builder().schedule(Schedule::PerStage)))
}

/// The CPU as users get it, and each instruction set with the transform forced at every size and with tables so
/// small that most twiddles are products of two.
pub fn cpus() -> Named {
    let forced = InstructionSet::available().map(|set| {
        let mut builder = Engine::builder().backend(Backend::Cpu);
        builder.private().settings.schoolbook_terms = 0;
        *builder.private().cpu = Choice { set, twiddle_log_entries: 8 };
        (format!("cpu, forced, {}", set.name()), builder.build().unwrap())
    });
    std::iter::once(("cpu".into(), cpu())).chain(forced).collect()
}

/// Each instruction set, with its shortcuts or with the transform forced. The last is the emulation of IFMA, which is slow.
pub fn with_emulation(is_forced: bool) -> Named {
    let engine = |set: InstructionSet| {
        let mut builder = Engine::builder().backend(Backend::Cpu);
        builder.private().cpu.set = set;
        if is_forced {
            builder.private().settings.schoolbook_terms = 0;
            builder.private().cpu.twiddle_log_entries = 3;
        }
        (set.name().to_string(), builder.build().unwrap())
    };
    InstructionSet::available().chain([InstructionSet::EMULATED_IFMA]).map(engine).collect()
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
