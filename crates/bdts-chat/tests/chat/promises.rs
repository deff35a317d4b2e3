//! The eight promises, on generated conversations in every format, stored or not.

use bdts_budget::{ApproxTokens, Bytes, CostFn};
use bdts_chat::{Compactor, Error, Fate, Policy, Request, View, count};
use bdts_tokenize::Bpe;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

use crate::archive::stored_view;
use crate::generate::conversation;
use crate::provider::{faults, messages};

const MARKER: &str = " characters omitted";

#[derive(Debug)]
struct Case {
    before: Value,
    after: Value,
    view: View,
    compactor: Compactor,
    budget: usize,
    cost: usize,
    policy: Policy,
    is_stored: bool,
}

/// The last is neither additive nor monotone, as tokenizers aren't.
fn cost(index: usize) -> Box<dyn CostFn> {
    match index {
        0 => Box::new(Bpe::o200k_base()),
        1 => Box::new(Bytes),
        2 => Box::new(ApproxTokens),
        _ => {
            Box::new(|text: &str| text.len() / 3 + text.bytes().map(usize::from).sum::<usize>() % 4)
        }
    }
}

/// Budgets run from too small to more than enough. A refusal must name the least that works.
fn case(damage: f64) -> impl Strategy<Value = Case> {
    let policy = prop::sample::select(vec![Policy::Agent, Policy::Suffix]);
    (conversation(damage), 0..110usize, 0..4usize, policy, any::<bool>()).prop_map(
        |(before, percent, index, policy, is_stored)| {
            let (request, cost) = (Request::from_value(&before).unwrap(), cost(index));
            let compactor = |budget| Compactor::new(budget).policy(policy);
            let compact = |budget| view_of(&before, &compactor(budget), index, is_stored);
            let mut budget = count(&request, &cost).unwrap().tokens() * percent / 100;
            if let Err(Error::BudgetTooSmall { needed, .. }) = compact(budget) {
                assert!(needed > budget && compact(needed - 1).is_err());
                budget = needed;
            }
            let view = compact(budget).unwrap();
            let after = serde_json::from_str(view.json()).unwrap();
            Case {
                before,
                after,
                view,
                compactor: compactor(budget),
                budget,
                cost: index,
                policy,
                is_stored,
            }
        },
    )
}

fn view_of(
    document: &Value,
    compactor: &Compactor,
    index: usize,
    is_stored: bool,
) -> Result<View, Error> {
    match is_stored {
        true => stored_view(document, compactor, &cost(index)),
        false => compactor.compact(&Request::from_value(document).unwrap(), &cost(index)),
    }
}

impl Case {
    fn tokens(&self, document: &Value) -> usize {
        count(&Request::from_value(document).unwrap(), &cost(self.cost)).unwrap().tokens()
    }

    /// Each message of the view but the summaries, with its original.
    fn pairs(&self) -> impl Iterator<Item = (usize, &Value, &Value)> {
        let numbered =
            messages(&self.after).iter().filter_map(|new| Some((new["n"].as_u64()? as usize, new)));
        numbered.map(|(n, new)| (n, &messages(&self.before)[n], new))
    }

    fn drops_thinking(&self) -> bool {
        let model = self.before["model"].as_str().or(self.before["modelId"].as_str());
        model.is_some_and(|it| it.ends_with("claude-fable-5-1")) && self.after != self.before
    }
}

/// Whether `new` is `old` with only text cut, by markers that tell the truth, and notes for images.
fn is_cut_of(key: &str, old: &Value, new: &Value) -> bool {
    match (old, new) {
        _ if old == new => true,
        _ if new["text"].as_str().is_some_and(|it| it.starts_with("[image omitted")) => {
            old.to_string().contains("R0lGOD")
        }
        (Value::Object(old), Value::Object(new)) => {
            old.keys().eq(new.keys())
                && old.iter().all(|(key, value)| is_cut_of(key, value, &new[key]))
        }
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| is_cut_of(key, old, new))
        }
        (Value::String(old), Value::String(new)) if key == "arguments" => {
            is_cut_of("", &serde_json::from_str(old).unwrap(), &serde_json::from_str(new).unwrap())
        }
        (Value::String(old), Value::String(new))
            if ["text", "content", "output", "value"].contains(&key) =>
        {
            new.contains(MARKER) && is_excerpt(old, new)
        }
        _ => false,
    }
}

/// Whether `new` is stretches of `old`, in order, with markers that count just what lies between them.
pub(crate) fn is_excerpt(old: &str, new: &str) -> bool {
    let Some((head, rest)) = new.split_once("[... ") else { return old == new };
    let (omitted, rest) = rest.split_once(MARKER).unwrap();
    let (reference, rest) = rest.split_once(" ...]").unwrap();
    assert!(reference.is_empty() || reference.starts_with(", ref m"));
    old.strip_prefix(head).is_some_and(|old| {
        let mut letters = old.chars();
        letters.nth(omitted.parse::<usize>().unwrap() - 1).is_some()
            && is_excerpt(letters.as_str(), rest)
    })
}

fn is_request(message: &Value) -> bool {
    let blocks = message["content"].as_array().or(message["parts"].as_array());
    message["role"] == "user"
        && blocks.is_none_or(|all| all.iter().any(|it| it["text"].is_string()))
}

fn is_thinking(block: &Value) -> bool {
    block["type"] == "thinking"
        || block["type"] == "reasoning"
        || block["reasoningContent"].is_object()
}

