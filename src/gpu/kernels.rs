//! Describes the shaders: the source files of each module, the key that selects a pipeline, and a dispatch as plain
//! data.

use super::uniforms::{Geometry, Uniform};
use crate::lanes::{Lane, ShaderLane};

/// Invocations in a workgroup of every kernel but the fused passes.
pub const PLAIN_INVOCATIONS: u32 = 64;
/// Points that an invocation of a fused pass holds.
pub const POINTS_PER_INVOCATION: u32 = 16;
/// Terms that a workgroup of shaders/sample.wgsl evaluates.
pub const SAMPLE_STRIP: usize = (PLAIN_INVOCATIONS * PLAIN_INVOCATIONS) as usize;

/// The file that holds a kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    PerStage,
    Stages,
    Fused,
    Sample,
    Linear,
    Crt,
    /// The fused shaders, and a kernel that lists the addresses that they use.
    #[cfg(feature = "internals")]
    Addresses,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    pub name: &'static str,
    pub family: Family,
    /// For each invocation.
    pub points: u32,
}

macro_rules! entries {
    ($($constant:ident = $family:ident $name:ident $points:expr;)*) => {
        impl Entry {
            $(pub const $constant: Self = Self { name: stringify!($name), family: Family::$family, points: $points };)*
            #[cfg(feature = "internals")]
            pub const ALL: &[Self] = &[$(Self::$constant),*];
        }
    };
}

entries! {
    PAD = PerStage pad 1;
    POINTWISE = PerStage pointwise 1;
    POINTWISE_LEAVES = PerStage pointwise_leaves 1;
    UNPAD = PerStage unpad 1;
    STAGE = Stages stage 2;
    ARRANGE = Stages arrange 1;
    FIRST_PASS = Fused first_pass POINTS_PER_INVOCATION;
    INNER_PASS = Fused inner_pass POINTS_PER_INVOCATION;
    PRODUCT_PASS = Fused product_pass POINTS_PER_INVOCATION;
    LAST_PASS = Fused last_pass POINTS_PER_INVOCATION;
    EVALUATE = Sample evaluate PLAIN_INVOCATIONS;
    COMBINE = Linear combine 1;
    TERMWISE = Linear termwise 1;
    UNWRAP = Linear unwrap 1;
    COPY = Linear copy 1;
    LIFT = Crt lift 1;
    LIFT_MODULO = Crt lift_modulo 1;
}

/// What the terms of an operand are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Terms {
    Integers(ShaderLane),
    Complex,
    Real,
}

impl Terms {
    /// The lane must have shaders.
    pub fn of(lane: &Lane) -> Self {
        match lane {
            Lane::Prime(prime) => Self::Integers(prime.shader()),
            Lane::Floats { real: true, .. } => Self::Real,
            Lane::Floats { .. } => Self::Complex,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Module {
    pub family: Family,
    /// The CRT has no lane.
    pub terms: Option<Terms>,
}

macro_rules! shaders {
    ($($name:literal),*) => {
        concat!($(include_str!(concat!("../../shaders/", $name, ".wgsl")), "\n"),*)
    };
}

impl Module {
    pub fn source(self, has_u64: bool) -> String {
        let words = if has_u64 { shaders!("words_u64") } else { shaders!("words_portable") };
        let lane: &[&str] = match self.terms {
            Some(Terms::Integers(lane)) => match lane.element_bytes {
                4 => &[words, lane.source, shaders!("one_word", "layout", "terms_integer")],
                8 => &[words, lane.source, shaders!("two_words", "layout", "terms_integer")],
                _ => &[words, lane.source, shaders!("layout")],
            },
            Some(Terms::Complex) => &[ShaderLane::COMPLEX.source, shaders!("layout", "terms_complex")],
            Some(Terms::Real) => &[ShaderLane::COMPLEX.source, shaders!("layout", "terms_real")],
            None => &[words],
        };
        let own = match self.family {
            Family::PerStage => shaders!("per_stage"),
            Family::Stages => shaders!("stages"),
            Family::Fused => shaders!("butterflies", "tile", "fused"),
            Family::Sample => shaders!("sample"),
            Family::Linear => shaders!("linear"),
            Family::Crt => shaders!("crt"),
            #[cfg(feature = "internals")]
            Family::Addresses => shaders!("butterflies", "tile", "fused", "../tests/library/internals/addresses"),
        };
        [&[shaders!("grid")], lane, &[own]].concat().join("\n")
    }
}

/// The shape of a fused pass. shaders/tile.wgsl and shaders/fused.wgsl describe the fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tile {
    pub stages: u32,
    pub log_invocations: u32,
    pub twisted: bool,
    pub leaves: bool,
    pub regrouped: bool,
}

/// One pipeline. No field depends on a length except through a tile's five radices, so their number is bounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kernel {
    pub entry: Entry,
    pub terms: Option<Terms>,
    pub tile: Option<Tile>,
    /// How it reads an operand, as shaders/layout.wgsl describes.
    pub wide: bool,
    pub lower_half: bool,
}

impl Kernel {
    /// A kernel without a tile.
    pub fn plain(entry: Entry, lane: Option<&Lane>) -> Self {
        Self { entry, terms: lane.map(Terms::of), tile: None, wide: false, lower_half: false }
    }

