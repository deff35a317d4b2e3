//! A stored branch that follows a history which a framework owns.

use std::sync::{Arc, Mutex, PoisonError};

use bdts::Request;
use pyo3::prelude::*;
use pyo3::sync::MutexExt;

use crate::failure::Outcome;
use crate::store::Branch;
use crate::work::patiently;

#[pyclass(frozen, module = "bdts._native")]
#[derive(Clone)]
pub(crate) struct Recording(Arc<Mutex<bdts::Recording>>);

#[pymethods]
impl Recording {
    #[new]
    fn new(branch: &Branch) -> Self {
        Self::from(bdts::Recording::new(branch.0.clone()))
    }

    fn branch(&self, py: Python<'_>) -> Branch {
        self.read(py, |recording| Branch(recording.branch().clone()))
    }

    /// How many of the request's messages the branch starts with, and how many it has in all.
    fn overlap(&self, py: Python<'_>, json: String) -> PyResult<(usize, usize)> {
        self.work(py, move |recording| {
            let overlap = recording.overlap(&Request::parse(json)?)?;
            Ok((overlap.shared, overlap.stored))
        })
    }

    fn fork(&self, py: Python<'_>, label: String, length: usize) -> PyResult<Self> {
        self.work(py, move |recording| Ok(recording.fork(&label, length)?.into()))
    }

    /// Returns the branch that now holds the request.
    fn follow(&self, py: Python<'_>, json: String, label: String) -> PyResult<Branch> {
        self.work(py, move |recording| {
            recording.follow(&Request::parse(json)?, &label)?;
            Ok(Branch(recording.branch().clone()))
        })
    }
}

impl Recording {
    pub(crate) fn bytes(&self, py: Python<'_>) -> usize {
        self.read(py, bdts::Recording::bytes)
    }

    fn read<T>(&self, py: Python<'_>, read: impl FnOnce(&bdts::Recording) -> T) -> T {
        read(&self.0.lock_py_attached(py).unwrap_or_else(PoisonError::into_inner))
    }

    fn work<T: Send + 'static>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&mut bdts::Recording) -> Outcome<T> + Send + 'static,
    ) -> PyResult<T> {
        let recording = self.0.clone();
        patiently(py, move || job(&mut recording.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}

impl From<bdts::Recording> for Recording {
    fn from(recording: bdts::Recording) -> Self {
        Self(Arc::new(Mutex::new(recording)))
    }
}
