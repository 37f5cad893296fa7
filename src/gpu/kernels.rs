//! Describes the shaders: the source files of each module, the key that selects a pipeline, and a dispatch as plain
//! data.

use super::uniforms::{BLANK, Geometry, Uniform};
use crate::lanes::{ArrayLane, ShaderLane};
use crate::lean::Collected;
use crate::plan::rounded;

/// Invocations in a workgroup of every kernel but the fused passes.
pub const PLAIN_INVOCATIONS: u32 = 64;
/// Points that an invocation of a fused pass holds.
pub const POINTS_PER_INVOCATION: u32 = 16;
/// The most terms that a workgroup of shaders/sample.wgsl evaluates.
pub const SAMPLE_STRIP: usize = (PLAIN_INVOCATIONS * PLAIN_INVOCATIONS) as usize;

/// The file that holds a kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    PerStage,
    Stages,
    Fused,
    /// The fused shaders, and the passes at the ends of a transform.
    Ends,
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
    /// The constants that its own uniform starts with, which may differ between layers.
    pub constants: usize,
}

macro_rules! entries {
    ($($constant:ident = $family:ident $name:ident $points:expr, $constants:literal;)*) => {
        impl Entry {
            $(pub const $constant: Self = Self { name: stringify!($name), family: Family::$family, points: $points, constants: $constants };)*
            #[cfg(feature = "internals")]
            pub const ALL: &[Self] = &[$(Self::$constant),*];
        }
    };
}

entries! {
    PAD = PerStage pad 1, 0;
    POINTWISE = PerStage pointwise 1, 0;
    POINTWISE_LEAVES = PerStage pointwise_leaves 1, 0;
    UNPAD = PerStage unpad 1, 1;
    STAGE = PerStage stage 2, 0;
    STAGED_PASS = Stages staged_pass 4, 1;
    END_PASS = Ends end_pass POINTS_PER_INVOCATION, 1;
    FIRST_PASS = Fused first_pass POINTS_PER_INVOCATION, 0;
    INNER_PASS = Fused inner_pass POINTS_PER_INVOCATION, 0;
    PRODUCT_PASS = Fused product_pass POINTS_PER_INVOCATION, 0;
    LAST_PASS = Fused last_pass POINTS_PER_INVOCATION, 1;
    EVALUATE = Sample evaluate PLAIN_INVOCATIONS, 2;
    JOIN = Sample join 1, 2;
    GATHER = Linear gather 1, 0;
    COMBINE = Linear combine 1, 2;
    TURN = Linear turn 1, 0;
    INVERT = Linear invert 64, 1;
    WEIGH = Linear weigh 1, 1;
    TERMWISE = Linear termwise 1, 1;
    CONTRACT = Linear contract 1, 1;
    PICK_BIT = Linear pick_bit 1, 0;
    UNWRAP = Linear unwrap 1, 1;
    COPY = Linear copy 1, 0;
    LIFT = Crt lift 1, 0;
    LIFT_MODULO = Crt lift_modulo 1, 0;
    LIFT_TO_DOUBLES = Crt lift_to_doubles rounded::TERMS_PER_SUM as u32, 0;
    TO_FIXED_POINT = Crt to_fixed_point 1, 0;
}

/// What the terms of an operand are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Terms {
    Integers(ShaderLane),
    Complex,
    Real,
}

