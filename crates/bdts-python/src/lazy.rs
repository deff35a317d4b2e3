//! Fills, at import, every cell that PyO3 would fill on first use.
//!
//! PyO3 locks such a cell and then waits for the GIL. If another thread forks just then, the child finds
//! the cell locked for ever. So `intern!` and `PyOnceLock` are used here and nowhere else.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{IntoPyDict, PyList, PyMapping, PySequence, PyString, PyType};

use crate::failure::raised;

pub(crate) fn loads<'py>(py: Python<'py>, json: &str) -> PyResult<Bound<'py, PyAny>> {
    static LOADS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    LOADS.import(py, "json", "loads")?.call1((json,))
}

/// Where a pydantic model has the names of its set fields, its fields, and its extra ones.
pub(crate) fn model_attributes(py: Python<'_>) -> [&Bound<'_, PyString>; 3] {
    [
        intern!(py, "__pydantic_fields_set__"),
        intern!(py, "__dict__"),
        intern!(py, "__pydantic_extra__"),
    ]
}

pub(crate) fn fill(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    loads(py, "null")?;
    model_attributes(py);
    raised::import(py);

    // PyO3's own cells: two abstract classes, a length hint and the names of a type,
    let kind = py.get_type::<PySequence>();
    py.get_type::<PyMapping>();
    PyList::empty(py).try_iter()?.size_hint();
    kind.name()?;
    kind.qualname()?;
    kind.module()?;
    // and what it takes to read one of NumPy's booleans, to refuse an argument and to fetch an exception.
    let of_numpy = [("__module__", "numpy")].into_py_dict(py)?;
    let _refused =
        py.get_type::<PyType>().call1(("bool", (), of_numpy))?.call0()?.extract::<bool>();
    let _refused = module.call_method1("dumps", (py.None(), py.None()));
    Ok(())
}
