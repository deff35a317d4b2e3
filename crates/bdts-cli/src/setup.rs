//! Turns flags into a parsed request and its tokenizer.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use bdts::chat::{self, Precision};
use bdts::{CostFn, Request, Tokenizer};

use crate::args::{Format, Reading, Source};
use crate::failure::Failure;

/// A dataset may name any number of models.
const MOST_LOADED: usize = 64;
const LARGE_FILE: u64 = 1 << 20;
const OTHER_SHAPES: &str =
    "for one conversation to a line use --dataset, and for a log --format lines";

pub(crate) struct Setup<'a> {
    reading: Option<&'a Reading>,
    model: Option<&'a str>,
    given: Option<Tokenizer>,
    loaded: Mutex<HashMap<(Option<String>, bool), Tokenizer>>,
}

impl<'a> Setup<'a> {
    pub(crate) fn named(tokenizer: Option<&str>, model: Option<&'a str>) -> Result<Self, Failure> {
        let given = tokenizer.map(Tokenizer::load).transpose()?;
        Ok(Self { reading: None, model, given, loaded: Mutex::default() })
    }

    pub(crate) fn new(source: &Source, reading: Option<&'a Reading>) -> Result<Self, Failure> {
        let this =
            Self::named(source.tokenizer.as_deref(), reading.and_then(|it| it.model.as_deref()))?;
        let size =
            source.file.as_ref().and_then(|path| path.metadata().ok()).map_or(0, |it| it.len());
        if size >= LARGE_FILE {
            // The likeliest tokenizer unpacks its tables while the file is read. A failure shows on real use.
            let likely = this.given.clone();
            let unpack = move || {
                likely.or_else(|| Tokenizer::load("o200k_base").ok()).map(|it| it.cost("").ok())
            };
            let _ = std::thread::Builder::new().spawn(unpack);
        }
        Ok(Self { reading, ..this })
    }

    /// The tokenizer for input that names no model.
    pub(crate) fn tokenizer(&self) -> Result<Tokenizer, Failure> {
        Ok(match (&self.given, self.model) {
            (Some(given), _) => given.clone(),
            (None, Some(model)) => Tokenizer::for_model(model)?,
            (None, None) => Tokenizer::load("o200k_base")?,
        })
    }

    pub(crate) fn request<'t>(&self, json: &'t str) -> Result<(Request<'t>, Tokenizer), Failure> {
        let request = match self.reading.and_then(|reading| reading.format) {
            Some(Format::OpenaiChat) => Request::parse_as(json, chat::Format::OpenAiChat),
            Some(Format::OpenaiResponses) => Request::parse_as(json, chat::Format::OpenAiResponses),
            Some(Format::Anthropic) => Request::parse_as(json, chat::Format::Anthropic),
            _ => Request::parse(json),
        }
        .map_err(|error| match error {
            chat::Error::Json(_)
                if json.trim().contains('\n')
                    && self.reading.is_some_and(|it| it.format.is_none()) =>
            {
                Failure::input(format_args!("{error}\n{OTHER_SHAPES}"))
            }
            _ => error.into(),
        })?;
        self.priced(request)
    }

    /// The request with the model that the flags ask for, and its tokenizer.
    pub(crate) fn priced<'t>(
        &self,
        mut request: Request<'t>,
    ) -> Result<(Request<'t>, Tokenizer), Failure> {
        let implied =
            self.given.as_ref().and_then(Tokenizer::model).filter(|_| request.model().is_none());
        if let Some(model) = self.model.or(implied) {
            request = request.with_model(model);
        }
        let tokenizer = self.given.clone().map_or_else(|| self.own_tokenizer(&request), Ok)?;
        Ok((request, tokenizer))
    }

    /// A count is exact only under the model's own tokenizer, which the library can't know.
    pub(crate) fn precision(&self, request: &Request<'_>, claimed: Precision) -> Precision {
        let is_own =
            |given: &Tokenizer| self.own_tokenizer(request).is_ok_and(|own| own.id() == given.id());
        match &self.given {
            Some(given) if claimed == Precision::Exact && !is_own(given) => Precision::Estimate,
            _ => claimed,
        }
    }

    fn own_tokenizer(&self, request: &Request<'_>) -> Result<Tokenizer, Failure> {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (request.model().map(str::to_owned), request.is_shaped_for_claude());
        if let Some(tokenizer) = loaded.get(&key) {
            return Ok(tokenizer.clone());
        } else if loaded.len() == MOST_LOADED {
            loaded.clear();
        }
        Ok(loaded.entry(key).or_insert(bdts::tokenizer_for(request)?).clone())
    }
}
