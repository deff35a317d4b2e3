//! The pins of one viewer, which hold in its views and are not stored.

use std::sync::{Mutex, PoisonError};

use crate::Branch;
use crate::error::Result;
use crate::rows::Lineage;

/// How many messages are held at once while they are judged.
const PAGE: usize = 1024;

pub(super) type Predicate = dyn Fn(&str) -> bool + Send + Sync;

/// A predicate, and what it has said so far, so that it sees each message once.
pub(super) struct PinRule {
    predicate: Box<Predicate>,
    judged: Mutex<Judged>,
}

#[derive(Default)]
struct Judged {
    /// The trace's revision when the messages were read.
    revision: Option<i64>,
    /// How many of the branch's first messages the predicate has seen.
    len: usize,
    pins: Vec<usize>,
}

impl PinRule {
    pub(super) fn new(predicate: Box<Predicate>) -> Self {
        Self { predicate, judged: Mutex::default() }
    }

    /// The messages of `lineage` that the predicate accepts.
    pub(super) fn pins(
        &self,
        branch: &Branch,
        lineage: &Lineage,
        revision: Option<i64>,
    ) -> Result<Vec<usize>> {
        let mut judged = self.judged.lock().unwrap_or_else(PoisonError::into_inner);
        if judged.revision != revision {
            *judged = Judged { revision, ..Judged::default() };
        }
        while judged.len < lineage.len() {
            let page = judged.len..lineage.len().min(judged.len + PAGE);
            let messages = branch.store.pool.read(|db| lineage.read(db, page.clone()))?;
            let accepted = page.clone().zip(messages).filter(|(_, json)| (self.predicate)(json));
            let accepted: Vec<_> = accepted.map(|(index, _)| index).collect();
            judged.pins.extend(accepted);
            judged.len = page.end;
        }
        // Another thread's view may have seen a longer branch.
        Ok(judged.pins.iter().copied().take_while(|&index| index < lineage.len()).collect())
    }
}
