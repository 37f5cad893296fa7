//! The coefficient types, and their conversion to and from NumPy arrays.

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArray, PyUntypedArrayMethods};
use polymul::{BigInt, BigRational, BigUint, Coefficient, Complex, Engine, FieldCoefficient, Ring, U256};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::integers::{from_python, natural, to_python};

/// Python integers converted between looks for Ctrl-C.
const SIGNAL_STRIDE: usize = 1 << 12;

pub type Array<'py> = Bound<'py, PyUntypedArray>;

/// What a ring has beside its type.
#[derive(Clone, Default)]
pub struct Rules {
    pub modulus: Option<BigUint>,
    pub exact: bool,
    /// Whether objects are fractions rather than integers.
    pub rational: bool,
    /// The terms of the polynomial of an extension field, whose prime is the modulus.
    pub field: Option<Vec<i128>>,
    /// The primes of a residue number system, in place of a modulus.
    pub moduli: Option<Vec<u64>>,
}

impl FromPyObject<'_, '_> for Rules {
    type Error = PyErr;

    fn extract(rules: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let (modulus, exact, rational, field, moduli): (Option<Bound<PyAny>>, _, _, Option<Vec<u64>>, _) =
            rules.extract()?;
        let field = field.map(|terms| terms.into_iter().map(i128::from).collect());
        Ok(Self { modulus: modulus.as_ref().map(natural).transpose()?, exact, rational, field, moduli })
    }
}

pub trait Term: Coefficient {
    /// Lends the values in row-major order, in place unless they are Python objects.
    fn lend<R>(array: &Array, borrower: impl FnOnce(&[Self]) -> PyResult<R>) -> PyResult<R>;

    /// Lends an array that is to be written, and has just this type.
    fn lend_mut<R>(_: &Array, _borrower: impl FnOnce(&mut [Self]) -> PyResult<R>) -> PyResult<R> {
        Err(PyValueError::new_err("such terms cannot be written in place"))
    }

    /// A flat array.
    fn into_array(py: Python<'_>, values: Vec<Self>) -> PyResult<Bound<'_, PyAny>>;

    fn ring(engine: &Engine, rules: &Rules) -> polymul::Result<Ring<Self>>;

    fn bytes(values: &[Self]) -> usize {
        size_of_val(values)
    }
}

/// Evaluates `$body` with `$T` as the type of the array's values.
macro_rules! with_term_type {
    ($array:expr, integer $T:ident => $body:expr) => {
        with_term_type!(@integers_and $array, false, $T, $body,)
    };
    ($array:expr, $rules:expr, $T:ident => $body:expr) => {
        with_term_type!(@integers_and $array, $rules.rational, $T, $body, (b'O', _, true) polymul::BigRational,
            (b'f', 4, _) f32, (b'f', 8, _) f64, (b'c', 8, _) polymul::Complex<f32>, (b'c', 16, _) polymul::Complex<f64>)
    };
    (@integers_and $array:expr, $rational:expr, $T:ident, $body:expr, $($others:tt)*) => {
        with_term_type!(@cases $array, $rational, $T, $body,
            (b'u', 4, _) u32, (b'u', 8, _) u64, (b'i', 8, _) i64, (b'V', 32, _) polymul::U256, (b'O', _, false) polymul::BigInt, $($others)*)
    };
    (@cases $array:expr, $rational:expr, $T:ident, $body:expr, $($code:tt $type:ty),* $(,)?) => {{
        use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
        let dtype = $array.dtype();
        match (dtype.kind(), dtype.itemsize(), $rational) {
            $($code => {
                type $T = $type;
                $body
            })*
            _ => Err(pyo3::exceptions::PyTypeError::new_err(format!("{dtype} is not a type to compute in"))),
        }
    }};
}
pub(crate) use with_term_type;

fn integer_ring<T: polymul::Integer>(engine: &Engine, rules: &Rules) -> polymul::Result<Ring<T>> {
    rules.modulus.as_ref().map_or_else(|| Ok(engine.ring()), |modulus| engine.ring_mod_big(modulus))
}

fn unsigned_ring<T: polymul::Integer + FieldCoefficient>(engine: &Engine, rules: &Rules) -> polymul::Result<Ring<T>> {
    match (&rules.field, rules.modulus.as_ref().map(u64::try_from)) {
        (Some(terms), Some(Ok(p))) => engine.ring_field(p, terms),
        _ => integer_ring(engine, rules),
    }
}

fn divisible_ring<T: Coefficient>(engine: &Engine, rules: &Rules) -> polymul::Result<Ring<T>> {
    match rules.modulus {
        Some(_) => Err(polymul::Error::InvalidArgument("only integers take a modulus".into())),
        None if rules.exact => Ok(engine.ring().exact()),
        None => Ok(engine.ring()),
    }
}

fn row_major<'py, T: numpy::Element>(array: &Array<'py>) -> PyResult<PyReadonlyArrayDyn<'py, T>> {
    if !array.is_c_contiguous() {
        return Err(PyValueError::new_err("the array is not C-contiguous"));
    }
    Ok(array.cast::<numpy::PyArrayDyn<T>>()?.try_readonly()?)
}

