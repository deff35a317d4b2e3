//! How the `agent` policy divides its room. Nothing here depends on the newest messages.
//!
//! Whatever follows the first steps is sent anew at each cut. A small budget cuts every few turns,
//! so it gives its room to the first steps. A large one seldom does, and gives it to older steps.

use crate::choose::marks::Spacing;

/// In tokens.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    room: usize,
    pub(super) first_steps: usize,
    pub(super) summary: usize,
    pub(super) older_steps: usize,
    /// What is left of a turn that is too large for any view.
    pub(super) oversize_turn: usize,
    /// What is left of a tool's output in a first step, and in an older one.
    pub(super) first_output: usize,
    pub(super) output: usize,
    /// What age leaves of a call or the agent's words, and of a user's words.
    pub(super) step: usize,
    pub(super) request: usize,
}

impl Sizes {
    /// `room` is what the fixed part, the task and the pins leave.
    pub(super) fn new(room: usize, most_summary: usize) -> Self {
        let share = |percent| percent_of(room, percent);
        Self {
            room,
            first_steps: share(40).min(4000),
            summary: share(11).max(share(25).min(320)).min(most_summary),
            older_steps: (room.saturating_sub(10_000) / 3).clamp(share(4), share(25)),
            oversize_turn: share(67),
            first_output: share(10).clamp(40, 1000),
            output: share(4).clamp(40, 200),
            step: share(5).clamp(80, 600),
            request: share(25).max(80),
        }
    }

    /// Guesses lean high, so marks this far apart are usually in reach of the recent turns.
    pub(super) fn spacing(&self, first_steps: usize) -> Spacing {
        let recent = self.room.saturating_sub(first_steps + self.summary + self.older_steps);
        Spacing { near: percent_of(recent, 60), far: recent, offset: self.older_steps }
    }
}

fn percent_of(whole: usize, percent: usize) -> usize {
    (whole as u128 * percent as u128 / 100) as usize
}
