//! Calls whose output may come at any time, and hasn't yet.

use serde::{Deserialize, Serialize};

use crate::read::layout::Layout;
use crate::read::message::{End, Pairing};
use bdts_json::Node;

const MOST: usize = 128;

/// Each call's message and id. It may miss some, and never lists one that has been answered.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct OpenCalls(pub(crate) Vec<(usize, String)>);

impl OpenCalls {
    /// `read` is the layout of message `at` alone.
    pub(crate) fn take_in(&mut self, json: &str, at: usize, read: &Layout) {
        let links = read.messages.those_read().iter().flat_map(|message| message.links.iter());
        let ids = |end| {
            let links =
                links.clone().filter(move |it| it.pairing == Pairing::Later && it.end == end);
            links.map(|it| Node::at(json, &it.id).string().unwrap_or_default())
        };
        let room = MOST.saturating_sub(self.0.len());
        self.0.extend(ids(End::Call).take(room).map(|id| (at, id.into_owned())));
        for id in ids(End::Answer) {
            if let Some(latest) = self.0.iter().rposition(|call| call.1 == id) {
                self.0.remove(latest);
            }
        }
    }

    pub(crate) fn has(&self, at: usize, id: &str) -> bool {
        self.0.iter().any(|call| call.0 == at && call.1 == id)
    }
}
