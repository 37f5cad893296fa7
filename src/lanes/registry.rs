//! The list of all lanes, as plain data for the layers that are not generic over them.

use super::{Arithmetic, Field, Modulus, Node, Odd256, Sample};

/// A lane's part of the shaders.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ShaderLane {
    pub name: &'static str,
    pub source: &'static str,
    pub element_bytes: u32,
}

impl std::fmt::Debug for ShaderLane {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.name)
    }
}

macro_rules! shader_lane {
    ($name:literal, $bytes:expr) => {
        ShaderLane {
            name: $name,
            source: include_str!(concat!("../../shaders/lanes/", $name, ".wgsl")),
            element_bytes: $bytes as u32,
        }
    };
}

/// Declares [`kinds`], [`Prime`] and the macros that open one. `$d` is a dollar sign, for those macros.
macro_rules! prime_lanes {
    ($d:tt $($kind:ident: $field:ident, $shader:literal, $primes:expr;)*) => {
        /// A type for each prime lane, on which the CPU hangs its kernel. Lanes may share their scalar arithmetic.
        pub mod kinds {
            $(
                #[derive(Clone, Copy, Debug, PartialEq, Eq)]
                pub struct $kind(pub crate::lanes::$field);

                impl std::ops::Deref for $kind {
                    type Target = crate::lanes::$field;
                    #[inline(always)]
                    fn deref(&self) -> &Self::Target {
                        &self.0
                    }
                }
            )*
        }

        /// The field of a prime lane.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Prime {
            $($kind(super::$field),)*
        }

        impl Prime {
            /// The primes that each takes, unless an earlier one does.
            #[cfg(feature = "internals")]
            pub const RANGES: &[std::ops::RangeInclusive<u64>] = &[$($primes),*];

            /// The first lane that takes this modulus.
            pub fn new(modulus: &Modulus) -> Option<Self> {
                let value = u64::try_from(modulus.value()).ok()?;
                $(if ($primes).contains(&value) {
                    return modulus.field().map(Self::$kind);
                })*
                None
            }

            #[inline]
            pub fn shader(&self) -> ShaderLane {
                match self {
                    // Shaders need one bit to spare, where the CPU's kernel needs three.
                    Self::Below64(field) if field.prime() >> 63 == 0 => Self::Below61(*field).shader(),
                    $(Self::$kind(_) => shader_lane!($shader, 4 * super::$field::WIDTH),)*
                }
            }
        }

        /// Evaluates an expression with a name bound to the [`Field`] of a [`Prime`].
        macro_rules! with_field {
            ($d prime:expr, |$d name:ident| $d body:expr) => {
                match $d prime {
                    $($crate::lanes::Prime::$kind($d name) => $d body,)*
                }
            };
        }

        /// The same with the name bound to its type among [`kinds`].
        macro_rules! with_kind {
            ($d prime:expr, |$d name:ident| $d body:expr) => {
                match $d prime {
                    $($crate::lanes::Prime::$kind(field) => {
                        let $d name = $crate::lanes::kinds::$kind(field);
                        $d body
                    })*
                }
            };
        }
        pub(crate) use {with_field, with_kind};
    };
}

const GOLDILOCKS: u64 = u64::MAX - (1 << 32) + 2;

// The scalar arithmetic, the WGSL file and the primes of each, the cheapest first.
prime_lanes! { $
    Below30: Prime30, "below31", 0..=1 << 30;
    Below31: Prime32, "below31", 1 << 30..=1 << 31;
    Below32: Prime32, "below32", 1 << 31..=1 << 32;
    Below50: Prime64, "below63", 1 << 32..=1 << 50;
    Below61: Prime64, "below63", 1 << 50..=1 << 61;
    Goldilocks: Prime64, "goldilocks", GOLDILOCKS..=GOLDILOCKS;
    Below64: Prime64, "below64", 1 << 61..=u64::MAX;
}

/// A field whose transforms run in one lane. Primes above 2^64 multiply faster through the CRT, so their lane has
/// transforms alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransformField {
    Words(Prime),
    Below256(Odd256),
}

