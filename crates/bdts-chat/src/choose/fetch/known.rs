//! The additions of the last view, which the next one most likely has too.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Addition;
use crate::Warning;
use crate::halt::Halt;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Fetched {
    /// The additions that were made for each opening, by that opening's digest.
    openings: RefCell<BTreeMap<u64, OfOpening>>,
    #[serde(skip)]
    has_news: Cell<bool>,
    /// The failures of the caller's ranking that no view has reported yet.
    #[serde(skip)]
    pub(crate) warnings: RefCell<Vec<Warning>>,
}

#[derive(Default, Serialize, Deserialize)]
struct OfOpening {
    /// By the position at which each group ends: the room that its addition was given, and that addition.
    additions: BTreeMap<usize, (usize, Arc<Addition>)>,
    #[serde(skip)]
    is_used: bool,
}

impl Fetched {
    pub(super) fn get_or_make(
        &self,
        opening: u64,
        (end, room): (usize, usize),
        make: impl FnOnce() -> Result<Addition, Halt>,
    ) -> Result<Arc<Addition>, Halt> {
        let mut openings = self.openings.borrow_mut();
        let own = openings.entry(opening).or_default();
        own.is_used = true;
        if let Some((_, known)) = own.additions.get(&end).filter(|it| it.0 == room) {
            return Ok(Arc::clone(known));
        }
        let addition = Arc::new(make()?);
        own.additions.insert(end, (room, Arc::clone(&addition)));
        self.has_news.set(true);
        Ok(addition)
    }

    /// Whether any addition had to be made.
    pub(crate) fn has_news(&self) -> bool {
        self.has_news.get()
    }

    /// Forgets the openings that no view has used since the last call. It is called after each view.
    pub(crate) fn sweep(&self) {
        self.openings.borrow_mut().retain(|_, it| std::mem::take(&mut it.is_used));
        self.warnings.take();
    }
}