macro_rules! machine_terms {
    ($ring:ident: $($type:ty),*) => {$(
        impl Term for $type {
            fn lend<R>(array: &Array, borrower: impl FnOnce(&[Self]) -> PyResult<R>) -> PyResult<R> {
                borrower(row_major(array)?.as_slice()?)
            }

            fn lend_mut<R>(array: &Array, borrower: impl FnOnce(&mut [Self]) -> PyResult<R>) -> PyResult<R> {
                borrower(array.cast::<PyArray1<Self>>()?.try_readwrite()?.as_slice_mut()?)
            }

            fn into_array(py: Python<'_>, values: Vec<Self>) -> PyResult<Bound<'_, PyAny>> {
                Ok(PyArray1::from_vec(py, values).into_any())
            }

            fn ring(engine: &Engine, rules: &Rules) -> polymul::Result<Ring<Self>> {
                $ring(engine, rules)
            }
        }
    )*};
}
machine_terms!(integer_ring: u32, i64);
machine_terms!(unsigned_ring: u64);
machine_terms!(divisible_ring: f32, f64, Complex<f32>, Complex<f64>);

impl Term for BigInt {
    fn lend<R>(array: &Array, borrower: impl FnOnce(&[Self]) -> PyResult<R>) -> PyResult<R> {
        borrower(&convert_all(array.py(), array.getattr("flat")?.try_iter()?, |value| from_python(&value?))?)
    }

    fn into_array(py: Python<'_>, values: Vec<Self>) -> PyResult<Bound<'_, PyAny>> {
        let objects = convert_all(py, values.into_iter(), |value| to_python(py, &value).map(Bound::unbind))?;
        Ok(PyArray1::from_vec(py, objects).into_any())
    }

    fn ring(engine: &Engine, rules: &Rules) -> polymul::Result<Ring<Self>> {
        unsigned_ring(engine, rules)
    }

    /// Every term is lowered to the width of the widest.
    fn bytes(values: &[Self]) -> usize {
        let widest = values.iter().map(|value| value.bits() as usize / 8).max().unwrap_or(0);
        values.len().saturating_mul(size_of::<Self>() + widest)
    }
}

/// To NumPy, each is a value of 32 bytes that has no meaning.
impl Term for U256 {
    fn lend<R>(array: &Array, borrower: impl FnOnce(&[Self]) -> PyResult<R>) -> PyResult<R> {
        let limbs = array.call_method1("reshape", (-1,))?.call_method1("view", ("u8",))?;
        u64::lend(limbs.cast()?, |limbs| borrower(bytemuck::cast_slice(limbs)))
    }

    fn lend_mut<R>(array: &Array, borrower: impl FnOnce(&mut [Self]) -> PyResult<R>) -> PyResult<R> {
        u64::lend_mut(array.call_method1("view", ("u8",))?.cast()?, |limbs| borrower(bytemuck::cast_slice_mut(limbs)))
    }

    fn into_array(py: Python<'_>, values: Vec<Self>) -> PyResult<Bound<'_, PyAny>> {
        u64::into_array(py, bytemuck::cast_vec(values))?.call_method1("view", ("V32",))
    }

    fn ring(engine: &Engine, rules: &Rules) -> polymul::Result<Ring<Self>> {
        unsigned_ring(engine, rules)
    }
}

impl Term for BigRational {
    fn lend<R>(array: &Array, borrower: impl FnOnce(&[Self]) -> PyResult<R>) -> PyResult<R> {
        let convert = |value: Bound<PyAny>| {
            let [numerator, denominator] = ["numerator", "denominator"].map(|part| from_python(&value.getattr(part)?));
            Ok(Self::new_raw(numerator?, denominator?))
        };
        borrower(&convert_all(array.py(), array.getattr("flat")?.try_iter()?, |value| convert(value?))?)
    }

    /// Each is an integer, or a pair of them in lowest terms.
    fn into_array(py: Python<'_>, values: Vec<Self>) -> PyResult<Bound<'_, PyAny>> {
        let convert = |value: Self| match to_python(py, value.numer())? {
            whole if value.is_integer() => Ok(whole.unbind()),
            numerator => Ok(PyTuple::new(py, [numerator, to_python(py, value.denom())?])?.into_any().unbind()),
        };
        Ok(PyArray1::from_vec(py, convert_all(py, values.into_iter(), convert)?).into_any())
    }

    fn ring(engine: &Engine, rules: &Rules) -> polymul::Result<Ring<Self>> {
        divisible_ring(engine, rules)
    }

    /// The common denominator can be as long as all of them.
    fn bytes(_: &[Self]) -> usize {
        usize::MAX
    }
}

fn convert_all<S, T>(
    py: Python<'_>,
    values: impl Iterator<Item = S>,
    convert: impl Fn(S) -> PyResult<T>,
) -> PyResult<Vec<T>> {
    let each = |(index, value): (usize, S)| {
        if index.is_multiple_of(SIGNAL_STRIDE) {
            py.check_signals()?;
        }
        convert(value)
    };
    values.enumerate().map(each).collect()
}

/// rust-numpy fills its tables on first use, under locks that a fork from another thread would leave held in the child.
pub fn warm_up(py: Python<'_>) -> PyResult<()> {
    let array = u32::into_array(py, vec![0])?.cast_into::<PyUntypedArray>()?;
    with_term_type!(array, integer T => T::lend(&array, |_| Ok(())))
}
