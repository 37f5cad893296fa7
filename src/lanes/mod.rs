//! A lane is one kind of arithmetic, such as complex floats or the integers modulo a prime of some size. Each has its
//! own value type, ranges and roots of unity. [`registry`] lists the lanes that transforms run in.

mod arithmetic;
mod array;
mod extension;
mod float;
mod full_word;
pub mod lehmer;
mod modulus;
mod node;
mod powers;
mod prime30;
pub mod registry;
mod wide;
mod words;

pub use arithmetic::{Arithmetic, Field, Modular, Montgomery, Roots, inverse_of_odd};
pub(crate) use array::with_array_lane;
pub use array::{AnyTerm, ArrayLane, Storing, any_term, own_term};
pub use extension::{ExtensionField, carryless_product};
pub use float::{Floats, Format, Real, Sample, decompose, exponent_of, nearest_float, times_power_of_two, unit_root};
pub use full_word::{Prime32, Prime64};
pub use modulus::Modulus;
pub use node::Node;
pub use powers::Powers;
pub use prime30::{Factor, Prime30};
pub use registry::{Lane, Prime, ShaderLane, TransformField, kinds};
pub(crate) use registry::{with_field, with_kind, with_lane, with_transform_field};
pub use wide::{Limbs, Odd256, Wide, WideModulus, big_integer};
pub use words::{FixedPoint, Words, add_words, fill_word, needed_words, negate_words};
