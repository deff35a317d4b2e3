//! Scores the views of one run at one budget.

use std::collections::BTreeMap;

use anyhow::Result;

use super::wanted::Turn;
use super::{Measure, Measures};
use crate::compare::run::{Messages, Run, shared_start, size};
use crate::compare::soundness::is_sound;
use crate::compare::text::holds;

/// The price of a token that is read from a prefix cache, as a percentage of the plain price.
const CACHE_READ_PRICE: usize = 10;
/// The same for a token that is written to the cache.
const CACHE_WRITE_PRICE: usize = 125;
/// A share of fewer texts than this says more about chance than about the contender.
const MIN_TEXTS: usize = 40;

#[derive(Default)]
pub(super) struct Tally(BTreeMap<Measure, Ratio>);

#[derive(Default)]
struct Ratio {
    part: usize,
    whole: usize,
}

impl Tally {
    /// Scores the turns whose history is over the budget. `trim` takes a turn and the budget.
    pub(super) fn replay(
        run: &Run,
        turns: &[Turn],
        budget: usize,
        mut trim: impl FnMut(usize, usize) -> Result<Messages>,
    ) -> Result<Self> {
        let fitting = turns.partition_point(|turn| size(&run.messages[..turn.at]) <= budget);
        let (unscored, scored) = turns.split_at(fitting);
        // The last turn that fits has filled the cache for the first one that doesn't.
        let mut previous = unscored.last().map_or(Ok(Vec::new()), |turn| trim(turn.at, budget))?;
        let mut tally = Self::default();
        for Turn { at, wanted } in scored {
            let view = trim(*at, budget)?;
            let is_sound = is_sound(run.format, &run.messages[..*at], &view, budget);
            tally.add(Measure::Sound, usize::from(is_sound), 1);

            let shown = view.iter().map(|it| &*it.shown).collect::<Vec<_>>().join("\n");
            for (measure, texts) in wanted {
                let found = texts.iter().filter(|text| holds(&shown, text)).count();
                tally.add(*measure, found, texts.len());
            }

            let cached = size(shared_start(&view, &previous));
            let price = CACHE_READ_PRICE * cached + CACHE_WRITE_PRICE * (size(&view) - cached);
            tally.add(Measure::Bill, price, CACHE_READ_PRICE * budget);
            previous = view;
        }
        Ok(tally)
    }

    fn add(&mut self, measure: Measure, part: usize, whole: usize) {
        let ratio = self.0.entry(measure).or_default();
        ratio.part += part;
        ratio.whole += whole;
    }

    pub(super) fn measures(&self) -> Measures {
        let telling =
            self.0.iter().filter(|(it, ratio)| **it == Measure::Sound || ratio.whole >= MIN_TEXTS);
        telling.map(|(&measure, ratio)| (measure, ratio.part as f64 / ratio.whole as f64)).collect()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::super::{LongRun, wanted};
    use super::*;

    /// The tokens of each message of the made-up chat.
    const MESSAGE: usize = 6;

    /// Scores a chat of so many turns, at a budget that the first three fit in.
    fn scores(turns: usize, view: impl Fn(&Messages, usize) -> Messages) -> Measures {
        let turn = |n: usize| {
            ["user", "assistant"]
                .map(|role| json!({"role": role, "content": format!("{role} {n:03}")}))
        };
        let run = Run::made_up(&(0..turns).flat_map(turn).collect::<Vec<_>>());
        assert!(run.messages.iter().all(|it| it.size == MESSAGE));
        let long = LongRun { run, rules: Vec::new() };
        let trim = |at, _| Ok(view(&long.run.messages, at));
        Tally::replay(&long.run, &wanted::by_turn(&long), 5 * MESSAGE, trim).unwrap().measures()
    }

    #[test]
    fn a_window_is_sound_but_forgets_and_never_hits_the_cache() {
        let scores = scores(10, |all, at| all[at - 5..at].to_vec());
        // Seven turns are scored. They follow 4 to 10 messages of the user, and each view has 3.
        let expected = [(Measure::Sound, 1.0), (Measure::Said, 21.0 / 49.0), (Measure::Bill, 12.5)];
        assert_eq!(scores, Measures::from(expected));
    }

    #[test]
    fn the_whole_history_forgets_nothing_but_is_not_sound() {
        let scores = scores(10, |all, at| all[..at].to_vec());
        // On average a turn reads 11 messages from the cache and writes 2. The budget holds 5.
        let bill = (11.0 * 10.0 + 2.0 * 125.0) / (5.0 * 10.0);
        let expected = [(Measure::Sound, 0.0), (Measure::Said, 1.0), (Measure::Bill, bill)];
        assert_eq!(scores, Measures::from(expected));
    }

    #[test]
    fn a_share_of_a_few_texts_is_left_out() {
        assert!(!scores(9, |all, at| all[..at].to_vec()).contains_key(&Measure::Said));
    }
}
