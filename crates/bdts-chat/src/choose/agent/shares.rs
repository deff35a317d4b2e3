//! How the `agent` policy divides its room, which is what the head, the task and the pins leave of the
//! budget. `docs/views.md` says how the shares were chosen.

pub(super) fn tune(name: &str, default: f32) -> f32 {
    std::env::var(name).ok().and_then(|it| it.parse().ok()).unwrap_or(default)
}

/// In tokens.
#[derive(Clone, Copy)]
pub(super) struct Shares {
    pub(super) room: usize,
    /// What a cut leaves of the history. The rest of the room fills up again before the next cut, so
    /// a smaller opening means fewer cuts and a lower bill, but less to go on from.
    pub(super) opening: usize,
    /// The latest turns before the mark, which stay whole.
    pub(super) recent: usize,
    /// What the user's words may take before the working set gets any.
    pub(super) words: usize,
    /// The agent's conclusions, likewise.
    pub(super) conclusions: usize,
    /// Ids and names from results that are gone. A small room has the most need of them.
    pub(super) values: usize,
}

impl Shares {
    pub(super) fn of(room: usize) -> Self {
        let percent = |percent: f32| (room as u128 * percent as u128 / 100) as usize;
        Self { room, opening: percent(tune("S", 48.0)), recent: percent(tune("R", 8.0)), words: percent(tune("W", 12.0)), values: percent(tune("NS", 2.0)).max(percent(tune("NP", 14.0)).min(tune("NM", 300.0) as usize)), conclusions: percent(tune("C", 3.0)) }
    }

    /// What the last group before a mark gets, if it costs `tokens` whole. One that no view could hold
    /// gets half of the room, which leaves some for what led up to it and for what follows.
    pub(super) fn for_last(&self, tokens: usize) -> usize {
        if tokens <= self.room { tokens } else { (self.room as f32 * tune("OV", 0.5)) as usize }
    }

    /// The size of an opening whose last group gets `tokens`. A large one takes its room first from the
    /// older history, down to half of an opening, and then from the tail.
    pub(super) fn opening_with(&self, tokens: usize) -> usize {
        self.opening.max(tokens + (self.opening as f32 * tune("BIG", 0.5)) as usize).min(self.room)
    }

    /// How much a view can grow after a mark whose last group costs `tokens` whole.
    pub(super) fn growth_after(&self, tokens: usize) -> usize {
        self.room - self.opening_with(self.for_last(tokens))
    }
}
