//! A history that grows, and whose tokenizer follows its model.

use std::fmt::Display;

use bdts_chat::{Checkpoint, Conversation, Omitted, Plan, Request, View};
use serde::Serialize;

use crate::remember::digest;
use crate::{Engine, EngineError};

/// What is kept for each message beside its JSON: its parts, their costs, and its digest.
const BYTES_PER_MESSAGE: usize = 256;

/// A history that you append to, and take a view of before each request.
///
/// It is a [`Conversation`] for which an [`Engine`] chooses the tokenizer. A request that names no
/// model is judged by its shape, and a later message can show that it is in Anthropic's format. The
/// transcript then changes to the tokenizer for Claude, and keeps its pins and its checkpoint. So a
/// view is always what [`Engine::compact`] gives on the whole history with that checkpoint.
///
/// ```
/// use bdts::{Engine, Options, Transcript};
/// use serde_json::json;
///
/// let engine = Engine::new(Options::new().budget(500))?;
/// let mut transcript = Transcript::new(&engine, engine.read("[]")?)?;
/// transcript.append(&json!({"role": "user", "content": "Count to a thousand."}))?;
/// for number in 1..=1000 {
///     assert!(transcript.view()?.tokens() <= 500);
///     transcript.append(&json!({"role": "assistant", "content": number.to_string()}))?;
/// }
/// # Ok::<(), bdts::EngineError>(())
/// ```
#[derive(Debug)]
pub struct Transcript {
    engine: Engine,
    conversation: Conversation,
    /// The length of the request's JSON.
    json_bytes: usize,
    /// The digests of the first messages. The rest are added only when they are asked for.
    digests: Vec<u64>,
}

impl Transcript {
    /// Starts from `request`, which gives the model, the tools and any messages so far.
    pub fn new(engine: &Engine, request: Request<'_>) -> Result<Self, EngineError> {
        let (before, after) = request.envelope();
        let json_bytes =
            before.len() + request.messages().map(str::len).sum::<usize>() + after.len();
        let conversation = conversation(engine, engine.with_own_model(request))?;
        Ok(Self { engine: engine.clone(), conversation, json_bytes, digests: Vec::new() })
    }

    /// Appends anything that serialises to one message, and returns its index.
    ///
    /// # Errors
    ///
    /// If it isn't a message of this transcript's format. Nothing is then changed.
    pub fn append(&mut self, message: &(impl Serialize + ?Sized)) -> Result<usize, EngineError> {
        self.append_json(&serde_json::to_string(message).map_err(bdts_chat::Error::Json)?)
    }

    /// As [`append`](Self::append), from JSON, which views then copy as it is written.
    pub fn append_json(&mut self, json: &str) -> Result<usize, EngineError> {
        let request = self.request();
        let guessed_model = request.model().is_none().then(|| request.resolved_model());
        let index = self.conversation.append_json(json)?;
        self.json_bytes += json.len();
        if guessed_model.is_some_and(|model| model != self.request().resolved_model()) {
            self.conversation = conversation(&self.engine, self.request().clone())?;
        }
        Ok(index)
    }

    /// As [`Request::pin`].
    pub fn pin(&mut self, index: usize) -> Result<(), EngineError> {
        Ok(self.conversation.pin(index)?)
    }

    /// As [`Conversation::report_usage`].
    pub fn report_usage(&mut self, input_tokens: usize) {
        self.conversation.report_usage(input_tokens);
    }

    /// The history within the budget.
    pub fn view(&mut self) -> Result<View, EngineError> {
        Ok(self.conversation.view()?)
    }

    /// As [`Compactor::plan`](crate::Compactor::plan), for a summariser that has to be awaited.
    pub fn plan(&mut self) -> Result<Plan, EngineError> {
        Ok(self.conversation.plan()?)
    }

    /// As [`Compactor::apply`](crate::Compactor::apply).
    pub fn apply(
        &mut self,
        omitted: Omitted,
        summary: Result<String, impl Display>,
    ) -> Result<View, EngineError> {
        Ok(self.conversation.apply(omitted, summary)?)
    }

    /// The whole history.
    pub fn request(&self) -> &Request<'static> {
        self.conversation.request()
    }

    /// The engine that it was started with, which can also [explain](Engine::explain) its views.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// As [`Conversation::checkpoint`].
    pub fn checkpoint(&self) -> Option<&Checkpoint> {
        self.conversation.checkpoint()
    }

    /// As [`Conversation::set_checkpoint`].
    pub fn set_checkpoint(&mut self, checkpoint: impl Into<Option<Checkpoint>>) {
        self.conversation.set_checkpoint(checkpoint);
    }

    /// An estimate of the memory that it holds. O(1).
    pub(crate) fn bytes(&self) -> usize {
        self.json_bytes + self.request().messages().len() * BYTES_PER_MESSAGE
    }

    /// A digest of each message. Each is worked out once.
    pub(crate) fn digests(&mut self) -> &[u64] {
        let request = self.conversation.request();
        let new = self.digests.len()..request.messages().len();
        self.digests.extend(new.filter_map(|index| request.message(index)).map(digest));
        &self.digests
    }
}

fn conversation(engine: &Engine, request: Request<'_>) -> Result<Conversation, EngineError> {
    let tokenizer = engine.tokenizer_for(&request)?;
    Ok(Conversation::new(engine.compactor()?, request, tokenizer))
}
