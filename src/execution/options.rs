//! The choices that users make about where work runs and how it is checked.

/// Where the work runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU where it wins, else the CPU; never a software adapter. If the GPU fails, the CPU finishes the
    /// work and does all that follows.
    #[default]
    Auto,
    /// The shaders at every size, on the best adapter, software included. A failure is an error.
    Gpu,
    /// SIMD and threads.
    Cpu,
    /// Slow and obvious code that shares no kernel with the others. Exact products take quadratic time.
    Reference,
}

/// How the CPU checks what a GPU returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verify {
    /// Evaluates both sides at random points, in linear time. A wrong exact result passes with probability below
    /// 2^-30.
    #[default]
    Quick,
    /// Recomputes the result and compares every coefficient.
    Full,
    /// Trusts the device.
    Off,
}
