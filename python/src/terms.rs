//! The coefficient types, and their way from and to NumPy arrays.

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArray, PyUntypedArrayMethods};
use polymul::{BigInt, Coefficient, Complex, Engine, Ring};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBytes, PyInt};

/// Python integers converted between looks for Ctrl-C.
const SIGNAL_STRIDE: usize = 1 << 12;

pub type Array<'py> = Bound<'py, PyUntypedArray>;

pub trait Term: Coefficient {
    /// Lends the values in row-major order, in place unless they are Python objects.
    fn lend<R>(array: &Array, borrower: impl FnOnce(&[Self]) -> PyResult<R>) -> PyResult<R>;

    /// A flat array.
    fn into_array(py: Python<'_>, values: Vec<Self>) -> PyResult<Bound<'_, PyAny>>;

    fn ring(engine: &Engine, modulus: Option<u128>) -> polymul::Result<Ring<Self>>;

    fn bytes(values: &[Self]) -> usize {
        size_of_val(values)
    }
}

/// Evaluates `$body` with `$T` as the type of the array's values.
macro_rules! with_term_type {
    ($array:expr, $T:ident => $body:expr) => {
        with_term_type!(@cases $array, $T, $body,
            (b'u', 4) u32, (b'u', 8) u64, (b'i', 8) i64, (b'O', _) polymul::BigInt,
            (b'f', 4) f32, (b'f', 8) f64, (b'c', 8) polymul::Complex<f32>, (b'c', 16) polymul::Complex<f64>)
    };
    (@cases $array:expr, $T:ident, $body:expr, $($code:tt $type:ty),*) => {{
        use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
        let dtype = $array.dtype();
        match (dtype.kind(), dtype.itemsize()) {
            $($code => {
                type $T = $type;
                $body
            })*
            _ => Err(pyo3::exceptions::PyTypeError::new_err(format!("{dtype} is not a type to compute in"))),
        }
    }};
}
pub(crate) use with_term_type;

fn integer_ring<T: polymul::Integer>(engine: &Engine, modulus: Option<u128>) -> polymul::Result<Ring<T>> {
    modulus.map_or_else(|| Ok(engine.ring()), |modulus| engine.ring_mod(modulus))
}

fn float_ring<T: Coefficient>(engine: &Engine, modulus: Option<u128>) -> polymul::Result<Ring<T>> {
    match modulus {
        Some(_) => Err(polymul::Error::InvalidArgument("floats take no modulus".into())),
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

            fn into_array(py: Python<'_>, values: Vec<Self>) -> PyResult<Bound<'_, PyAny>> {
                Ok(PyArray1::from_vec(py, values).into_any())
            }

            fn ring(engine: &Engine, modulus: Option<u128>) -> polymul::Result<Ring<Self>> {
                $ring(engine, modulus)
            }
        }
    )*};
}
machine_terms!(integer_ring: u32, u64, i64);
machine_terms!(float_ring: f32, f64, Complex<f32>, Complex<f64>);

impl Term for BigInt {
    fn lend<R>(array: &Array, borrower: impl FnOnce(&[Self]) -> PyResult<R>) -> PyResult<R> {
        let py = array.py();
        let signed = [("signed", true)].into_py_dict(py)?;
        let convert = |value: Bound<PyAny>| {
            let value = value.cast_into::<PyInt>()?;
            let bits: usize = value.call_method0("bit_length")?.extract()?;
            if bits < 64 {
                return Ok(value.extract::<i64>()?.into());
            }
            let bytes = value.call_method("to_bytes", (bits / 8 + 1, "little"), Some(&signed))?;
            Ok(Self::from_signed_bytes_le(bytes.cast::<PyBytes>()?.as_bytes()))
        };
        borrower(&convert_all(py, array.getattr("flat")?.try_iter()?, |value| convert(value?))?)
    }

    fn into_array(py: Python<'_>, values: Vec<Self>) -> PyResult<Bound<'_, PyAny>> {
        let signed = [("signed", true)].into_py_dict(py)?;
        let from_bytes = py.get_type::<PyInt>().getattr("from_bytes")?;
        let convert = |value: Self| match i64::try_from(&value) {
            Ok(small) => Ok(PyInt::new(py, small).into_any().unbind()),
            Err(_) => {
                Ok(from_bytes.call((PyBytes::new(py, &value.to_signed_bytes_le()), "little"), Some(&signed))?.unbind())
            }
        };
        Ok(PyArray1::from_vec(py, convert_all(py, values.into_iter(), convert)?).into_any())
    }

    fn ring(engine: &Engine, modulus: Option<u128>) -> polymul::Result<Ring<Self>> {
        integer_ring(engine, modulus)
    }

    /// Every term is lowered to the width of the widest.
    fn bytes(values: &[Self]) -> usize {
        let widest = values.iter().map(|value| value.bits() as usize / 8).max().unwrap_or(0);
        values.len().saturating_mul(size_of::<Self>() + widest)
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
    with_term_type!(array, T => T::lend(&array, |_| Ok(())))
}