/// Evaluates an expression with a name bound to the [`Montgomery`](super::Montgomery) of a [`TransformField`].
macro_rules! with_transform_field {
    ($field:expr, |$name:ident| $body:expr) => {
        match $field {
            $crate::lanes::TransformField::Words(prime) => $crate::lanes::with_field!(prime, |$name| $body),
            $crate::lanes::TransformField::Below256($name) => $body,
        }
    };
}
pub(crate) use with_transform_field;

impl TransformField {
    pub fn shader(&self) -> ShaderLane {
        match self {
            Self::Words(prime) => prime.shader(),
            Self::Below256(_) => shader_lane!("below256", 4 * Odd256::WIDTH),
        }
    }

    /// Words in a residue.
    pub fn width(&self) -> usize {
        self.shader().element_bytes as usize / 4
    }
}

/// What the terms of a transform are. Real terms share the complex lane, two to a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    Floats { double: bool, real: bool },
    Prime(Prime),
}

/// Evaluates an expression with a name bound to the [`Roots`](super::Roots) of a [`Lane`], or one for floats and
/// another for fields.
macro_rules! with_lane {
    ($lane:expr, |$name:ident| $body:expr) => {
        $crate::lanes::with_lane!($lane, |$name| $body, |$name| $body)
    };
    ($lane:expr, |$floats:pat_param| $on_floats:expr, |$field:ident| $on_field:expr) => {{
        use $crate::lanes::{Floats, Lane};
        match $lane {
            Lane::Floats { double: false, real: true } => (|$floats: Floats<f32>| $on_floats)(Floats::default()),
            Lane::Floats { double: true, real: true } => (|$floats: Floats<f64>| $on_floats)(Floats::default()),
            Lane::Floats { double: false, real: false } => {
                (|$floats: Floats<num_complex::Complex<f32>>| $on_floats)(Floats::default())
            }
            Lane::Floats { double: true, real: false } => {
                (|$floats: Floats<num_complex::Complex<f64>>| $on_floats)(Floats::default())
            }
            Lane::Prime(prime) => $crate::lanes::with_field!(prime, |$field| $on_field),
        }
    }};
}
pub(crate) use with_lane;

impl Prime {
    pub fn value(&self) -> u64 {
        with_field!(*self, |field| field.prime())
    }
}

impl ShaderLane {
    pub const COMPLEX: Self = shader_lane!("complex", 8);

    /// Whether its roots of order 16 are powers of two, by which its shaders multiply with shifts.
    pub fn has_shifts(&self) -> bool {
        self.name == "goldilocks"
    }
}

impl Lane {
    pub fn of<T: Sample>() -> Self {
        Self::Floats { double: size_of::<T::Real>() > 4, real: T::PARTS == 1 }
    }

    pub fn prime(&self) -> Option<Prime> {
        if let Self::Prime(prime) = self { Some(*prime) } else { None }
    }

    pub fn is_real(&self) -> bool {
        matches!(self, Self::Floats { real: true, .. })
    }

    /// The lane of its points.
    pub fn of_points(self) -> Self {
        if let Self::Floats { double, .. } = self { Self::Floats { double, real: false } } else { self }
    }

    /// Words in a term.
    #[inline]
    pub fn width(&self) -> usize {
        match *self {
            Self::Floats { double, real } => 1 << (u32::from(double) + u32::from(!real)),
            Self::Prime(prime) => with_field!(prime, |field| size_of_val(&field.root()) / 4),
        }
    }

    /// Roots of unity exist up to order 2 to this power.
    #[inline]
    pub fn max_log_order(&self) -> u32 {
        self.prime().map_or(u64::BITS, |prime| with_field!(prime, |field| field.max_log_order()))
    }

    /// The node for a product in which nothing wraps. Real terms are always modulo x^n + 1.
    pub fn unwrapped_node(&self) -> Node {
        if self.is_real() { Node::NEGACYCLIC } else { Node::CYCLIC }
    }

    /// WGSL has no portable f64.
    pub fn shader(&self) -> Option<ShaderLane> {
        match self {
            Self::Floats { double, .. } => (!double).then_some(ShaderLane::COMPLEX),
            Self::Prime(prime) => Some(prime.shader()),
        }
    }
}
