//! The ledger: what someone who takes over the work would ask for. It is a fold over the groups of a
//! history, and its size is bounded.
//!
//! What must be kept word for word, such as the user's requests, it only points at. What changes from
//! call to call, such as the to-do list, it holds as a [`Record`], which becomes a section of the summary.

mod failures;
mod files;
mod notes;
mod paths;
mod reading;
mod running;
mod said;
mod standing;
mod todo;

use std::ops::Range;

use bdts_json::Node;
use serde::{Deserialize, Serialize};

use super::page::Earlier;
use super::{Action, Overview, Speech, actions_in};
use crate::read::Unread;
use crate::read::message::Role;
pub(crate) use notes::quoted;
pub(crate) use said::Said;
use said::Sayings;
pub(crate) use standing::Kind;
use standing::Standing;

/// One kind of fact about the state of the work.
pub(crate) trait Record {
    /// The line that its section starts with.
    fn heading(&self) -> &'static str;

    fn take_in(&mut self, action: &Action<'_>);

    /// Takes in the start of a harness's notice.
    fn take_notice(&mut self, _text: &str) {}

    /// The lines of its section, each without its dash. `detail` says how many of the most useful
    /// facts to give: one or a few for each step up from 0, as fits this kind of fact.
    fn lines(&self, detail: usize) -> Vec<String>;

    /// Takes back a line that [`lines`](Self::lines) gave.
    fn restore(&mut self, line: &str);
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Records {
    todo: todo::TodoList,
    running: running::Running,
    failures: failures::Failures,
    changed: files::ChangedFiles,
    read: reading::ReadFiles,
}

impl Records {
    /// In the order of their sections.
    pub(crate) fn all(&self) -> [&dyn Record; 5] {
        [&self.todo, &self.running, &self.failures, &self.changed, &self.read]
    }

    fn all_mut(&mut self) -> [&mut dyn Record; 5] {
        [&mut self.todo, &mut self.running, &mut self.failures, &mut self.changed, &mut self.read]
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    /// How many messages it has taken in.
    pub(crate) end: usize,
    pub(crate) said: Sayings,
    pub(crate) standing: Standing,
    pub(crate) records: Records,
    /// The last summary among those messages, and the text that a summariser wrote in it.
    pub(crate) earlier: Option<Earlier>,
    pub(crate) notes: String,
    /// The role of the last message.
    last_role: Option<Role>,
    /// The agent's words since its last call and the user's last request, if it has said any.
    last_reply: Option<Reply>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Reply {
    messages: Range<usize>,
    proposes_plan: bool,
    #[serde(default)]
    bytes: usize,
}

impl Ledger {
    /// Up to which message the records are true. A summary may have brought them further than `end`.
    pub(crate) fn records_end(&self) -> usize {
        self.end.max(self.earlier.as_ref().map_or(0, Earlier::covers_end))
    }

    pub(super) fn take_in(&mut self, overview: &Overview<'_>, group: usize) -> Result<(), Unread> {
        let request = overview.request;
        let (run, messages) = (request.groups.members(group)?, request.messages_in(group)?);
        let is_recorded = run.start < self.records_end();
        if messages.iter().any(|message| message.compaction.is_some()) {
            // The provider passes over all before its compaction block, so it is no use to keep any of it.
            self.said = Sayings::default();
            self.standing = Standing::default();
            self.last_reply = None;
        }
        let actions = actions_in(request, group, overview.effects)?;
        for action in &actions {
            if !is_recorded {
                self.records.all_mut().into_iter().for_each(|record| record.take_in(action));
            }
            self.standing.take_action(action, &run);
            self.said.take_answer(request, action, &run);
        }

        for (position, message) in run.clone().zip(messages) {
            match message.role {
                Role::User => self.take_user(overview, position, &run)?,
                Role::System if group >= overview.task.lead.end => {
                    self.standing.take_instruction(request, message, &run);
                }
                _ => {}
            }
            self.last_role = Some(message.role);
        }
        if let Some(last) =
            messages.last().filter(|it| it.role == Role::Assistant && actions.is_empty())
        {
            let proposes_plan = standing::proposes_plan(request, last);
            let bytes = super::speech::own_texts(request, last).map(Node::text_len).sum();
            // A short word in answer to a harness's notice must not displace the real conclusion.
            if self.last_reply.as_ref().is_none_or(|earlier| earlier.bytes <= 2 * bytes) {
                self.last_reply = Some(Reply { messages: run.clone(), proposes_plan, bytes });
            }
        } else if !actions.is_empty() {
            self.last_reply = None;
        }
        self.end = run.end;
        Ok(())
    }

    /// `run` is the group that the message at `position` is in.
    fn take_user(
        &mut self,
        overview: &Overview<'_>,
        position: usize,
        run: &Range<usize>,
    ) -> Result<(), Unread> {
        let (request, message) =
            (overview.request, overview.request.layout.messages.get(position)?);
        if let Some((earlier, body)) =
            overview.seal.open(request, position, self.earlier.is_none())?
        {
            self.notes = match earlier.place.task_len {
                Some(_) => notes::restore(&mut self.records, &body),
                None => notes::restore_version_1(&mut self.records, &body),
            };
            self.last_reply.take_if(|_| earlier.has_reply);
            self.earlier = Some(earlier);
            return Ok(());
        }
        let texts = || super::speech::own_texts(request, message);
        match Speech::of(request, message, self.last_role) {
            Speech::Skill => self.standing.take_skill_text(texts(), run),
            Speech::Notice => {
                for start in texts().map(|text| text.start(running::NOTICE_CHARS)) {
                    self.records
                        .all_mut()
                        .into_iter()
                        .for_each(|record| record.take_notice(&start));
                }
            }
            Speech::Request if self.standing.extend_skill(texts(), run) => {}
            Speech::Request => {
                let reply = self.last_reply.take();
                if let Some(reply) = reply.as_ref().filter(|it| it.proposes_plan) {
                    self.standing.take_verdict(texts(), &reply.messages);
                }
                self.said.take_request(texts(), run, reply.map(|it| it.messages));
            }
        }
        Ok(())
    }
}

/// A last line for a section that leaves `count` facts out.
fn and_more(count: usize) -> Option<String> {
    (count > 0).then(|| format!("and {count} more"))
}

/// The count on a line that [`and_more`] wrote.
fn count_of_more(line: &str) -> Option<usize> {
    line.strip_prefix("and ")?.strip_suffix(" more")?.parse().ok()
}

/// The JSON strings on a line, decoded. A tool's text is always quoted so, to mark it as data.
fn quoted_texts(line: &str) -> Vec<String> {
    let (mut texts, mut rest) = (Vec::new(), line);
    while let Some(start) = rest.find('"')
        && let Some(Ok(text)) = Node::parse_sequence(&rest[start..]).next()
    {
        texts.extend(text.string().map(String::from));
        rest = &rest[start + text.span().end..];
    }
    texts
}
