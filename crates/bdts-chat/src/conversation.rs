//! A history that grows, with the work of its views kept between them.

use std::fmt::{self, Display};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use bdts_budget::CostFn;
use serde::Serialize;

use crate::choose::Memory;
use crate::price::count_with;
use crate::run::Run;
use crate::{Checkpoint, Compactor, Count, Error, Omitted, Overflow, Plan, Request, View};

type Predicate = dyn Fn(&str) -> bool + Send + Sync;

/// A history that you append to, and take a view of before each request.
///
/// A view is the same as [`Compactor::compact`] gives on the whole history, but each message is
/// tokenized at most once, and a turn's time follows the budget and not the length of the history.
/// Only a turn with a new request or a search also takes one pass over the history's text.
/// It also keeps the [`Checkpoint`] for you.
///
/// ```
/// use bdts_budget::ApproxTokens;
/// use bdts_chat::{Compactor, Conversation, Request};
/// use serde_json::json;
///
/// let request = Request::parse(r#"{"model": "gpt-4o", "messages": []}"#)?;
/// let mut conversation = Conversation::new(Compactor::new(500), request, ApproxTokens);
/// conversation.append(&json!({"role": "user", "content": "Count to a thousand."}))?;
/// for number in 1..=1000 {
///     assert!(conversation.view()?.tokens() <= 500);
///     conversation.append(&json!({"role": "assistant", "content": number.to_string()}))?;
/// }
/// # Ok::<(), bdts_chat::Error>(())
/// ```
pub struct Conversation {
    compactor: Compactor,
    request: Request<'static>,
    cost: Box<dyn CostFn>,
    pin_predicate: Option<Box<Predicate>>,
    /// Never locked: it is only reached through `&mut self`, and this lets `Self` be `Sync`.
    memory: Mutex<Memory>,
}

impl Conversation {
    /// Starts from `request`, which gives the model, the tools and any messages so far.
    pub fn new(compactor: Compactor, request: Request<'_>, cost: impl CostFn + 'static) -> Self {
        let (request, memory) = (request.into_owned(), Mutex::new(Memory::lasting()));
        Self { compactor, request, cost: Box::new(cost), pin_predicate: None, memory }
    }

    /// Appends anything that serialises to one message, and returns its index.
    ///
    /// # Errors
    ///
    /// If it isn't a message of this conversation's format. Nothing is then changed.
    pub fn append(&mut self, message: &(impl Serialize + ?Sized)) -> Result<usize, Error> {
        self.append_json(&serde_json::to_string(message).map_err(Error::Json)?)
    }

    /// Appends each of `messages` in turn, and returns their indices.
    ///
    /// # Errors
    ///
    /// At the first that [`append`](Self::append) refuses. Those before it stay.
    pub fn extend(
        &mut self,
        messages: impl IntoIterator<Item = impl Serialize>,
    ) -> Result<Range<usize>, Error> {
        let start = self.request.layout.messages.len();
        for message in messages {
            self.append(&message)?;
        }
        Ok(start..self.request.layout.messages.len())
    }

    /// As [`append`](Self::append), from JSON, which views then copy as it is written.
    pub fn append_json(&mut self, json: &str) -> Result<usize, Error> {
        let mut changed = self.request.push(json);
        if let Err(Error::Shape { advice, .. }) = &mut changed
            && json.trim_start().starts_with('[')
        {
            *advice = "this is a list: append each of its messages, as `extend` does";
        }
        let changed = changed?;
        self.memory
            .get_mut()
            .unwrap_or_else(PoisonError::into_inner)
            .update(changed, &self.request);
        let index = self.request.layout.messages.len() - 1;
        if let Some(predicate) = &self.pin_predicate
            && self.request.message(index).is_some_and(predicate)
        {
            self.pin(index)?;
        }
        Ok(index)
    }

