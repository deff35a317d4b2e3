//! A ranking that the caller supplies, in place of the built-in one.

use std::error::Error;
use std::fmt;
use std::sync::Arc;

type Rank = dyn Fn(&str, &[&str]) -> Result<Vec<f32>, Box<dyn Error + Send + Sync>> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Ranking(pub(crate) Arc<Rank>);

impl Ranking {
    /// A score for each passage, or else the reason why there are none.
    pub(super) fn scores(&self, query: &str, passages: &[&str]) -> Result<Vec<f32>, String> {
        let scores = self.0(query, passages).map_err(|error| error.to_string())?;
        if scores.len() != passages.len() {
            return Err(format!("it gave {} scores for {} passages", scores.len(), passages.len()));
        }
        match scores.iter().position(|it| !it.is_finite()) {
            Some(at) => Err(format!("its score for passage {at} is {}", scores[at])),
            None => Ok(scores),
        }
    }
}

impl fmt::Debug for Ranking {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Ranking")
    }
}
