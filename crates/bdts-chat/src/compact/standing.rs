//! What a checkpoint means for the history at hand.

use bdts_budget::CostError;
use bdts_history::CompactionWindow;

use super::checkpoint::{Checkpoint, Cut, Fingerprint, Notes, State};
use crate::Warning;
use crate::price::Meter;

#[derive(Clone, Default)]
pub(super) struct Standing {
    budget: usize,
    /// The last view's. `None` if that view is the start of this history.
    cut: Option<Cut>,
    window: CompactionWindow,
    /// What the provider counted, less what we did.
    correction: Option<i128>,
    is_corrected: bool,
    /// Someone else writes the summary, and shouldn't be asked for one message twice.
    pub(super) has_author: bool,
    pub(super) notes: Option<Notes>,
    pub(super) warnings: Vec<Warning>,
}

impl Standing {
    pub(super) fn new(
        meter: &Meter<'_>,
        budget: usize,
        has_author: bool,
    ) -> Result<Self, CostError> {
        let mut this = Self { budget, has_author, ..Self::default() };
        let Some(Checkpoint(last)) = &meter.request.checkpoint else { return Ok(this) };
        let is_history = last.history.starts(meter.request);
        // A view with nothing dropped can have its history's fingerprint, but not its cost.
        let may_be_view =
            last.cut.is_some() && (!is_history || last.messages == last.history.messages);
        let is_view = may_be_view
            && last.messages <= meter.request.layout.messages.len()
            && meter.request_within(last.messages, last.counted)? == Some(last.counted);
        if !is_history && !is_view {
            this.warnings.push(Warning::StaleCheckpoint);
            return Ok(this);
        }

        this.window = last.window;
        if !is_view {
            this.notes.clone_from(&last.notes);
            this.has_author |= this.notes.is_some();
            if last.budget != budget && last.cut.is_some() {
                this.window.advance();
                return Ok(this);
            }
            this.cut = last.cut;
        }
        let mut size = last.window.prefill();
        match last.reported {
            // Cached tokens left out, or a total over many requests.
            Some(reported)
                if reported < last.counted / 2
                    || reported > budget.max(last.counted.saturating_mul(2)) =>
            {
                this.warnings.push(Warning::ImplausibleUsage { reported, counted: last.counted });
            }
            reported => size = reported.or(size),
        }
        let size = size.filter(|_| last.cost == identity(meter));
        this.correction = size.map(|size| size as i128 - last.counted as i128);
        this.is_corrected = last.is_corrected || this.correction.is_some();
        Ok(this)
    }

    /// What the input may cost by our count and be left alone. Reports may have ruled that out.
    pub(super) fn unchanged_budget(&self) -> Option<usize> {
        match self.cut {
            None => Some(self.corrected_budget()),
            Some(_) => (!self.is_corrected).then_some(self.budget),
        }
    }

    /// What a view with this cut may cost by our count.
    pub(super) fn budget_for(&self, cut: &Cut) -> usize {
        if self.continues(Some(cut)) { self.corrected_budget() } else { self.new_budget() }
    }

    /// For a new window, to which an overestimate doesn't carry over. An underestimate does.
    pub(super) fn new_budget(&self) -> usize {
        self.budget.min(self.corrected_budget())
    }

    pub(super) fn widest_budget(&self) -> usize {
        self.budget.max(self.corrected_budget())
    }

    /// The cut that the next must not go back behind. With neither reports nor an author there is
    /// none, so that a checkpoint then makes no difference.
    pub(super) fn floor(&self) -> Option<&Cut> {
        self.cut.as_ref().filter(|_| self.is_corrected || self.has_author)
    }

    /// The checkpoint of a view, and the view's size as corrected.
    pub(super) fn after(
        &self,
        meter: &Meter<'_>,
        cut: Option<Cut>,
        messages: usize,
        counted: usize,
    ) -> (Checkpoint, usize) {
        let mut window = self.window;
        if !self.continues(cut.as_ref()) {
            window.advance();
        }
        let correction = self.correction.filter(|&it| it > 0 || self.continues(cut.as_ref()));
        let corrected = shifted(counted, correction.unwrap_or(0));
        if correction.is_some() || window.prefill().is_some() {
            window.set_prefill(corrected);
        }
        let (history, notes) = (Fingerprint::of(meter.request), self.notes.clone());
        let (budget, is_corrected, cost) = (self.budget, self.is_corrected, identity(meter));
        let state = State {
            history,
            budget,
            cut,
            messages,
            counted,
            cost,
            reported: None,
            window,
            is_corrected,
            notes,
        };
        (Checkpoint(state), corrected.min(budget))
    }

    /// Whether a view with this cut starts with the last one.
    pub(super) fn continues(&self, cut: Option<&Cut>) -> bool {
        self.cut.as_ref() == cut && cut.is_none_or(|cut| cut.opening.is_some())
    }

    fn corrected_budget(&self) -> usize {
        shifted(self.budget, -self.correction.unwrap_or(0))
    }
}

fn shifted(tokens: usize, by: i128) -> usize {
    (tokens as i128 + by).max(0).try_into().unwrap_or(usize::MAX)
}

fn identity(meter: &Meter<'_>) -> Option<String> {
    meter.cost.id().map(|id| id.to_string())
}