    /// As [`Request::pin`].
    pub fn pin(&mut self, index: usize) -> Result<(), Error> {
        self.request.pin(index)
    }

    /// As [`Request::pin_where`], and `predicate` also judges each later message once, when it is
    /// appended. It takes the place of any earlier predicate, whose pins stay.
    pub fn pin_where(&mut self, predicate: impl Fn(&str) -> bool + Send + Sync + 'static) {
        self.request.pin_where(&predicate);
        self.pin_predicate = Some(Box::new(predicate));
    }

    /// Passes on the input tokens that the provider reported for the last view, as
    /// [`Checkpoint::with_usage`] does. Before the first view it does nothing.
    pub fn report_usage(&mut self, input_tokens: usize) {
        self.request.checkpoint =
            self.request.checkpoint.take().map(|it| it.with_usage(input_tokens));
    }

    /// Passes on that the provider refused the last view, as [`Checkpoint::with_overflow`] does.
    /// Before the first view it does nothing.
    pub fn report_overflow(&mut self, overflow: Overflow) {
        self.request.checkpoint =
            self.request.checkpoint.take().map(|it| it.with_overflow(overflow));
    }

    /// A smaller view in place of the last one, which the provider answered with `error`.
    ///
    /// It gives `None`, and changes nothing, if `error` is no [`Overflow`] or there has been no view.
    ///
    /// # Errors
    ///
    /// [`Error::BudgetTooSmall`], if no view is smaller.
    pub fn recover(&mut self, error: &str) -> Result<Option<View>, Error> {
        let (Some(overflow), Some(_)) = (Overflow::parse(error), self.checkpoint()) else {
            return Ok(None);
        };
        self.report_overflow(overflow);
        self.view().map(Some)
    }

    /// As [`Compactor::compact`].
    pub fn view(&mut self) -> Result<View, Error> {
        let view = self.run().view()?;
        self.remember(&view);
        Ok(view)
    }

    /// As [`Compactor::plan`].
    pub fn plan(&mut self) -> Result<Plan, Error> {
        let plan = self.run().plan()?;
        if let Plan::Ready(view) = &plan {
            self.remember(view);
        }
        Ok(plan)
    }

    /// As [`Compactor::apply`].
    pub fn apply(
        &mut self,
        omitted: Omitted,
        summary: Result<String, impl Display>,
    ) -> Result<View, Error> {
        let view = self.run().apply(omitted, summary)?;
        self.remember(&view);
        Ok(view)
    }

    /// The size of the whole history, as [`count`](crate::count) gives it. Only what no earlier call
    /// has counted is tokenized.
    pub fn count(&mut self) -> Result<Count, Error> {
        let Run { request, cost, memory, .. } = self.run();
        count_with(request, cost, &memory.costs)
    }

    /// The compactor that it was made with.
    pub fn compactor(&self) -> &Compactor {
        &self.compactor
    }

    /// The whole history.
    pub fn request(&self) -> &Request<'static> {
        &self.request
    }

    /// What a later conversation on the same history needs, to go on as this one would.
    pub fn checkpoint(&self) -> Option<&Checkpoint> {
        self.request.checkpoint.as_ref()
    }

    /// Has the next view go on from `checkpoint`, or from none, and not from the last view.
    pub fn set_checkpoint(&mut self, checkpoint: impl Into<Option<Checkpoint>>) {
        self.request.checkpoint = checkpoint.into();
    }

    fn run(&mut self) -> Run<'_> {
        let memory = self.memory.get_mut().unwrap_or_else(PoisonError::into_inner);
        Run { options: &self.compactor, request: &self.request, cost: &*self.cost, memory }
    }

    fn remember(&mut self, view: &View) {
        self.request.checkpoint = Some(view.checkpoint().clone());
    }
}

impl fmt::Debug for Conversation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Conversation")
            .field("compactor", &self.compactor)
            .field("messages", &self.request.layout.messages.len())
            .finish_non_exhaustive()
    }
}