impl Terms {
    pub fn of(lane: ArrayLane) -> Self {
        match lane {
            ArrayLane::Residues(field) => Self::Integers(field.shader()),
            ArrayLane::Floats { real: true } => Self::Real,
            ArrayLane::Floats { real: false } => Self::Complex,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Module {
    pub family: Family,
    /// The CRT has no lane.
    pub terms: Option<Terms>,
    pub is_layered: bool,
}

macro_rules! shaders {
    ($($name:literal),*) => {
        concat!($(include_str!(concat!("../../shaders/", $name, ".wgsl")), "\n"),*)
    };
}

impl Module {
    pub fn source(self, has_u64: bool) -> String {
        let has_shifts = matches!(self.terms, Some(Terms::Integers(lane)) if lane.has_shifts());
        let words = if has_u64 { shaders!("pairs", "words_u64") } else { shaders!("pairs", "words_portable") };
        let (integers, plain) = (
            shaders!("layout", "terms_integer", "residues", "elements"),
            if has_shifts { "" } else { shaders!("any_prime") },
        );
        let lane: &[&str] = match self.terms {
            Some(Terms::Integers(lane)) => match lane.element_bytes {
                4 => &[words, lane.source, shaders!("one_word"), plain, integers],
                8 => &[words, lane.source, shaders!("two_words"), plain, integers],
                _ => &[words, lane.source, shaders!("layout", "residues", "elements")],
            },
            Some(Terms::Complex) => &[ShaderLane::COMPLEX.source, shaders!("layout", "terms_complex", "elements")],
            Some(Terms::Real) => &[ShaderLane::COMPLEX.source, shaders!("layout", "terms_real")],
            None => &[words],
        };
        let own = match self.family {
            Family::PerStage => shaders!("per_stage"),
            Family::Stages => shaders!("ends", "stages"),
            Family::Fused => shaders!("butterflies", "tile", "fused"),
            Family::Ends => shaders!("butterflies", "tile", "fused", "ends", "transform"),
            Family::Sample => shaders!("views", "sample"),
            Family::Linear => shaders!("views", "linear"),
            Family::Crt => shaders!("crt", "doubles"),
            #[cfg(feature = "internals")]
            Family::Addresses => shaders!("butterflies", "tile", "fused", "../tests/library/internals/addresses"),
        };
        let is_long =
            matches!(self.terms, Some(Terms::Integers(lane)) if lane.element_bytes == 8 && !has_shifts && !has_u64);
        let traits = format!("const HAS_LONG_PRODUCTS = {is_long};");
        let source = [&[&traits, shaders!("grid")], lane, &[own]].concat().join("\n");
        if self.is_layered { layered(source) } else { source }
    }
}

/// What shaders/layers.wgsl needs of a module. Kernels for one prime are left as they are, and so pay nothing for it.
fn layered(source: String) -> String {
    const RENAMED: [(&str, &str); 3] = [
        ("@group(0) @binding(7) var<uniform> field", "var<private> field"),
        ("fn workgroup_index(", "fn index_in_grid("),
        ("fn constant(", "fn constant_of_one_prime("),
    ];
    const OFFSETS: [(&str, &str); 5] = [
        ("roots", "layer.roots"),
        ("source", "layer.source"),
        ("integers", "LANE_WORDS * layer.source"),
        ("other", "layer.other"),
        ("destination", "layer.destination"),
    ];
    let source = RENAMED.iter().fold(source, |source, (from, to)| source.replace(from, to));
    // An index goes in parentheses, since its own operators may bind less tightly than a sum.
    let (mut text, mut are_moved) = (String::new(), Vec::new());
    for character in source.chars() {
        let offset = OFFSETS.iter().find(|(buffer, _)| character == '[' && text.ends_with(buffer));
        match character {
            '[' => are_moved.push(offset.is_some()),
            ']' if are_moved.pop() == Some(true) => text.push(')'),
            _ => {}
        }
        text.push(character);
        text.extend(offset.into_iter().flat_map(|(_, offset)| [offset, " + ("]));
    }
    text + shaders!("layers")
}

/// The shape of a fused pass. shaders/tile.wgsl and shaders/fused.wgsl describe the fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tile {
    pub stages: u32,
    pub log_invocations: u32,
    pub twisted: bool,
    pub leaves: bool,
    pub regrouped: bool,
    /// The `SHIFT` of shaders/butterflies.wgsl, or 0 in a lane that has no shifts.
    pub shift: u32,
}

/// What a fused pass does at the ends of a transform. shaders/transform.wgsl describes the fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct EndPass {
    pub is_first: bool,
    pub is_last: bool,
    pub read_factors: u32,
    pub writes_powers: bool,
    pub log_padding: u32,
}

/// One pipeline. No field depends on a length except through a tile's five radices, so their number is bounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kernel {
    pub entry: Entry,
    pub terms: Option<Terms>,
    pub tile: Option<Tile>,
    pub end: Option<EndPass>,
    /// How it reads an operand, as shaders/layout.wgsl describes.
    pub wide: bool,
    pub lower_half: bool,
    /// Whether it serves several primes at once.
    pub is_layered: bool,
}

impl Kernel {
    /// A kernel without a tile.
    pub fn plain(entry: Entry, lane: Option<ArrayLane>) -> Self {
        Self {
            entry,
            terms: lane.map(Terms::of),
            tile: None,
            end: None,
            wide: false,
            lower_half: false,
            is_layered: false,
        }
    }

    pub fn module(&self) -> Module {
        Module { family: self.entry.family, terms: self.terms, is_layered: self.is_layered }
    }

    /// Of its lane, if that is one of residues.
    pub fn element_bytes(&self) -> u32 {
        if let Some(Terms::Integers(lane)) = self.terms { lane.element_bytes } else { 0 }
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
                ("SHIFT", tile.shift),
            ]
        });
        let end = self.end.map(|end| {
            [
                ("IS_FIRST", end.is_first.into()),
                ("IS_LAST", end.is_last.into()),
                ("READ_FACTORS", end.read_factors),
                ("WRITES_POWERS", end.writes_powers.into()),
                ("LOG_PADDING", end.log_padding),
            ]
        });
        let all = reading.into_iter().flatten().chain(tile.into_iter().flatten()).chain(end.into_iter().flatten());
        all.map(|(name, value)| (name, value.into())).collected()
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
    /// The primes that it serves, and for several, where shaders/layers.wgsl finds them in the table.
    pub layers: u32,
    pub first_record: u32,
}

impl<B: Clone> Step<B> {
    /// One that is no pass of a transform.
    pub fn plain(
        entry: Entry,
        lane: Option<ArrayLane>,
        points: usize,
        own: &impl bytemuck::Pod,
        buffers: [&B; 4],
    ) -> Self {
        let (field, own) = (lane.map_or(BLANK, super::constants::of_lane), super::uniforms::padded(own));
        let (kernel, geometry) = (Kernel::plain(entry, lane), Geometry::default());
        Self {
            kernel,
            points,
            field,
            geometry,
            own,
            buffers: buffers.map(B::clone),
            bytes: 0,
            layers: 1,
            first_record: 0,
        }
    }

    /// The same on other buffers.
    pub fn on<C: Clone>(self, buffers: [&C; 4]) -> Step<C> {
        let Self { kernel, points, field, geometry, own, bytes, layers, first_record, .. } = self;
        Step { kernel, points, field, geometry, own, bytes, layers, first_record, buffers: buffers.map(C::clone) }
    }

    /// With this many words read and written.
    pub fn moving(self, words: usize) -> Self {
        Self { bytes: 4 * words as u64, ..self }
    }
}
