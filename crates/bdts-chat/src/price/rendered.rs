//! The exact size of a request, or of a view of it, as its model's chat template renders it.

use bdts_budget::CostError;
use memchr::memmem;

use super::Meter;
use crate::Category;
use crate::halt::Halt;
use crate::read::Unread;
use crate::read::message::Role;

/// A request with more bytes of text than this for each token of a limit is taken to be over the limit.
const MOST_BYTES_PER_TOKEN: usize = 64;

impl Meter<'_> {
    /// The cost of the request with other `messages`, which hold the images, files and clips of the
    /// parts `media`. `None` if there is no template.
    pub(crate) fn rendered(
        &self,
        messages: &[&str],
        media: impl Iterator<Item = usize>,
    ) -> Result<Option<usize>, CostError> {
        let Some(template) = self.template else { return Ok(None) };
        let mut tokens = template.count(messages)?;
        for part in media {
            tokens = tokens.saturating_add(self.part(part)?);
        }
        Ok(Some(tokens))
    }

    /// As [`rendered`](Self::rendered) for the request's first `messages`, if that is at most `limit`.
    /// A history that is far over the limit is not rendered.
    pub(crate) fn rendered_within(
        &self,
        messages: usize,
        limit: usize,
    ) -> Result<Option<usize>, Halt> {
        if !self.may_be_within(messages, limit)? {
            return Ok(None);
        }
        let (request, run) = (self.request, self.request.layout.messages.run(0..messages)?);
        let jsons: Vec<_> = run.iter().map(|message| &request.text[message.span.clone()]).collect();
        let parts = 0..run.last().map_or(0, |last| last.parts.end);
        let media = parts.filter(|&part| request.layout.parts[part].category == Category::Media);
        Ok(self.rendered(&jsons, media)?.filter(|&tokens| tokens <= limit))
    }

    /// Whether the texts that any template shows leave a chance that the whole is within `limit`.
    fn may_be_within(&self, messages: usize, limit: usize) -> Result<bool, Halt> {
        let history = &self.request.layout.messages;
        let gap = history.last_gap_before(messages).map(|gap| gap.unread.clone());
        // A template may trim white space, and tokens may join across the end of a text.
        let mut tokens_left = limit.saturating_add(limit / 16 + 16);
        let mut bytes_left = tokens_left.saturating_mul(MOST_BYTES_PER_TOKEN);
        for message in history.run(gap.as_ref().map_or(0, |gap| gap.end)..messages)?.iter().rev() {
            for part in message.parts.clone() {
                let Some(json) = self.request.node(part).map(|text| text.raw()) else { continue };
                let Some(left) = bytes_left.checked_sub(json.len()) else { return Ok(false) };
                let Some(tokens) = self.least_shown(part, json, message.role, tokens_left)? else {
                    return Ok(false);
                };
                (bytes_left, tokens_left) = (left, tokens_left - tokens);
            }
        }
        gap.map_or(Ok(true), |gap| Err(Unread::PartOfGap(gap).into()))
    }

    /// The fewest tokens that a template spends on a text, if that is at most `limit`.
    fn least_shown(
        &self,
        part: usize,
        json: &str,
        role: Role,
        limit: usize,
    ) -> Result<Option<usize>, CostError> {
        let has = |needle: &str| memmem::find(json.as_bytes(), needle.as_bytes()).is_some();
        let shows_calls = self.template.is_some_and(|it| it.shows_calls());
        match self.request.layout.parts[part].category {
            // Templates drop older reasoning, even from the middle of a reply.
            Category::Text if role != Role::Assistant || !has("</think>") => {
                self.part_within(part, limit)
            }
            Category::ToolResults => self.part_within(part, limit),
            // Arguments are written anew, without the escapes of their JSON.
            Category::ToolCalls if shows_calls && !has(r"\\u") => {
                Ok(self.part_within(part, limit.saturating_mul(2))?.map(|tokens| tokens / 2))
            }
            _ => Ok(Some(0)),
        }
    }
}
