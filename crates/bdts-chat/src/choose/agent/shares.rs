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
    /// The distance between marks, as guessed from bytes. It is a little less than what the opening
    /// leaves, so that there is a newer mark by the time that the view is full.
    pub(super) spacing: usize,
    /// The latest turns before the mark, which stay whole.
    pub(super) recent: usize,
    /// What the user's words may take before the working set gets any.
    pub(super) words: usize,
    /// The agent's conclusions, likewise.
    pub(super) conclusions: usize,
}

impl Shares {
    pub(super) fn of(room: usize) -> Self {
        let percent = |percent: f32| (room as u128 * percent as u128 / 100) as usize;
        Self {
            room,
            opening: percent(tune("S", 50.0)),
            spacing: percent(tune("T", 50.0)).max(1),
            recent: percent(tune("R", 14.0)),
            words: percent(tune("W", 12.0)),
            conclusions: percent(tune("C", 4.0)),
        }
    }
}
