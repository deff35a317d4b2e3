//! Picks the tokenizer for each input, from what the user gave and what the input names.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use bdts::chat::Precision;
use bdts::tokenize::LoadError;
use bdts::{CostFn, Request, Tokenizer};

/// A dataset may name any number of models.
const MOST_LOADED: usize = 64;

/// A tokenizer and a model, either of which may be left to the input.
#[derive(Debug)]
pub struct Choice {
    given: Option<Tokenizer>,
    model: Option<String>,
    loaded: Mutex<HashMap<(Option<String>, bool), Tokenizer>>,
}

impl Choice {
    /// Loads nothing yet.
    pub fn new(given: Option<Tokenizer>, model: Option<String>) -> Self {
        Self { given, model, loaded: Mutex::default() }
    }

    pub(crate) fn named(tokenizer: Option<&str>, model: Option<&str>) -> Result<Self, LoadError> {
        Ok(Self::new(tokenizer.map(Tokenizer::load).transpose()?, model.map(Into::into)))
    }

    pub(crate) fn given(&self) -> Option<&Tokenizer> {
        self.given.as_ref()
    }

    /// The tokenizer for input that is no request.
    pub fn for_text(&self) -> Result<Tokenizer, LoadError> {
        let load = || match &self.model {
            Some(model) => Tokenizer::for_model(model),
            None => Tokenizer::load("o200k_base"),
        };
        self.given.clone().map_or_else(|| self.remembered((self.model.clone(), false), load), Ok)
    }

    /// The request with the model that was asked for, and its tokenizer.
    pub fn for_request<'t>(
        &self,
        mut request: Request<'t>,
    ) -> Result<(Request<'t>, Tokenizer), LoadError> {
        let implied =
            self.given.as_ref().and_then(Tokenizer::model).filter(|_| request.model().is_none());
        if let Some(model) = self.model.as_deref().or(implied) {
            request = request.with_model(model);
        }
        let tokenizer = self.given.clone().map_or_else(|| self.own_tokenizer(&request), Ok)?;
        Ok((request, tokenizer))
    }

    /// A count is exact only under the model's own tokenizer, which the library can't know.
    pub fn precision(&self, request: &Request<'_>, claimed: Precision) -> Precision {
        let is_own =
            |given: &Tokenizer| self.own_tokenizer(request).is_ok_and(|own| own.id() == given.id());
        match &self.given {
            Some(given) if claimed == Precision::Exact && !is_own(given) => Precision::Estimate,
            _ => claimed,
        }
    }

    fn own_tokenizer(&self, request: &Request<'_>) -> Result<Tokenizer, LoadError> {
        let key = (request.model().map(str::to_owned), request.resolved_model().vendor().is_some());
        self.remembered(key, || bdts::tokenizer_for(request))
    }

    fn remembered(
        &self,
        key: (Option<String>, bool),
        load: impl FnOnce() -> Result<Tokenizer, LoadError>,
    ) -> Result<Tokenizer, LoadError> {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(tokenizer) = loaded.get(&key) {
            return Ok(tokenizer.clone());
        } else if loaded.len() == MOST_LOADED {
            loaded.clear();
        }
        Ok(loaded.entry(key).or_insert(load()?).clone())
    }
}
