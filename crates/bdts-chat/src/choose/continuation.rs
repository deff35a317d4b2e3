//! How this view goes on from the last one, as far as a checkpoint tells of that.
//!
//! A checkpoint brings the last cut, the text of the caller's summariser, and the usage that the
//! provider reported. The report corrects our count, and so the budget that a policy works to.

use bdts_history::CompactionWindow;

use super::Baseline;
use crate::Warning;
use crate::checkpoint::{Checkpoint, Cut, Notes, State};
use crate::halt::Halt;
use crate::price::Meter;
use crate::read::Unread;

#[derive(Clone, Default)]
pub(crate) struct Continuation {
    budget: usize,
    /// Where the last view was cut. `None` if it wasn't, or if the caller has made that view the
    /// start of this history.
    cut: Option<Cut>,
    window: CompactionWindow,
    /// What the provider counted, less what we did.
    correction: Option<i128>,
    /// Whether any report has influenced where the cut is.
    is_corrected: bool,
    /// A checkpoint of this conversation was given.
    has_checkpoint: bool,
    /// The caller writes the summary, and must not be asked about one message twice.
    pub(crate) has_custom_summarizer: bool,
    pub(crate) notes: Option<Notes>,
    pub(crate) warnings: Vec<Warning>,
}

impl Continuation {
    pub(crate) fn new(
        meter: &Meter<'_>,
        budget: usize,
        has_custom_summarizer: bool,
    ) -> Result<Self, Halt> {
        let mut this = Self { budget, has_custom_summarizer, ..Self::default() };
        let Some(Checkpoint(last)) = &meter.request.checkpoint else { return Ok(this) };
        let is_history = meter.request.continues(&last.history)?;
        // The request may start with the last history, or with the last view of it. A view that dropped
        // no message can have its history's fingerprint, so then only its cost tells them apart.
        let may_be_view =
            last.cut.is_some() && (!is_history || last.messages == last.history.messages);
        let is_view = may_be_view
            && last.messages <= meter.request.layout.messages.len()
            && Baseline::size_within(meter, last.messages, last.counted)? == Some(last.counted);
        if !is_history && !is_view {
            this.warnings.push(Warning::StaleCheckpoint);
            return Ok(this);
        }

        (this.window, this.has_checkpoint) = (last.window, true);
        if !is_view {
            this.notes.clone_from(&last.notes);
            this.has_custom_summarizer |= this.notes.is_some();
            if last.budget != budget && last.cut.is_some() {
                this.window.advance();
                return Ok(this);
            }
            this.cut = last.cut;
        }
        let mut size = last.window.prefill();
        match last.reported {
            // Such a report has probably left out cached tokens, or is a total over many requests.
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

    /// The most that the input may cost by our count, and still be sent as it is. `None` if a report
    /// has already forced a cut.
    pub(crate) fn unchanged_budget(&self) -> Option<usize> {
        match self.cut {
            None => Some(self.corrected_budget()),
            Some(_) => (!self.is_corrected).then_some(self.budget),
        }
    }

    /// What a view with this cut may cost by our count.
    pub(crate) fn budget_for(&self, cut: &Cut) -> usize {
        if self.continues(Some(cut)) { self.corrected_budget() } else { self.new_budget() }
    }

    /// The budget for a view with a new cut. A report that we counted too little still lowers it,
    /// but a report that we counted too much no longer raises it.
    pub(crate) fn new_budget(&self) -> usize {
        self.budget.min(self.corrected_budget())
    }

    /// The most that any view may cost by our count.
    pub(crate) fn widest_budget(&self) -> usize {
        self.budget.max(self.corrected_budget())
    }

    /// Whether the checkpoint has a say in where the next cut falls. It has only with reported usage or
    /// the caller's summariser. Otherwise a view is the same with a checkpoint as without.
    pub(crate) fn steers_cuts(&self) -> bool {
        self.has_checkpoint && (self.is_corrected || self.has_custom_summarizer)
    }

    /// The last cut, if the next must not move back before it.
    pub(crate) fn previous_cut(&self) -> Option<&Cut> {
        self.cut.as_ref().filter(|_| self.steers_cuts())
    }

    /// The checkpoint of a view, and the view's size as corrected.
    pub(crate) fn after(
        &self,
        meter: &Meter<'_>,
        cut: Option<Cut>,
        messages: usize,
        counted: usize,
    ) -> Result<(Checkpoint, usize), Unread> {
        let mut window = self.window;
        if !self.continues(cut.as_ref()) {
            window.advance();
        }
        let correction = self.correction.filter(|&it| it > 0 || self.continues(cut.as_ref()));
        let corrected = shifted(counted, correction.unwrap_or(0));
        if correction.is_some() || window.prefill().is_some() {
            window.set_prefill(corrected);
        }
        let (history, notes) = (meter.request.fingerprint()?, self.notes.clone());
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
        Ok((Checkpoint(state), corrected.min(budget)))
    }

    /// Whether a view with this cut starts with the last one.
    pub(crate) fn continues(&self, cut: Option<&Cut>) -> bool {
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
