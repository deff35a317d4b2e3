//! A compactor with its tokenizers and its format, and the calls that keep no state.

use std::borrow::Cow;

use bdts::chat::{Effect, Format, Policy, Thinking};
use bdts::{Compactor, Request, Tokenizer};
use bdts_cli::Explaining;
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

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings {
    format: Option<String>,
    policy: String,
    thinking: String,
    exempt_tools: Vec<String>,
    reading_tools: Vec<String>,
    writing_tools: Vec<String>,
    summary: Option<String>,
    summary_limit: Option<usize>,
}

#[pymethods]
impl Options {
    #[new]
    fn new(budget: usize, tokenizers: &Tokenizers, settings: Settings) -> PyResult<Self> {
        let policies = [("agent", Policy::Agent), ("suffix", Policy::Suffix)];
        let ways = [("auto", Thinking::Auto), ("keep", Thinking::Keep), ("drop", Thinking::Drop)];
        let mut compactor = Compactor::new(budget)
            .policy(one_of("policy", &settings.policy, &policies)?)
            .thinking(one_of("thinking", &settings.thinking, &ways)?);
        compactor = settings.exempt_tools.into_iter().fold(compactor, Compactor::exempt_tool);
        for (names, effect) in
            [(settings.reading_tools, Effect::Reads), (settings.writing_tools, Effect::Writes)]
        {
            compactor = names.into_iter().fold(compactor, |it, name| it.tool_effect(name, effect));
        }
        compactor = settings.summary.into_iter().fold(compactor, Compactor::summary);
        compactor = settings.summary_limit.into_iter().fold(compactor, Compactor::summary_limit);
        let format = settings.format.as_deref().map(format_named).transpose()?;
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

fn one_of<T: Copy>(option: &str, given: &str, all: &[(impl AsRef<str>, T)]) -> PyResult<T> {
    all.iter().find(|it| it.0.as_ref() == given).map(|it| it.1).ok_or_else(|| {
        let names: Vec<_> = all.iter().map(|it| it.0.as_ref()).collect();
        bad_input(format_args!("{option} must be one of {names:?}, not {given:?}"))
    })
}
