//! `Schedule`, the public option that selects the GPU's transform shaders.

/// How a GPU groups the radix-2 stages of a transform into passes over memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schedule {
    /// Up to eight stages in each pass, in registers and workgroup memory.
    #[default]
    Fused,
    /// The textbook schedule: one pass for each radix-2 stage.
    PerStage,
}
