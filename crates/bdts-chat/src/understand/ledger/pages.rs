//! The web pages that the agent has opened, so that it can cite them.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{Section, and_more, count_of_more};
use crate::understand::Action;
use crate::understand::secrets::masked;

const MOST: usize = 500;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Pages {
    /// Oldest first.
    addresses: VecDeque<String>,
    unlisted: usize,
}

impl Pages {
    fn add(&mut self, address: String) {
        self.addresses.retain(|known| *known != address);
        if self.addresses.len() == MOST {
            self.addresses.pop_front();
            self.unlisted += 1;
        }
        self.addresses.push_back(address);
    }
}

impl Section for Pages {
    fn heading(&self) -> &'static str {
        "Pages opened:"
    }

    fn take_in(&mut self, action: &Action<'_>) {
        if let Some(address) = action.address().filter(|_| action.failure.is_none()) {
            self.add(masked(address.split_whitespace().next().unwrap_or_default()).into());
        }
    }

    fn lines(&self, detail: usize) -> Vec<String> {
        let skipped = self.addresses.len().saturating_sub(detail.saturating_mul(4));
        let more = and_more(self.unlisted + skipped).filter(|_| !self.addresses.is_empty());
        self.addresses.iter().skip(skipped).cloned().chain(more).collect()
    }

    fn restore(&mut self, line: &str) {
        match count_of_more(line) {
            Some(count) => self.unlisted = self.unlisted.saturating_add(count),
            None => self.add(line.into()),
        }
    }
}
