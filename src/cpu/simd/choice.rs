//! Which instruction set the processor has, and how code comes to use it.

use super::Simd;

/// What every processor of the target has.
#[cfg(not(target_feature = "simd128"))]
const BASELINE: InstructionSet = InstructionSet::Portable(super::portable::Portable);
#[cfg(target_feature = "simd128")]
const BASELINE: InstructionSet = InstructionSet::Simd128(super::paired::Paired(super::wasm::Words));

#[derive(Clone, Copy, Debug)]
pub enum InstructionSet {
    #[cfg(not(target_feature = "simd128"))]
    Portable(super::portable::Portable),
    #[cfg(target_feature = "simd128")]
    Simd128(super::paired::Paired<super::wasm::Words>),
    #[cfg(target_arch = "aarch64")]
    Neon(super::paired::Paired<super::neon::Words>),
    #[cfg(target_arch = "x86_64")]
    Avx2(super::x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(super::x86::Avx512),
}

/// Evaluates an expression with `$simd` bound to the [`Simd`] of an [`InstructionSet`].
macro_rules! with_simd {
    ($set:expr, |$simd:ident| $body:expr) => {
        match $set {
            #[cfg(not(target_feature = "simd128"))]
            $crate::cpu::simd::InstructionSet::Portable($simd) => $body,
            #[cfg(target_feature = "simd128")]
            $crate::cpu::simd::InstructionSet::Simd128($simd) => $body,
            #[cfg(target_arch = "aarch64")]
            $crate::cpu::simd::InstructionSet::Neon($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::simd::InstructionSet::Avx2($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::simd::InstructionSet::Avx512($simd) => $body,
        }
    };
}
pub(crate) use with_simd;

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
    /// Those that this processor has, the best last.
    pub fn available() -> impl Iterator<Item = Self> {
        [
            Some(BASELINE),
            #[cfg(target_arch = "aarch64")]
            super::neon::Words::detect().map(|words| Self::Neon(super::paired::Paired(words))),
            #[cfg(target_arch = "x86_64")]
            super::x86::Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            super::x86::Avx512::detect().map(Self::Avx512),
        ]
        .into_iter()
        .flatten()
    }

    pub fn best() -> Self {
        Self::available().last().unwrap_or(BASELINE)
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(not(target_feature = "simd128"))]
            Self::Portable(_) => "portable",
            #[cfg(target_feature = "simd128")]
            Self::Simd128(_) => "SIMD128",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "NEON",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "AVX2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "AVX-512",
        }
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
