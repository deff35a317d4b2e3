//! How the `agent` policy divides its room, which is what the head, the task and the pins leave of the
//! budget. `docs/views.md` says how the shares were chosen.

/// In tokens.
#[derive(Clone, Copy)]
pub(super) struct Shares {
    pub(super) room: usize,
    /// What a cut leaves of the history. The rest of the room fills up again before the next cut, so
    /// a smaller opening means fewer cuts and a lower bill, but less to go on from.
    pub(super) opening: usize,
    /// The latest turns before the mark, which stay whole and unbroken, whatever they are worth.
    pub(super) recent: usize,
    /// What the user's long messages may take to be whole, before the working set gets any.
    pub(super) long_words: usize,
    /// The agent's conclusions, likewise.
    pub(super) conclusions: usize,
    /// Ids from results that are gone. A small room, which holds few results, has most need of them,
    /// and a longer list than a page or two is mostly noise.
    pub(super) values: usize,
}

impl Shares {
    pub(super) fn of(room: usize) -> Self {
        let percent = |percent: u128| (room as u128 * percent / 100) as usize;
        Self {
            room,
            opening: percent(45),
            recent: percent(8),
            long_words: percent(6),
            conclusions: percent(4),
            values: percent(4).min(1500).max(percent(14).min(600)),
        }
    }

    /// What the last group before a mark gets, if it costs `tokens` whole. One that no view could hold
    /// gets two thirds of the room, which leaves some for what led up to it. A request gets it all.
    pub(super) fn for_last(&self, tokens: usize, is_request: bool) -> usize {
        if tokens <= self.room || is_request {
            tokens.min(self.room)
        } else {
            self.room - self.room / 3
        }
    }

    /// The size of an opening whose last group gets `tokens`. A large one takes its room first from the
    /// older history, down to a third of an opening, and then from the tail.
    pub(super) fn opening_with(&self, tokens: usize) -> usize {
        self.opening.max(tokens.saturating_add(self.opening / 3)).min(self.room)
    }
}
