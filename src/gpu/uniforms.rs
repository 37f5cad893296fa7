//! The uniforms of the kernels. The shaders that declare them say what the fields mean.

use bytemuck::{Pod, Zeroable};

/// The words of any of them, or of a lane's constants.
pub type Uniform = [u32; 40];

/// An element of any lane.
pub type Constant = [u32; 8];

/// The fields of the `View` of shaders/views.wgsl, and a word of padding.
pub type ViewWords = [u32; 8];

pub const BLANK: Uniform = [0; _];

pub fn padded<const N: usize>(value: &impl Pod) -> [u32; N] {
    let (mut words, bytes) = ([0; N], bytemuck::bytes_of(value));
    bytemuck::cast_slice_mut(&mut words)[..bytes.len()].copy_from_slice(bytes);
    words
}

macro_rules! uniforms {
    ($($name:ident { $($field:ident: $type:ty),* })*) => {
        $(
            #[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
            #[repr(C)]
            pub struct $name { $(pub $field: $type),* }
        )*

        /// The name of each, with the names, offsets and sizes of its fields.
        #[cfg(feature = "internals")]
        pub const LAYOUTS: &[(&str, &[(&str, usize, usize)])] =
            &[$((stringify!($name), &[$((stringify!($field), std::mem::offset_of!($name, $field), size_of::<$type>())),*])),*];
    };
}

uniforms! {
    Grid { points: u32, width: u32, height: u32, layers: u32, layer_workgroups: u32, first_record: u32 }
    Field { prime: u32, inverse: u32, radix: u32, radix_squared: u32 }
    PairField { prime: [u32; 2], inverse: [u32; 2], radix: [u32; 2], radix_squared: [u32; 2] }
    OctetField { low: [u32; 4], high: [u32; 4], radix: Constant, negated_inverse: u32 }
    Geometry { log_len: u32, log_leaf: u32, log_stride: u32, direction: u32, root_step: u32, twist: u32, log_order: u32 }
    Operand { first: u32, item_stride: u32, terms: u32, total: u32, width: u32, sign_bit: u32 }
    Factor { is_first: u32, mask: u32 }
    Results { scale: Constant, skip: u32, kept: u32, base: u32, items: u32 }
    Mixture {
        scale: Constant, other_scale: Constant, view: ViewWords, other_view: ViewWords, first: u32, base: u32, pads: u32
    }
    Weighing {
        scale: Constant, weights: [u32; 4], outer: u32, len: u32, inner: u32, strips: u32, set_step: u32, is_weighted: u32
    }
    Contraction { scale: Constant, counts: [u32; 4], steps: [u32; 4], other_steps: [u32; 4], columns: u32, is_weighted: u32 }
    Sampling {
        scale: Constant, non_square: Constant, view: ViewWords, other_view: ViewWords,
        first: u32, base: u32, strip: u32, group: u32, columns: u32, norm_column: u32, parts: u32
    }
    Ends {
        scale: Constant, read: [u32; 4], written: [u32; 4],
        sequences: u32, log_powers: u32, stages: u32, opens: u32, closes: u32
    }
    Lifting { modulus: [u32; 2], negated_inverse: u32, lanes: u32, width: u32, offset: u32, unit: i32, most_dropped: i32 }
}
