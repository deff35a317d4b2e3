//! How to count: a tokenizer by name, a Python callable, or whatever each input's model has.

use std::sync::Arc;

use bdts::budget::{CostError, truncate_middle};
use bdts::{CostFn, Tokenizer};
use bdts_cli::{Choice, least_budget};
use pyo3::exceptions::{PyException, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};

use crate::failure::{Outcome, raised};
use crate::work::{briefly, patiently};

/// Less text than this is tokenized in a fraction of a second.
const LONG_TEXT: usize = 8 << 20;

#[pyclass(frozen, module = "bdts._native")]
#[derive(Clone)]
pub(crate) struct Tokenizers {
    pub(crate) choice: Arc<Choice>,
    is_callable: bool,
}

#[pymethods]
impl Tokenizers {
    #[new]
    fn new(
        py: Python<'_>,
        tokenizer: Option<Bound<'_, PyAny>>,
        model: Option<String>,
    ) -> PyResult<Self> {
        let is_callable = tokenizer.as_ref().is_some_and(|it| it.is_callable());
        let given = match tokenizer {
            Some(count) if is_callable => {
                Some(Tokenizer::custom("a callable", Callable(count.unbind())))
            }
            Some(name) => {
                let name: String = name.extract()?;
                Some(patiently(py, move || Ok(Tokenizer::load(&name)?))?)
            }
            None => None,
        };
        let choice = Arc::new(Choice::new(given, model.clone()));
        if model.is_some() {
            // It may have to be downloaded.
            let choice = choice.clone();
            patiently(py, move || Ok(choice.for_text().map(drop)?))?;
        }
        Ok(Self { choice, is_callable })
    }

    fn count(&self, py: Python<'_>, text: String) -> PyResult<usize> {
        let choice = self.choice.clone();
        self.work(py, text.len(), move || Ok(choice.for_text()?.cost(&text)?))
    }

    fn truncate(&self, py: Python<'_>, text: String, budget: usize) -> PyResult<String> {
        let choice = self.choice.clone();
        self.work(py, text.len(), move || {
            let tokenizer = choice.for_text()?;
            let Some(cut) = truncate_middle(&text, budget, &tokenizer)? else {
                let needed = least_budget(&text, &tokenizer)?;
                let message = format!(
                    "a budget of {budget} is too small: this text needs at least {needed} tokens"
                );
                return Err(raised::BudgetTooSmallError::new_err((message, budget, needed)).into());
            };
            Ok(cut.into_text().into_owned())
        })
    }
}

impl Tokenizers {
    /// Runs a job that may tokenize so many bytes. A callable is always called on its caller's thread.
    pub(crate) fn work<T: Send + 'static>(
        &self,
        py: Python<'_>,
        bytes: usize,
        job: impl FnOnce() -> Outcome<T> + Send + 'static,
    ) -> PyResult<T> {
        if self.is_callable || bytes < LONG_TEXT { briefly(py, job) } else { patiently(py, job) }
    }
}

struct Callable(Py<PyAny>);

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
