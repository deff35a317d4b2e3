//! The library's engine, made from Python's values, and the calls that keep no state.

use std::sync::Arc;

use bdts::{CostFn, Options, Tokenizer};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::callable::Callable;
use crate::encode::dumps;
use crate::failure::{Outcome, bad_input};
use crate::work::{briefly, patiently};

/// Less text than this is tokenized in a fraction of a second.
const LONG_TEXT: usize = 8 << 20;
const MOST_FAULTS: usize = 5;

#[pyclass(frozen, from_py_object, module = "bdts._native")]
#[derive(Clone)]
pub(crate) struct Engine {
    pub(crate) inner: bdts::Engine,
    /// The caller's name or callable for the tokenizer, or `None`.
    tokenizer: Arc<Py<PyAny>>,
    /// The caller's ranking, or `None`.
    ranking: Arc<Py<PyAny>>,
    /// Whether its work calls back into Python.
    is_callable: bool,
}

#[pymethods]
impl Engine {
    /// Loads `tokenizer`, or else that of `model`. Either may have to be downloaded.
    #[new]
    fn new(
        tokenizer: Bound<'_, PyAny>,
        model: Option<String>,
        chat_template: Option<String>,
    ) -> PyResult<Self> {
        let (py, is_callable) = (tokenizer.py(), tokenizer.is_callable());
        let options = model.iter().fold(Options::new(), Options::model);
        let options = chat_template.into_iter().fold(options, Options::chat_template);
        let mut inner = briefly(py, || Ok(bdts::Engine::new(options)?))?;
        if is_callable {
            let callable = Callable(tokenizer.clone().unbind());
            inner = inner.with_tokenizer(Tokenizer::custom("a callable", callable));
        } else if let Some(name) = tokenizer.extract::<Option<String>>()? {
            inner = inner.with_tokenizer(patiently(py, move || Ok(Tokenizer::load(&name)?))?);
        } else if model.is_some() {
            let engine = inner.clone();
            patiently(py, move || Ok(engine.text_tokenizer().map(drop)?))?;
        }
        let (tokenizer, ranking) = (Arc::new(tokenizer.unbind()), Arc::new(py.None()));
        Ok(Self { inner, tokenizer, ranking, is_callable })
    }

    /// An engine with the same tokenizer. The keys of `options` are those of [`Options`].
    fn with_options(&self, options: &Bound<'_, PyDict>) -> PyResult<Self> {
        let options = deserialized(options).map_err(|error| blame(options).unwrap_or(error))?;
        let inner = self.inner.with_options(options).map_err(bad_input)?;
        Ok(Self { inner, ..self.clone() })
    }

    /// An engine that has `rank` score the passages for reminders and searches.
    fn with_ranking(&self, rank: Bound<'_, PyAny>) -> Self {
        let callable = Callable(rank.clone().unbind());
        let inner =
            self.inner.clone().with_ranking(move |query, passages| callable.rank(query, passages));
        Self { inner, ranking: Arc::new(rank.unbind()), is_callable: true, ..self.clone() }
    }

    fn count_text(&self, py: Python<'_>, text: String) -> PyResult<usize> {
        let engine = self.inner.clone();
        self.work(py, text.len(), move || Ok(engine.text_tokenizer()?.cost(&text)?))
    }

    fn truncate(&self, py: Python<'_>, text: String) -> PyResult<String> {
        let engine = self.inner.clone();
        self.work(py, text.len(), move || Ok(engine.truncate(&text)?.into_text().into_owned()))
    }

    /// The tokens of a request, and its faults.
    fn count(&self, py: Python<'_>, json: String) -> PyResult<(usize, Vec<String>)> {
        let engine = self.inner.clone();
        self.work(py, json.len(), move || {
            let request = engine.read(&*json)?;
            let faults =
                request.warnings().iter().take(MOST_FAULTS).map(ToString::to_string).collect();
            Ok((engine.count(&request)?.tokens(), faults))
        })
    }

    /// The budget of a request's views.
    fn budget_for(&self, py: Python<'_>, json: String) -> PyResult<usize> {
        let engine = self.inner.clone();
        self.work(py, json.len(), move || Ok(engine.budget_for(&engine.read(&*json)?)?))
    }

    /// The view of a request, from JSON to JSON.
    fn compact(&self, py: Python<'_>, json: String) -> PyResult<String> {
        let engine = self.inner.clone();
        self.work(py, json.len(), move || Ok(engine.compact(&engine.read(&*json)?)?.into_json()))
    }
}

impl Engine {
    /// Runs a job that may tokenize so many bytes. A callable is always called on its caller's thread.
    pub(crate) fn work<T: Send + 'static>(
        &self,
        py: Python<'_>,
        bytes: usize,
        job: impl FnOnce() -> Outcome<T> + Send + 'static,
    ) -> PyResult<T> {
        if self.is_callable || bytes < LONG_TEXT { briefly(py, job) } else { patiently(py, job) }
    }

    /// Python's hash of the tokenizer, or its address if it has no hash.
    pub(crate) fn tokenizer_hash(&self, py: Python<'_>) -> usize {
        let tokenizer = self.tokenizer.bind(py);
        tokenizer.hash().map_or_else(|_| tokenizer.as_ptr().addr(), isize::cast_unsigned)
    }

    /// Whether the two give the same views. Callables are compared as Python compares them, since a
    /// bound method such as `encoding.encode` is a new object each time that it is written.
    pub(crate) fn is_equivalent(&self, py: Python<'_>, other: &Self) -> PyResult<bool> {
        let is_same = |own: &Py<PyAny>, others: &Py<PyAny>| {
            Ok::<_, PyErr>(own.is(others) || own.bind(py).eq(others)?)
        };
        Ok(self.inner.options() == other.inner.options()
            && is_same(&self.tokenizer, &other.tokenizer)?
            && is_same(&self.ranking, &other.ranking)?)
    }
}

fn deserialized(options: &Bound<'_, PyDict>) -> PyResult<Options> {
    serde_json::from_str(&dumps(options, "options")?).map_err(bad_input)
}

/// The error for the first option that is refused on its own, which serde's error doesn't name.
fn blame(options: &Bound<'_, PyDict>) -> Option<PyErr> {
    options.iter().find_map(|(key, value)| {
        let wrong_type = || PyTypeError::new_err(format!("{key} can't be {value:?}"));
        let parsed = dumps(&value, "").ok().and_then(|json| json.parse::<serde_json::Value>().ok());
        let Some(parsed) = parsed else { return Some(wrong_type()) };
        let alone = serde_json::json!({key.to_string(): parsed});
        let cause = serde_json::from_value::<Options>(alone).err()?;
        if value.is_instance_of::<PyString>() || value.is_instance_of::<PyDict>() {
            Some(bad_input(format_args!("{key} can't be {value:?}: {cause}")))
        } else {
            Some(wrong_type())
        }
    })
}
