//! Python's integers of any size.

use polymul::{BigInt, BigUint};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBytes, PyInt};

pub fn from_python(value: &Bound<PyAny>) -> PyResult<BigInt> {
    // The parts of a `Fraction` can be NumPy's integers, which this takes too.
    if let Ok(small) = value.extract::<i64>() {
        return Ok(small.into());
    }
    let value = value.call_method0("__index__")?;
    let bits: usize = value.call_method0("bit_length")?.extract()?;
    let signed = [("signed", true)].into_py_dict(value.py())?;
    let bytes = value.call_method("to_bytes", (bits / 8 + 1, "little"), Some(&signed))?;
    Ok(BigInt::from_signed_bytes_le(bytes.cast::<PyBytes>()?.as_bytes()))
}

pub fn natural(value: &Bound<PyAny>) -> PyResult<BigUint> {
    from_python(value)?.try_into().map_err(|_| PyValueError::new_err("the number is negative"))
}

pub fn to_python<'py>(py: Python<'py>, value: &BigInt) -> PyResult<Bound<'py, PyAny>> {
    if let Ok(small) = i64::try_from(value) {
        return Ok(PyInt::new(py, small).into_any());
    }
    let (bytes, signed) = (PyBytes::new(py, &value.to_signed_bytes_le()), [("signed", true)].into_py_dict(py)?);
    py.get_type::<PyInt>().call_method("from_bytes", (bytes, "little"), Some(&signed))
}
