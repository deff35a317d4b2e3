//! Chooses the release of `tokenizers` that runs a definition, and gives it an identity.

use std::sync::OnceLock;

use bdts_budget::{CostError, CostId};
use sha2::{Digest, Sha256};

use super::classic::Classic;
use super::definition::Definition;
use super::fast::{self, Fast};
use crate::LoadError;
use crate::chat::{AddedToken, Boundaries, PromptTokenizer};

/// What we ask of either release of `tokenizers`.
pub(super) trait Release: Send + Sync {
    /// The ids of `text`, with those that the model adds to each sequence.
    fn encode(&self, text: &str) -> Result<Vec<u32>, CostError>;

    /// The tokens of `text`, in which the spelling of a special token is ordinary text.
    fn count_text(&self, text: &str) -> Result<usize, CostError>;

    /// The tokens of `text`, in which each special token is one token.
    fn count_prompt(&self, text: &str) -> Result<usize, CostError>;

    fn sequence_overhead(&self) -> usize;

    /// The added tokens that are found before the text is normalized.
    fn raw_added_tokens(&self) -> Vec<AddedToken>;
}

pub(super) struct Pipeline {
    pub(super) release: Box<dyn Release>,
    pub(super) id: CostId,
    boundaries: OnceLock<Option<Boundaries>>,
}

impl Pipeline {
    /// The definition is read a second time for the classic release. Converting it for the fast
    /// one changes it, and a copy of a large vocabulary would slow every load.
    pub(super) fn new(
        place: &str,
        read: impl Fn() -> Result<Definition, LoadError>,
    ) -> Result<Self, LoadError> {
        let invalid = |reason| LoadError::Invalid { place: place.to_owned(), reason };
        let mut definition = read()?;
        let is_new_format = definition.json["version"] == "2.0";
        let mut id = None;
        let fast = fast::convert(&mut definition).and_then(|conversion| {
            let text = definition.text();
            id = Some(digest(&text, u8::from(conversion.adds_prefix_space)));
            conversion.check()?;
            let text = if definition.add_special_tokens() { definition.text() } else { text };
            Fast::new(&text, conversion.adds_prefix_space)
        });
        drop(definition);

        let (release, id): (Box<dyn Release>, _) = match (fast, id) {
            (Ok(fast), Some(id)) => (Box::new(fast), id),
            (Err(reason), _) if is_new_format => return Err(invalid(reason)),
            (_, id) => {
                let mut definition = read()?;
                let id = id.unwrap_or_else(|| digest(&definition.text(), UNCONVERTED));
                (Box::new(Classic::new(definition).map_err(invalid)?), id)
            }
        };
        Ok(Self { release, id, boundaries: OnceLock::new() })
    }
}

/// Sets a digest of a definition as it was read apart from those of converted ones.
const UNCONVERTED: u8 = 2;

fn digest(json: &str, variant: u8) -> CostId {
    CostId::new(format!(
        "hf:{:x}",
        Sha256::new_with_prefix(json).chain_update([variant]).finalize()
    ))
}

impl PromptTokenizer for Pipeline {
    fn count_prompt(&self, text: &str) -> Result<usize, CostError> {
        self.release.count_prompt(text)
    }

    fn boundaries(&self) -> Option<&Boundaries> {
        self.boundaries.get_or_init(|| Boundaries::new(&self.release.raw_added_tokens())).as_ref()
    }
}
