//! Which instruction set the processor has, and how code comes to use it.

use super::Simd;
use crate::runtime::thresholds::{WIDE_LANE_COSTS, WIDE_LANE_COSTS_ON_AMD};

/// What every processor of the target has.
#[cfg(not(target_feature = "simd128"))]
use super::portable::{Portable as Baseline, TOKEN as BASELINE};
#[cfg(target_feature = "simd128")]
use super::wasm::{Simd128 as Baseline, TOKEN as BASELINE};

#[derive(Clone, Copy, Debug)]
pub enum InstructionSet {
    /// Only tests set the flag, which runs the kernels for IFMA on an emulation of it.
    Baseline(Baseline, bool),
    #[cfg(target_arch = "aarch64")]
    Neon(super::paired::Paired<super::neon::Words>),
    #[cfg(target_arch = "x86_64")]
    Avx2(super::x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(super::x86::Avx512, Option<super::x86::Ifma>),
}

/// Evaluates an expression with `$simd` bound to the [`Simd`] of an [`InstructionSet`].
macro_rules! with_simd {
    ($set:expr, |$simd:ident| $body:expr) => {
        match $set {
            $crate::cpu::simd::InstructionSet::Baseline($simd, _) => $body,
            #[cfg(target_arch = "aarch64")]
            $crate::cpu::simd::InstructionSet::Neon($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::simd::InstructionSet::Avx2($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::simd::InstructionSet::Avx512($simd, _) => $body,
        }
    };
}
pub(crate) use with_simd;

/// The same for the few kernels that use [`Simd::ifma`], or `None` if the set lacks it. Only they are compiled once more.
macro_rules! with_ifma {
    ($set:expr, |$simd:ident| $body:expr) => {
        match $set {
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::simd::InstructionSet::Avx512(_, Some($simd)) => Some($body),
            $crate::cpu::simd::InstructionSet::Baseline($simd, true) if cfg!(feature = "internals") => Some($body),
            _ => None,
        }
    };
}
pub(crate) use with_ifma;

/// Makes a closure `FnOnce` alone. Any other kind is called through a shim that may not be inlined, which would leave
/// its body without the instruction set.
#[inline(always)]
pub fn once<R, F: FnOnce() -> R>(work: F) -> F {
    work
}

/// Evaluates an expression with an instruction set enabled, by way of anything that has `vectorize`.
macro_rules! vectorized {
    ($simd:expr, $body:expr) => {
        $simd.vectorize($crate::cpu::once(
            #[inline(always)]
            || $body,
        ))
    };
}
pub(crate) use vectorized;

impl InstructionSet {
    #[cfg(feature = "internals")]
    pub const EMULATED_IFMA: Self = Self::Baseline(BASELINE, true);

    /// Those that this processor has, the best last.
    pub fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        use super::x86::{Avx2, Avx512, Ifma};
        [
            Some(Self::Baseline(BASELINE, false)),
            #[cfg(target_arch = "aarch64")]
            super::neon::Words::detect().map(|words| Self::Neon(super::paired::Paired(words))),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(|simd| Self::Avx512(simd, None)),
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().zip(Ifma::detect()).map(|(simd, ifma)| Self::Avx512(simd, Some(ifma))),
        ]
        .into_iter()
        .flatten()
    }

    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::Baseline(BASELINE, false))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Baseline(_, true) => "emulated IFMA",
            Self::Baseline(..) if cfg!(target_feature = "simd128") => "SIMD128",
            Self::Baseline(..) => "portable",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "NEON",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "AVX2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_, None) => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_, Some(_)) => "AVX-512 IFMA",
        }
    }

    #[inline]
    pub fn has_ifma(self) -> bool {
        with_ifma!(self, |_simd| ()).is_some()
    }

    /// What a prime of 50 bits costs with IFMA, where one of 30 bits costs 1: in a short transform, and in a long one.
    #[inline]
    pub fn wide_lane_costs(self) -> [f64; 2] {
        // No other maker has SSE4a.
        #[cfg(target_arch = "x86_64")]
        let is_amd = matches!(self, Self::Avx512(..)) && is_x86_feature_detected!("sse4a");
        #[cfg(not(target_arch = "x86_64"))]
        let is_amd = false;
        if is_amd { WIDE_LANE_COSTS_ON_AMD } else { WIDE_LANE_COSTS }
    }

    /// Whether the processor has BMI2 and ADX, whose two carry flags no compiler uses.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    pub fn has_two_carries(self) -> bool {
        !matches!(self, Self::Baseline(..)) && is_x86_feature_detected!("bmi2") && is_x86_feature_detected!("adx")
    }

    /// 32-bit words in a register.
    pub fn words(self) -> usize {
        fn words<S: Simd>(_: S) -> usize {
            S::WORDS
        }
        with_simd!(self, |simd| words(simd))
    }

    /// Lets the compiler vectorise the plain loops of `work`, which must be `#[inline(always)]`.
    #[inline(always)]
    pub fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        with_simd!(self, |simd| Simd::vectorize(simd, work))
    }
}
