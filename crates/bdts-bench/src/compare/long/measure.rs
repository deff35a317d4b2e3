//! The eight measures of a long run. `docs/comparison.md` defines them in full.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Measure {
    Sound,
    Said,
    Rules,
    Plan,
    Files,
    Lines,
    Names,
    Bill,
}

/// A measure is absent if the runs give it too little to look for, as chats do for `Files`.
pub(crate) type Measures = BTreeMap<Measure, f64>;

impl Measure {
    pub(crate) const ALL: [Self; 8] = [
        Self::Sound,
        Self::Said,
        Self::Rules,
        Self::Plan,
        Self::Files,
        Self::Lines,
        Self::Names,
        Self::Bill,
    ];

    pub(crate) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// A few words for the chart.
    pub(crate) fn caption(self) -> &'static str {
        match self {
            Self::Sound => "valid and in budget",
            Self::Said => "the user's messages",
            Self::Rules => "standing instructions",
            Self::Plan => "open to-do items",
            Self::Files => "changed files",
            Self::Lines => "lines needed next",
            Self::Names => "identifiers needed next",
            Self::Bill => "cost (shorter is better)",
        }
    }
}

/// Each measure's mean over the replays that have it, to three decimals.
pub(super) fn means<'m>(replays: impl Iterator<Item = &'m Measures>) -> Measures {
    let mut values = BTreeMap::<Measure, Vec<f64>>::new();
    for (&measure, &value) in replays.flatten() {
        values.entry(measure).or_default().push(value);
    }
    let mean =
        |values: &[f64]| (1e3 * values.iter().sum::<f64>() / values.len() as f64).round() / 1e3;
    values.iter().map(|(&measure, values)| (measure, mean(values))).collect()
}

#[cfg(test)]
mod tests {
    use super::Measure::{Plan, Sound};
    use super::*;

    #[test]
    fn a_replay_without_a_measure_does_not_lower_its_mean() {
        let replays = [Measures::from([(Sound, 1.0), (Plan, 0.8)]), Measures::from([(Sound, 0.5)])];
        assert_eq!(means(replays.iter()), Measures::from([(Sound, 0.75), (Plan, 0.8)]));
    }
}
