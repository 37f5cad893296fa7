//! The native part of the Python package. The Python part has already converted the operands to one type and layout.

mod algebra;
mod engine;
mod integers;
mod operations;
mod process;
mod resident;
mod rns;
mod runner;
mod sums;
mod terms;

use pyo3::prelude::*;
use pyo3::types::PyDict;

#[pyfunction]
fn devices(py: Python<'_>) -> PyResult<Vec<Bound<'_, PyDict>>> {
    let describe = |device: polymul::DeviceInfo| {
        let fields = PyDict::new(py);
        fields.set_item("name", device.name)?;
        fields.set_item("api", device.api)?;
        fields.set_item("kind", device.kind)?;
        fields.set_item("driver", device.driver)?;
        fields.set_item("software", device.software)?;
        fields.set_item("max_binding_bytes", device.max_binding_bytes)?;
        Ok(fields)
    };
    let found = if process::is_forked() { Vec::new() } else { py.detach(polymul::devices) };
    found.into_iter().map(describe).collect()
}

#[pyfunction]
fn field_modulus<'py>(py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
    integers::to_python(py, &polymul::field_modulus(name).map_err(runner::exception)?.into())
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    // Rayon's threads would set this up on first use, behind a lock that a fork must not find held.
    crossbeam_epoch::default_collector();
    process::note_import();
    terms::warm_up(module.py())?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<engine::Engine>()?;
    module.add_class::<sums::Prepared>()?;
    module.add_class::<algebra::Modulo>()?;
    module.add_class::<resident::Resident>()?;
    module.add_function(wrap_pyfunction!(field_modulus, module)?)?;
    module.add_function(wrap_pyfunction!(devices, module)?)
}