/// The text of a message that a view has added.
fn added_text(message: &Value) -> &str {
    let blocks = message.get("parts").unwrap_or(&message["content"]);
    blocks.as_str().or(blocks[0]["text"].as_str()).unwrap()
}

proptest! {
    #![proptest_config(Config { cases: 400, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..Config::default() })]

    #[test]
    fn it_fits(case in case(0.3)) {
        prop_assert_eq!(case.tokens(&case.after), case.view.tokens());
        prop_assert!(case.view.tokens() <= case.budget);
    }

    #[test]
    fn it_is_valid(case in case(0.0)) {
        prop_assert!(faults(&case.before).is_empty() && case.view.warnings().is_empty());
        prop_assert_eq!(faults(&case.after), Vec::<String>::new());
    }

    #[test]
    fn a_broken_input_gets_a_warning_and_no_new_fault(case in case(0.99)) {
        let old = faults(&case.before);
        prop_assert!(faults(&case.after).iter().all(|fault| old.contains(fault)));
        prop_assert!(!old.iter().any(|fault| fault.contains("call")) || !case.view.warnings().is_empty());
    }

    #[test]
    fn what_fits_is_left_alone(case in case(0.3)) {
        prop_assert_eq!(case.tokens(&case.before) <= case.budget, case.after == case.before);
        let again = case.compactor.compact(&Request::parse(case.view.json()).unwrap(), &cost(case.cost));
        prop_assert_eq!(again.unwrap().into_json(), case.view.json());
    }

    #[test]
    fn it_keeps_the_essentials(case in case(0.0)) {
        let (old, fates) = (messages(&case.before), case.view.fates());
        let opening = old.iter().take_while(|it| it["role"] == "system" || is_request(it)).count();
        let essential = (0..opening).chain(old.iter().rposition(is_request)).chain([old.len() - 1]);
        prop_assert!(essential.into_iter().all(|at| fates[at] != Fate::Dropped));
        prop_assert!(old[0]["role"] != "system" || fates[0] == Fate::Kept);
        prop_assert_eq!(&messages(&case.after).last().unwrap()["n"], old.len() - 1);
    }

    #[test]
    fn the_newest_turn_is_whole_before_older_ones_are_kept(case in case(0.0)) {
        let (old, fates) = (messages(&case.before), case.view.fates());
        if fates[old.len() - 1] == Fate::Shortened && !case.drops_thinking() && old[old.len() - 1]["role"] == "tool" {
            let asked = old.iter().rposition(|it| it["role"] == "assistant").unwrap();
            prop_assert!((0..asked).all(|at| old[at]["role"] != "tool" || fates[at] == Fate::Dropped));
        }
    }

    #[test]
    fn kept_messages_are_untouched_and_only_text_is_cut(case in case(0.3)) {
        prop_assert!(case.pairs().map(|(n, ..)| n).is_sorted());
        for (n, old, new) in case.pairs() {
            prop_assert_eq!(case.view.fates()[n] == Fate::Kept, old == new);
            let mut old = old.clone();
            let has_thinking = new["content"].as_array().is_some_and(|all| all.iter().any(is_thinking));
            if let Some(blocks) = old.get_mut("content").and_then(Value::as_array_mut) {
                blocks.retain(|block| !is_thinking(block) || !case.drops_thinking() || has_thinking);
            }
            prop_assert!(is_cut_of("", &old, new), "{old}\n{new}");
        }
        for (key, value) in case.before.as_object().unwrap() {
            prop_assert!(value.is_array() || case.after[key] == *value);
        }
    }

    #[test]
    fn each_omitted_message_is_counted_once_however_often_it_runs(case in case(0.0)) {
        let (mut view, mut budget, total) = (case.view.clone(), case.budget, messages(&case.before).len());
        loop {
            let after: Vec<Value> = view.messages().unwrap();
            let (kept, added): (Vec<_>, Vec<_>) = after.iter().partition(|it| it.get("n").is_some());
            let (spacers, summaries): (Vec<_>, Vec<_>) = added.into_iter().partition(|it| added_text(it).starts_with("<history-gap/>"));
            let (reminders, summaries): (Vec<_>, Vec<_>) = summaries.into_iter().partition(|it| added_text(it).starts_with("<history-reminder v1>"));
            prop_assert!(spacers.len() <= 2 * summaries.len() + reminders.len() && summaries.iter().all(|it| it["role"] == "user"));
            let count = |summary: &&Value| {
                let headline = added_text(summary).strip_prefix("<history-summary v3 ").unwrap().lines().nth(1).unwrap();
                headline.split_once(" earlier message").map_or(0, |it| it.0.parse().unwrap())
            };
            prop_assert_eq!(summaries.iter().map(count).sum::<usize>(), total - kept.len());
            budget = budget * 3 / 4;
            let request = Request::parse(view.into_json()).unwrap();
            let Ok(next) = Compactor::new(budget).compact(&request, &cost(case.cost)) else { break };
            view = next;
        }
    }

    #[test]
    fn it_is_deterministic(case in case(0.3)) {
        let run = || view_of(&case.before, &case.compactor, case.cost, case.is_stored).unwrap();
        let other = std::thread::scope(|scope| scope.spawn(run).join().unwrap());
        prop_assert_eq!((other.json(), other.warnings()), (case.view.json(), case.view.warnings()));
    }

    #[test]
    fn a_cut_suffix_fills_the_budget(case in case(0.0)) {
        if case.policy == Policy::Suffix && case.view.json().contains(MARKER) {
            prop_assert!(case.view.tokens() * 100 >= case.budget * 95, "{} of {}", case.view.tokens(), case.budget);
        }
    }
}
