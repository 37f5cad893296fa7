//! The public options for where work runs and how it is checked.

/// Where the work runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// Uses a hardware GPU for work where it is faster, and the CPU otherwise. It never picks a software adapter. If
    /// the GPU fails, the CPU finishes the operation and runs all later ones.
    #[default]
    Auto,
    /// Uses the best adapter at every size, even a software adapter. If the device fails, the operation returns an
    /// error, unless [`fall_back`](crate::EngineBuilder::fall_back) is set.
    Gpu,
    /// Uses the CPU, with SIMD and multiple threads.
    Cpu,
    /// Uses slow textbook algorithms that share no kernel with the other back ends. Exact products take quadratic time.
    Reference,
}

/// How the CPU checks what a GPU returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verify {
    /// Evaluates the operands and the result at random points and compares the values, in linear time. For exact
    /// arithmetic, a wrong result passes with probability below 2^-30.
    #[default]
    Quick,
    /// Recomputes the result and compares every coefficient.
    Full,
    /// Trusts the device.
    Off,
}