    pub fn module(&self) -> Module {
        Module { family: self.entry.family, terms: self.terms }
    }

    /// The values of the module's overrides.
    pub fn constants(&self) -> Vec<(&'static str, f64)> {
        let reading = self.terms.map(|_| [("WIDE", self.wide.into()), ("LOWER_HALF", self.lower_half.into())]);
        let tile = self.tile.map(|tile| {
            [
                ("STAGES", tile.stages),
                ("LOG_INVOCATIONS", tile.log_invocations),
                ("TWISTED", tile.twisted.into()),
                ("LEAVES", tile.leaves.into()),
                ("REGROUPED", tile.regrouped.into()),
            ]
        });
        reading
            .into_iter()
            .flatten()
            .chain(tile.into_iter().flatten())
            .map(|(name, value)| (name, value.into()))
            .collect()
    }

    /// Workgroups that cover this many points.
    pub fn workgroups(&self, points: usize) -> u32 {
        (points as u32)
            .div_ceil(self.entry.points * self.tile.map_or(PLAIN_INVOCATIONS, |tile| 1 << tile.log_invocations))
    }
}

/// One dispatch, on buffers of any representation.
#[derive(Clone, Debug)]
pub struct Step<B> {
    pub kernel: Kernel,
    pub points: usize,
    /// The uniforms besides the grid: the lane's, those of a pass, and the kernel's own.
    pub field: Uniform,
    pub geometry: Geometry,
    pub own: Uniform,
    /// Bindings 1 to 4: a table, the source, the second source (or the first again) and the destination.
    pub buffers: [B; 4],
    /// Coefficient bytes that it reads and writes.
    pub bytes: u64,
}

impl<B: Clone> Step<B> {
    /// One that is no pass of a transform.
    pub fn plain(entry: Entry, lane: Option<&Lane>, points: usize, own: &impl bytemuck::Pod, buffers: [&B; 4]) -> Self {
        let (field, own) = (lane.map(super::constants::of_lane).unwrap_or_default(), super::uniforms::padded(own));
        let (kernel, geometry) = (Kernel::plain(entry, lane), Geometry::default());
        Self { kernel, points, field, geometry, own, buffers: buffers.map(B::clone), bytes: 0 }
    }

    /// The same on other buffers.
    pub fn on<C: Clone>(self, buffers: [&C; 4]) -> Step<C> {
        let Self { kernel, points, field, geometry, own, bytes, .. } = self;
        Step { kernel, points, field, geometry, own, bytes, buffers: buffers.map(C::clone) }
    }

    /// With this many words read and written.
    pub fn moving(self, words: usize) -> Self {
        Self { bytes: 4 * words as u64, ..self }
    }
}
