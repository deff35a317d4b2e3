//! A compactor with its tokenizers and its format, and the calls that keep no state.

use std::borrow::Cow;

use bdts::chat::{Effect, Format, Policy, Thinking};
use bdts::{Compactor, Request, Tokenizer};
use bdts_cli::Explaining;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::failure::{Outcome, bad_input};
use crate::tokenizers::Tokenizers;

#[pyclass(frozen, module = "bdts._native")]
#[derive(Clone)]
pub(crate) struct Options {
    pub(crate) compactor: Compactor,
    pub(crate) tokenizers: Tokenizers,
    format: Option<Format>,
}

#[pymethods]
impl Options {
    #[new]
    fn new(budget: usize, tokenizers: &Tokenizers, settings: &Bound<'_, PyAny>) -> PyResult<Self> {
        let policies = [("agent", Policy::Agent), ("suffix", Policy::Suffix)];
        let ways = [("auto", Thinking::Auto), ("keep", Thinking::Keep), ("drop", Thinking::Drop)];
        let word = setting::<String>;
        let (names, text) = (setting::<Vec<String>>, setting::<Option<String>>);
        let mut compactor = Compactor::new(budget)
            .policy(one_of("policy", &word(settings, "policy")?, &policies)?)
            .thinking(one_of("thinking", &word(settings, "thinking")?, &ways)?);
        compactor =
            names(settings, "exempt_tools")?.into_iter().fold(compactor, Compactor::exempt_tool);
        for (key, effect) in [("reading_tools", Effect::Reads), ("writing_tools", Effect::Writes)] {
            compactor = names(settings, key)?
                .into_iter()
                .fold(compactor, |it, name| it.tool_effect(name, effect));
        }
        compactor = text(settings, "summary")?.into_iter().fold(compactor, Compactor::summary);
        let limit: Option<usize> = setting(settings, "summary_limit")?;
        compactor = limit.into_iter().fold(compactor, Compactor::summary_limit);
        let format = text(settings, "format")?.as_deref().map(format_named).transpose()?;
        Ok(Self { compactor, tokenizers: tokenizers.clone(), format })
    }

    /// The tokens of a request, and its faults.
    fn count(&self, py: Python<'_>, json: String) -> PyResult<(usize, Vec<String>)> {
        let this = self.clone();
        self.tokenizers.work(py, json.len(), move || {
            let (request, tokenizer) = this.read(&*json)?;
            let faults = request.warnings().iter().take(5).map(ToString::to_string).collect();
            Ok((bdts::count(&request, &tokenizer)?.tokens(), faults))
        })
    }

    /// The view of a request, from JSON to JSON.
    fn compact(&self, py: Python<'_>, json: String) -> PyResult<String> {
        let this = self.clone();
        self.tokenizers.work(py, json.len(), move || {
            let (request, tokenizer) = this.read(&*json)?;
            Ok(this.compactor.compact(&request, &tokenizer)?.into_json())
        })
    }
}

impl Options {
    pub(crate) fn read<'t>(
        &self,
        json: impl Into<Cow<'t, str>>,
    ) -> Outcome<(Request<'t>, Tokenizer)> {
        Ok(self.tokenizers.choice.for_request(parse(json, self.format)?)?)
    }

    /// As JSON, as a table and as a page.
    pub(crate) fn explain(
        &self,
        request: &Request<'_>,
        view: &bdts::View,
        tokenizer: &Tokenizer,
    ) -> Outcome<[String; 3]> {
        let precision = self.tokenizers.choice.precision(request, view.precision());
        let shown = Explaining::new(request, view, self.compactor.budget(), tokenizer, precision)?;
        Ok([shown.json(), shown.table(), shown.html(None)])
    }
}

pub(crate) fn parse<'t>(
    json: impl Into<Cow<'t, str>>,
    format: Option<Format>,
) -> Outcome<Request<'t>> {
    Ok(match format {
        Some(format) => Request::parse_as(json, format),
        None => Request::parse(json),
    }?)
}

pub(crate) fn format_named(name: &str) -> PyResult<Format> {
    let all = [Format::OpenAiChat, Format::OpenAiResponses, Format::Anthropic];
    one_of("format", name, &all.map(|it| (it.to_string(), it)))
}

/// Not `derive(FromPyObject)`, which interns its keys on first use: see `lazy`.
fn setting<T: for<'py> FromPyObjectOwned<'py>>(
    settings: &Bound<'_, PyAny>,
    key: &str,
) -> PyResult<T> {
    let value = settings.get_item(key)?;
    value.extract().map_err(|_| PyTypeError::new_err(format!("{key} can't be {value:?}")))
}

fn one_of<T: Copy>(option: &str, given: &str, all: &[(impl AsRef<str>, T)]) -> PyResult<T> {
    all.iter().find(|it| it.0.as_ref() == given).map(|it| it.1).ok_or_else(|| {
        let names: Vec<_> = all.iter().map(|it| it.0.as_ref()).collect();
        bad_input(format_args!("{option} must be one of {names:?}, not {given:?}"))
    })
}
