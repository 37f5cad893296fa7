//! Chooses the coefficient type to compute in.

use polymul::files::{Kind, Modulus, Operand, Precision, Want};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    Residues32,
    Residues64,
    WideResidues,
    I64,
    I128,
    Big,
    Rational,
    /// Fractions, whose result is rounded to f64.
    Rounded,
    F32,
    F64,
    ComplexF32,
    ComplexF64,
}

impl Domain {
    pub fn residues(modulus: &Modulus) -> Self {
        modulus
            .narrow
            .map_or(Self::WideResidues, |narrow| if narrow <= 1 << 32 { Self::Residues32 } else { Self::Residues64 })
    }

    /// The narrowest integers that hold every magnitude below 2^`bits`.
    pub fn integers(bits: u64) -> Self {
        match bits {
            ..64 => Self::I64,
            64..128 => Self::I128,
            _ => Self::Big,
        }
    }

    /// Integers become f64.
    pub fn floats(kind: Kind) -> Self {
        match (kind.precision == Precision::Single, kind.complex) {
            (true, false) => Self::F32,
            (true, true) => Self::ComplexF32,
            (false, false) => Self::F64,
            (false, true) => Self::ComplexF64,
        }
    }
}

/// The kind that holds every operand. As in NumPy, arrays of wide integers make f64 of f32. So do fractions, where
/// their result is f64.
pub fn common_kind<'a>(operands: impl Iterator<Item = &'a Operand> + Clone, want: Want) -> Kind {
    let is_wide = |operand: &Operand| {
        operand.has_wide_integers() || (want == Want::Any && operand.kind().precision == Precision::Rational)
    };
    let precision = match operands.clone().map(|operand| operand.kind().precision).max() {
        Some(Precision::Single) if operands.clone().any(is_wide) => Precision::Double,
        widest => widest.unwrap_or(Precision::Integer),
    };
    Kind { precision, complex: operands.into_iter().any(|operand| operand.kind().complex) }
}
