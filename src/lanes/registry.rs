//! The lanes that there are, as plain data for the layers that are not generic.

use super::{Arithmetic, Field, Modulus, Node, Sample};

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

/// Declares [`Prime`] and [`with_field`]. `$d` is a dollar sign, for the inner macro.
macro_rules! prime_lanes {
    ($d:tt $($field:ident: $shader:literal,)*) => {
        /// The field of a prime lane.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Prime {
            $($field(super::$field),)*
        }

        impl Prime {
            /// The shaders of each, with the bits that its primes may have.
            pub const LANES: &[(ShaderLane, u32)] =
                &[$((shader_lane!($shader, 4 * super::$field::WIDTH), super::$field::BITS),)*];

            /// The first lane that takes this modulus.
            pub fn new(modulus: &Modulus) -> Option<Self> {
                None$(.or_else(|| modulus.field().map(Self::$field)))*
            }

            pub fn shader(&self) -> ShaderLane {
                match self {
                    $(Self::$field(_) => shader_lane!($shader, 4 * super::$field::WIDTH),)*
                }
            }
        }

        /// Evaluates an expression with a name bound to the [`Field`] of a [`Prime`].
        macro_rules! with_field {
            ($d prime:expr, |$d name:ident| $d body:expr) => {
                match $d prime {
                    $($crate::lanes::Prime::$field($d name) => $d body,)*
                }
            };
        }
        pub(crate) use with_field;
    };
}

// The scalar arithmetic and the WGSL file of each, the cheapest first.
prime_lanes! { $
    Prime30: "prime30",
    Prime32: "prime32",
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
            Self::Prime(prime) => prime.shader().element_bytes as usize / 4,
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
