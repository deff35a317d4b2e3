//! How this view goes on from the last one, as far as a checkpoint tells of that.
//!
//! A checkpoint brings the last cut, the text of the caller's summariser, and the provider's answer:
//! its reported usage, or a refusal. That corrects our count, and so the budget that a policy works to.

use bdts_history::CompactionWindow;

use super::{Baseline, Settings};
use crate::checkpoint::{Checkpoint, Cut, Feedback, Notes, State};
use crate::halt::Halt;
use crate::overflow::{Calibration, Counts};
use crate::price::Meter;
use crate::{Error, Warning};

/// Openings are planned for another budget only once that is off by one part in this many. A rate
/// changes a little with every report, and openings should not follow that.
const TOLERANCE: usize = 8;
/// A coarse correction of less than one part in this many leaves the budget at its first step. That
/// covers an excess of about 5%, since a rate holds some more back.
const SLIGHT: usize = 12;

#[derive(Clone, Default)]
pub(crate) struct Continuation {
    budget: usize,
    /// Where the last view was cut. `None` if it wasn't, or if the caller has made that view the
    /// start of this history.
    cut: Option<Cut>,
    window: CompactionWindow,
    calibration: Calibration,
    /// The budget that the last opening was planned for.
    planned_budget: usize,
    /// Our count of the last view, if the provider refused it and the history is still the same.
    refused: Option<usize>,
    /// What the provider counted, less our count at its rate.
    correction: Option<i128>,
    /// With coarse corrections, the budget by our count that stands for all that has been learnt.
    coarse_budget: Option<usize>,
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
        settings: &Settings,
        has_custom_summarizer: bool,
    ) -> Result<Self, Halt> {
        let mut this = Self::exact(meter, settings, has_custom_summarizer)?;
        if settings.has_coarse_corrections {
            this.coarsen();
        }
        Ok(this)
    }

    fn exact(
        meter: &Meter<'_>,
        settings: &Settings,
        has_custom_summarizer: bool,
    ) -> Result<Self, Halt> {
        let budget = settings.budget;
        let mut this = Self {
            budget,
            planned_budget: budget,
            calibration: Calibration::new(meter.request.model()),
            has_custom_summarizer,
            ..Self::default()
        };
        let checkpoint = meter.request.checkpoint.as_ref();
        // What is learnt of the provider stays true even if the history has been edited.
        let (size, doubt) =
            checkpoint.map(|it| this.learn(meter, settings, it)).unwrap_or_default();
        let has_more_room = this.calibration.reserve_reply(meter.request.reserved_reply());
        let Some(checkpoint) = checkpoint else { return Ok(this) };
        let last = &checkpoint.state;
        let is_history = meter.request.continues(&last.history)?;
        // The request may start with the last history, or with the last view of it. A view that dropped
        // no message can have its history's fingerprint, so then only its cost tells them apart.
        let may_be_view =
            !is_history || last.cut.is_some() && last.messages == last.history.messages;
        let is_view = may_be_view
            && last.messages <= meter.request.layout.messages.len()
            && Baseline::size_within(meter, last.messages, last.counted)? == Some(last.counted);
        if !is_history && !is_view {
            this.warnings.push(Warning::StaleCheckpoint);
            return Ok(this);
        }

        (this.window, this.has_checkpoint) = (last.window, true);
        let length = if is_view { last.messages } else { last.history.messages };
        let is_same_request = length == meter.request.layout.messages.len() && !has_more_room;
        if checkpoint.feedback.overflow.is_some() && is_same_request {
            this.refused = Some(last.counted);
        }
        if !is_view {
            this.notes.clone_from(&last.notes);
            this.has_custom_summarizer |= this.notes.is_some();
            if last.budget != budget && last.cut.is_some() {
                this.window.advance();
                return Ok(this);
            }
            this.cut = last.cut;
        }
        this.warnings.extend(doubt);
        let at_their_rate = this.calibration.at_their_rate(last.counted);
        this.correction = size.map(|size| size as i128 - at_their_rate as i128);
        this.is_corrected = last.is_corrected || this.correction.is_some();
        Ok(this)
    }

    /// Takes in the provider's answer to the last view. Returns the provider's count of that view, as
    /// far as any answer has told of it, and a warning if its reported usage can't be right.
    fn learn(
        &mut self,
        meter: &Meter<'_>,
        settings: &Settings,
        last: &Checkpoint,
    ) -> (Option<usize>, Option<Warning>) {
        let (Checkpoint { state, feedback }, request) = (last, meter.request);
        let (counted, is_same_tokenizer) = (state.counted, state.cost == identity(meter));
        self.calibration = feedback.calibration.carried_to(request.model(), is_same_tokenizer);
        if let Some(planned) = feedback.planned_budget.filter(|_| state.budget == self.budget) {
            self.planned_budget = planned.min(self.budget);
        }

        let (mut size, mut doubt) = (state.window.prefill().filter(|_| is_same_tokenizer), None);
        let expected = self.calibration.at_their_rate(counted);
        match state.reported {
            // Such a report has probably left out cached tokens, or is a total over many requests.
            Some(reported)
                if reported < counted / 2
                    || reported > self.budget.max(expected.saturating_mul(2)) =>
            {
                doubt = Some(Warning::ImplausibleUsage { reported, counted });
            }
            Some(reported) if is_same_tokenizer => {
                self.calibration.learn_from_usage(Counts { ours: counted, theirs: reported });
                size = Some(reported);
            }
            _ => {}
        }
        if let Some(overflow) = feedback.overflow {
            let expected = Counts { ours: counted, theirs: size.unwrap_or(expected) };
            let refused =
                self.calibration.learn_from_overflow(overflow, expected, feedback.is_retry);
            if settings.has_coarse_corrections && overflow.limit().is_none() {
                self.calibration.guess_coarse_limit(refused, self.budget);
            }
            size = Some(refused);
        }
        (size, doubt)
    }

    /// Puts one budget in the place of all corrections: the given one, less an eighth as often as it takes.
    fn coarsen(&mut self) {
        let step_within = |room: usize| {
            let mut steps =
                std::iter::successors(Some(self.budget), |it| Some(it - it.div_ceil(8)));
            steps.find(|&step| step <= room).unwrap_or(0)
        };
        let room = self.new_budget();
        // It goes back up only with room to spare, lest reports near a step move the cut on every turn.
        let mut step = step_within(self.planned_budget.max(room - room / 16));
        // A slight excess changes no opening. It only has a view count as full a little sooner.
        if room < self.budget - self.budget / SLIGHT {
            step = step.min(step_within(room));
        }
        self.coarse_budget = Some(step.min(room));
        (self.planned_budget, self.is_corrected) = (step, false);
    }

    /// Whether the steps since the cut can be taken to have been written on views with this one's opening.
    /// After a coarse correction they can't, since each process makes that at a time of its own.
    pub(crate) fn knows_earlier_views(&self) -> bool {
        self.coarse_budget.is_none() || self.planned_budget == self.budget
    }

    /// The most that the input may cost by our count, and still be sent as it is. `None` if a report
    /// has already forced a cut.
    pub(crate) fn unchanged_budget(&self) -> Option<usize> {
        match self.cut {
            None => Some(self.corrected_budget()),
            Some(_) => (!self.is_corrected).then(|| self.new_budget()),
        }
    }

    /// What a view with this cut may cost by our count.
    pub(crate) fn budget_for(&self, cut: &Cut) -> usize {
        if self.continues(Some(cut)) { self.corrected_budget() } else { self.new_budget() }
    }

    /// The budget for a view with a new cut. A report that we counted too little still lowers it,
    /// but a report that we counted too much no longer raises it.
    pub(crate) fn new_budget(&self) -> usize {
        self.budget_with(self.correction.unwrap_or(0).max(0))
    }

    /// The budget that a new opening is planned for. It stays the same from one cut to the next, unless
    /// the provider turns out to leave clearly more or less room.
    pub(crate) fn planning_budget(&self) -> usize {
        let (planned, room) = (self.planned_budget, self.new_budget());
        if planned.abs_diff(room) > planned / TOLERANCE { room } else { planned }
    }

    /// The budget that the last opening was planned for, if a new one would be planned for another.
    /// That opening can only be built again from this budget.
    pub(crate) fn outdated_planning_budget(&self) -> Option<usize> {
        Some(self.planned_budget).filter(|&it| self.cut.is_some() && it != self.planning_budget())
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
    ) -> Result<(Checkpoint, usize), Halt> {
        let (mut window, mut planned_budget) = (self.window, self.planned_budget);
        if !self.continues(cut.as_ref()) {
            window.advance();
            planned_budget = self.planning_budget();
        }
        let correction = self.correction.filter(|&it| it > 0 || self.continues(cut.as_ref()));
        let corrected = shifted(self.calibration.at_their_rate(counted), correction.unwrap_or(0));
        if self.refused.is_some_and(|refused| counted >= refused) {
            let budget = self.calibration.limit(self.budget);
            let needed = corrected.max(budget.saturating_add(1));
            return Err(Error::BudgetTooSmall { budget, needed }.into());
        }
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
        let feedback = Feedback {
            calibration: self.calibration.clone(),
            planned_budget: Some(planned_budget).filter(|&it| it != budget),
            overflow: None,
            is_retry: self.refused.is_some(),
        };
        Ok((Checkpoint { state, feedback }, corrected.min(budget)))
    }

    /// Whether a view with this cut starts with the last one.
    pub(crate) fn continues(&self, cut: Option<&Cut>) -> bool {
        self.cut.as_ref() == cut && cut.is_none_or(|cut| cut.opening.is_some())
    }

    fn corrected_budget(&self) -> usize {
        self.budget_with(self.correction.unwrap_or(0))
    }

    /// The most that a view may cost by our count, if the provider adds `difference` to it.
    fn budget_with(&self, difference: i128) -> usize {
        let limit = self.calibration.limit(self.budget);
        self.coarse_budget.unwrap_or_else(|| self.calibration.within(shifted(limit, -difference)))
    }
}

fn shifted(tokens: usize, by: i128) -> usize {
    (tokens as i128 + by).max(0).try_into().unwrap_or(usize::MAX)
}

fn identity(meter: &Meter<'_>) -> Option<String> {
    meter.cost.id().map(|id| id.to_string())
}
