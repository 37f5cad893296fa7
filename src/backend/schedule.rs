//! The one choice that users make about the shaders.

/// How a GPU steps through a transform.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schedule {
    /// Up to eight stages in each pass, in registers and workgroup memory.
    #[default]
    Fused,
    /// The textbook schedule: one pass for each radix-2 stage.
    PerStage,
}
