//! One model's limits, as the option `model_limits` writes them.

use bdts_model::limits::Limits;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "expected a window in tokens, or an object with `window` and `input`"
)]
pub(super) enum LimitsRow {
    Window(usize),
    Both { window: usize, input: usize },
}

impl From<Limits> for LimitsRow {
    fn from(limits: Limits) -> Self {
        let (window, input) = (limits.window(), limits.input());
        if input == window { Self::Window(window) } else { Self::Both { window, input } }
    }
}

impl From<LimitsRow> for Limits {
    fn from(row: LimitsRow) -> Self {
        match row {
            LimitsRow::Window(window) => Self::new(window),
            LimitsRow::Both { window, input } => Self::new(window).with_input(input),
        }
    }
}
