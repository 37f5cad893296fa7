//! The shaders: which files make each module, and what selects a pipeline.

use bytemuck::{Pod, Zeroable};

/// Mirrors `Params` in shaders/params.wgsl, which describes the fields.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Params {
    pub points: u32,
    pub log_len: u32,
    pub log_leaf: u32,
    pub log_stride: u32,
    pub direction: u32,
    pub root_step: u32,
    pub twist: u32,
    pub log_order: u32,
    pub first: u32,
    pub item_stride: u32,
    pub terms: u32,
    pub total: u32,
    pub width: u32,
    pub sign_weight: u32,
    pub skip: u32,
    pub base: u32,
    pub prime: u32,
    pub prime_inverse: u32,
    pub radix: u32,
    pub radix_squared: u32,
    pub scale: u32,
    pub other_mask: u32,
    pub is_square: u32,
    pub lanes: u32,
}

/// Invocations in a workgroup of every kernel but the fused passes.
pub const PLAIN_INVOCATIONS: u32 = 64;
/// Points that an invocation of a fused pass holds.
pub const POINTS_PER_INVOCATION: u32 = 16;

/// Terms that a workgroup of shaders/sample.wgsl evaluates.
pub const SAMPLE_STRIP: usize = (PLAIN_INVOCATIONS * PLAIN_INVOCATIONS) as usize;

/// What the terms of an operand are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Terms {
    Integers,
    Complex,
    Real,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Module {
    PerStage(Terms),
    Fused(Terms),
    Sample(Terms),
    Crt,
    Linear,
    /// The fused shaders, and a kernel that lists the addresses that they use.
    #[cfg(test)]
    Addresses,
}

macro_rules! shader {
    ($name:literal) => {
        include_str!(concat!("../../shaders/", $name, ".wgsl"))
    };
}

impl Module {
    pub fn source(self, has_u64: bool) -> String {
        let mul_high = if has_u64 { shader!("mul_high_u64") } else { shader!("mul_high_portable") };
        let lane = |terms| match terms {
            Terms::Integers => vec![mul_high, shader!("lane_prime"), shader!("layout"), shader!("terms_prime")],
            Terms::Complex => vec![shader!("lane_complex"), shader!("layout"), shader!("terms_complex")],
            Terms::Real => vec![shader!("lane_complex"), shader!("layout"), shader!("terms_real")],
        };
        let (shared, own) = match self {
            Self::PerStage(terms) => (lane(terms), vec![shader!("per_stage")]),
            Self::Fused(terms) => (lane(terms), vec![shader!("butterflies"), shader!("tile"), shader!("fused")]),
            Self::Sample(terms) => (lane(terms), vec![shader!("sample")]),
            Self::Crt => (vec![mul_high, shader!("lane_prime")], vec![shader!("crt")]),
            Self::Linear => (vec![mul_high, shader!("lane_prime")], vec![shader!("linear")]),
            #[cfg(test)]
            Self::Addresses => {
                return Self::Fused(Terms::Complex).source(false) + include_str!("../tests/addresses.wgsl");
            }
        };
        [vec![shader!("params")], shared, own].concat().join("\n")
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
    pub module: Module,
    pub entry: &'static str,
    pub tile: Option<Tile>,
    /// Whether it reads integers of several words.
    pub wide: bool,
}

impl Kernel {
    /// A kernel without a tile.
    pub fn plain(module: Module, entry: &'static str) -> Self {
        Self { module, entry, tile: None, wide: false }
    }

    /// The values of the module's overrides.
    pub fn constants(&self) -> Vec<(&'static str, f64)> {
        let mut constants = Vec::new();
        if let Module::PerStage(Terms::Integers) | Module::Fused(Terms::Integers) | Module::Sample(Terms::Integers) =
            self.module
        {
            constants.push(("WIDE", u32::from(self.wide)));
        }
        if let Some(tile) = self.tile {
            constants.extend([
                ("STAGES", tile.stages),
                ("LOG_INVOCATIONS", tile.log_invocations),
                ("TWISTED", tile.twisted.into()),
                ("LEAVES", tile.leaves.into()),
                ("REGROUPED", tile.regrouped.into()),
            ]);
        }
        constants.into_iter().map(|(name, value)| (name, value.into())).collect()
    }

    /// Workgroups that cover this many points.
    pub fn workgroups(&self, points: u32) -> u32 {
        points.div_ceil(match self.tile {
            Some(tile) => POINTS_PER_INVOCATION << tile.log_invocations,
            None if self.entry == "stage" => 2 * PLAIN_INVOCATIONS,
            None if self.entry == "evaluate" => SAMPLE_STRIP as u32,
            None => PLAIN_INVOCATIONS,
        })
    }
}
