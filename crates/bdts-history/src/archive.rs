//! Lossless-backed compaction.

use std::collections::BTreeMap;
use std::error::Error;

use crate::select::select;
use crate::{BudgetedHistory, Compaction, Epoch, HistoryError, Item, item};

/// Cold storage for the items that compactions of one history drop or cut.
pub trait Archive {
    /// A short name that finds this archive again. It goes in the summary, and must never change.
    fn reference(&self) -> String;

    /// Adds whole items: all of them, or on an error none.
    fn store(&mut self, items: &[Item]) -> Result<(), Box<dyn Error + Send + Sync>>;

    /// Every item that was stored, in any order.
    fn load(&self) -> Result<Vec<Item>, Box<dyn Error + Send + Sync>>;
}

/// An [`Archive`] in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MemoryArchive {
    pub(crate) reference: String,
    pub(crate) items: Vec<Item>,
}

impl MemoryArchive {
    /// An empty archive of that name.
    pub fn new(reference: impl Into<String>) -> Self {
        Self { reference: reference.into(), items: Vec::new() }
    }

    /// What it holds, in the order of arrival.
    pub fn items(&self) -> &[Item] {
        &self.items
    }
}

impl Archive for MemoryArchive {
    fn reference(&self) -> String {
        self.reference.clone()
    }

    fn store(&mut self, items: &[Item]) -> Result<(), Box<dyn Error + Send + Sync>> {
        if let Some(item) = items.iter().find(|item| item.is_truncated) {
            return Err(format!("item {} is truncated", item.position).into());
        }
        self.items.extend_from_slice(items);
        Ok(())
    }

    fn load(&self) -> Result<Vec<Item>, Box<dyn Error + Send + Sync>> {
        Ok(self.items.clone())
    }
}

impl BudgetedHistory {
    /// As [`compact`](Self::compact), but first stores the original of each item that is dropped or
    /// cut, once, and ends the summary with the archive's reference. From then on the history can
    /// be compacted only into this archive.
    ///
    /// ```
    /// use bdts_budget::BudgetPolicy;
    /// use bdts_history::{BudgetedHistory, Compaction, MemoryArchive};
    ///
    /// let mut history = BudgetedHistory::from_iter((0..9).map(|id| (id, "a long step. ".repeat(9))));
    /// let (original, mut archive) = (history.items().to_vec(), MemoryArchive::new("run-7"));
    /// history.compact_into(&Compaction::new(BudgetPolicy::bytes(200)), &mut archive)?;
    /// assert_eq!(history.summary(), Some("[archived in run-7]"));
    /// assert_eq!(history.replay(&archive)?, original);
    /// # Ok::<(), bdts_history::HistoryError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the cost function or the archive fails, the history has another archive, or a charged
    /// summary has no room for the reference. Nothing changes then.
    pub fn compact_into(
        &mut self,
        compaction: &Compaction<'_>,
        archive: &mut dyn Archive,
    ) -> Result<Epoch, HistoryError> {
        let reference = archive.reference();
        self.check_archive(Some(&reference))?;
        let replacement = select(self, compaction, Some(&reference))?;

        // An item that is already truncated had its original stored when it was cut.
        let stays_whole = |old: &Item| {
            item::find(&replacement.items, old.position)
                .is_some_and(|at| !replacement.items[at].is_truncated)
        };
        let leaving: Vec<_> = self
            .items
            .iter()
            .filter(|old| !old.is_truncated && !stays_whole(old))
            .cloned()
            .collect();
        if !leaving.is_empty() {
            archive.store(&leaving).map_err(HistoryError::Archive)?;
        }
        self.archive = Some(reference);
        Ok(self.replace(replacement))
    }

    /// Every item that was ever appended, whole and in order. O(n log n).
    ///
    /// # Errors
    ///
    /// If the archive fails or isn't this history's, or an item was lost before it was in use.
    pub fn replay(&self, archive: &dyn Archive) -> Result<Vec<Item>, HistoryError> {
        self.check_archive(Some(&archive.reference()))?;
        let mut whole = BTreeMap::new();
        for item in archive
            .load()
            .map_err(HistoryError::Archive)?
            .into_iter()
            .chain(self.items.iter().cloned())
        {
            let position = item.position;
            // A program that stopped between archiving and saving its history stores items again.
            if position >= self.appended
                || !item.is_truncated
                    && *whole.entry(position).or_insert_with(|| item.clone()) != item
            {
                return Err(HistoryError::ForeignItem { position });
            }
        }
        (0..self.appended)
            .map(|position| whole.remove(&position).ok_or(HistoryError::Lost { position }))
            .collect()
    }

    pub(crate) fn check_archive(&self, given: Option<&str>) -> Result<(), HistoryError> {
        match &self.archive {
            Some(reference) if Some(&**reference) != given => {
                Err(HistoryError::WrongArchive { reference: reference.clone() })
            }
            _ => Ok(()),
        }
    }
}
