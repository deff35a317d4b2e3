//! What a framework's integration keeps from one turn of a run to the next, by the run's name.
//!
//! These caches are only used with the GIL held, so a forked child never finds one locked. A copy or
//! a pickle of one is empty.

use bdts::remember::NamedCache;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::recording::Recording;
use crate::view::Checkpoint;

const MOST_CHECKPOINT_BYTES: usize = 32 << 20;
const MOST_RECORDING_BYTES: usize = 256 << 20;

#[pyclass(frozen, module = "bdts._native")]
pub(crate) struct Checkpoints(NamedCache<Checkpoint>);

#[pyclass(frozen, module = "bdts._native")]
pub(crate) struct Recordings(NamedCache<Recording>);

#[pymethods]
impl Checkpoints {
    #[new]
    fn new() -> Self {
        Self(NamedCache::new(MOST_CHECKPOINT_BYTES))
    }

    fn take(&self, name: &str) -> Option<Checkpoint> {
        self.0.take(name)
    }

    fn put(&self, name: &str, checkpoint: &Checkpoint) -> PyResult<()> {
        self.0.put(name, Checkpoint(checkpoint.0.clone()), checkpoint.to_json()?.len());
        Ok(())
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> Bound<'py, PyTuple> {
        PyTuple::empty(py)
    }
}

#[pymethods]
impl Recordings {
    #[new]
    fn new() -> Self {
        Self(NamedCache::new(MOST_RECORDING_BYTES))
    }

    fn take(&self, name: &str) -> Option<Recording> {
        self.0.take(name)
    }

    fn put(&self, py: Python<'_>, name: &str, recording: &Recording) {
        self.0.put(name, recording.clone(), recording.bytes(py));
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> Bound<'py, PyTuple> {
        PyTuple::empty(py)
    }
}
