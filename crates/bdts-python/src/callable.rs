//! A Python callable as a tokenizer.

use bdts::CostFn;
use bdts::budget::CostError;
use pyo3::exceptions::{PyException, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};

use crate::failure::raised;

pub(crate) struct Callable(pub(crate) Py<PyAny>);

impl Callable {
    fn call(&self, py: Python<'_>, text: &str) -> PyResult<usize> {
        let result = self.0.bind(py).call1((text,))?;
        // Not anything with a length: a `transformers` tokenizer returns a mapping of two lists.
        if result.is_instance_of::<PyList>() || result.is_instance_of::<PyTuple>() {
            return result.len();
        }
        // No real count is larger, and sums of these can't overflow.
        result.extract::<u32>().map(|count| count as usize).map_err(|_: PyErr| {
            let kind = result.get_type();
            PyTypeError::new_err(format!(
                "it must return a count below 2**32 or a list of tokens, and gave a {kind}"
            ))
        })
    }
}

impl CostFn for Callable {
    fn cost(&self, text: &str) -> Result<usize, CostError> {
        let count = |py: Python<'_>| {
            py.check_signals()?;
            self.call(py, text).map_err(|cause| {
                if !cause.is_instance_of::<PyException>(py) {
                    return cause;
                }
                let error =
                    raised::TokenizerError::new_err(format!("the tokenizer failed: {cause}"));
                error.set_cause(py, Some(cause));
                error
            })
        };
        Python::try_attach(count)
            .ok_or_else(|| CostError::new("Python is exiting"))?
            .map_err(CostError::new)
    }
}
