//! Messages that much later ones depend on.
//!
//! A *source* is a message that loaded a tool's definition, or that said a call is still running. A
//! later call of that tool, or a later result of that call, is invalid without it. To join the two
//! into one group would also keep everything between them, so the source is kept on its own.

use std::collections::BTreeMap;

use bdts_json::Node;
use serde::{Deserialize, Serialize};

use crate::read::message::{Body, End, Link, Message, Pairing, Part};

/// A result that comes within this many messages of its call's first one joins that group. The two
/// can then be dropped together, so a history of many short waits leaves nothing behind.
pub(crate) const NEAR: usize = 24;
/// How many calls that have ended are remembered, for a history that is rewound to before their end.
const MOST_ENDED: usize = 64;

/// The message at `user` is invalid without the one at `source`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Need {
    pub(crate) source: usize,
    pub(crate) user: usize,
}

/// A catalog stores it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sources {
    /// By the tool's name, the first message that loaded it.
    tools: BTreeMap<String, Source>,
    /// By the call's id, the message with its first result.
    running: BTreeMap<String, Source>,
    /// The message with the provider's latest compaction block.
    live_from: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Source {
    at: usize,
    /// The first message that was found to need it, since the latest compaction.
    needed_at: Option<usize>,
    /// The message with the call's last result.
    ended_at: Option<usize>,
}

impl Source {
    fn new(at: usize) -> Self {
        Self { at, needed_at: None, ended_at: None }
    }

    /// Notes that `user` needs it, and says so unless that was already known of a live message.
    fn need(&mut self, user: usize, live_from: usize) -> Option<Need> {
        if self.needed_at.is_some_and(|at| at >= live_from) {
            return None;
        }
        self.needed_at = Some(user);
        Some(Need { source: self.at, user })
    }
}

impl Sources {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The message with the first result of the call that `link` answers, if the call still runs.
    pub(crate) fn first_result(&self, text: &str, link: &Link) -> Option<usize> {
        if self.running.is_empty() || link.end != End::Answer || link.pairing != Pairing::Next {
            return None;
        }
        let source = self.running.get(&*Node::at(text, &link.id).string()?)?;
        source.ended_at.is_none().then_some(source.at)
    }

    /// Takes in the message at position `at`, and returns what it is the first to need.
    pub(crate) fn take_in(
        &mut self,
        text: &str,
        at: usize,
        message: &Message,
        parts: &[Part],
    ) -> Vec<Need> {
        let string = |span| Node::at(text, span).string().unwrap_or_default();
        if message.compaction.is_some() {
            self.live_from = at;
        }
        for name in message.loaded_tools.iter().map(string) {
            if self.tools.get(&*name).is_none_or(|first| first.at < self.live_from) {
                self.tools.insert(name.into_owned(), Source::new(at));
            }
        }
        let mut needs = Vec::new();
        if !self.tools.is_empty() {
            for part in &parts[message.parts.clone()] {
                if let Body::ToolName(name) = &part.body
                    && let Some(source) = self.tools.get_mut(&*string(name))
                    && source.at < at
                {
                    needs.extend(source.need(at, self.live_from));
                }
            }
        }
        for link in &message.links {
            let is_direct = matches!(link.pairing, Pairing::Next | Pairing::Running);
            if is_direct && (link.is_running || !self.running.is_empty()) {
                needs.extend(self.take_link(&string(&link.id), at, link));
            }
        }
        needs
    }

    fn take_link(&mut self, id: &str, at: usize, link: &Link) -> Option<Need> {
        let Some(source) = self.running.get_mut(id).filter(|it| it.ended_at.is_none()) else {
            if link.is_running {
                self.forget_oldest_ended();
                self.running.insert(id.into(), Source::new(at));
            }
            return None;
        };
        // A new call with the same id ends the old one, as its last result does.
        source.ended_at = (!link.is_running).then_some(at);
        if link.end == End::Answer && at > source.at + NEAR {
            source.need(at, self.live_from)
        } else {
            None
        }
    }

    fn forget_oldest_ended(&mut self) {
        // The search is rare enough to cost a constant for each call, however many still run.
        if self.running.len() > MOST_ENDED && self.running.len().is_power_of_two() {
            let mut ends: Vec<_> = self.running.values().filter_map(|it| it.ended_at).collect();
            ends.sort_unstable();
            if let Some(&oldest_kept) = ends.iter().nth_back(MOST_ENDED / 2) {
                self.running.retain(|_, it| it.ended_at.is_none_or(|end| end >= oldest_kept));
            }
        }
    }

    /// Goes back to when the history had `len` messages.
    pub(crate) fn rewind(&mut self, len: usize) {
        // An earlier compaction is not remembered, so every need has to be found again.
        let known = if self.live_from >= len { 0 } else { len };
        self.live_from = self.live_from.min(known);
        for sources in [&mut self.tools, &mut self.running] {
            sources.retain(|_, source| {
                source.needed_at.take_if(|at| *at >= known);
                source.ended_at.take_if(|at| *at >= len);
                source.at < len
            });
        }
    }
}
