//! Counts and views under a chat template. The templates here are written in Rust, and are awkward in the
//! ways that real ones are.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bdts_budget::{CostError, CostFn, PromptCounter};
use bdts_chat::{Compactor, Conversation, Error, Policy, Precision, Request, count};
use serde_json::{Value, json};

use crate::build::{TASK, messages, prose, say, step};

/// Counts words. Its template shows the tools, drops all reasoning but the last message's, and spends
/// more on a message the longer that is, which no tiny request can reveal.
#[derive(Clone, Default)]
struct Words {
    /// How many messages it has rendered.
    rendered: Arc<AtomicUsize>,
}

impl CostFn for Words {
    fn cost(&self, text: &str) -> Result<usize, CostError> {
        Ok(text.split_whitespace().count())
    }

    fn prompt_counter(&self) -> Option<Box<dyn PromptCounter>> {
        Some(Box::new(self.clone()))
    }
}

impl PromptCounter for Words {
    fn count(&mut self, head: &str, messages: &[&str]) -> Result<usize, CostError> {
        self.rendered.fetch_add(messages.len(), Relaxed);
        let tools =
            head.parse::<Value>().unwrap()["tools"].as_array().map_or(0, |it| 90 + 30 * it.len());
        let mut tokens = 7 + tools;
        for (at, message) in messages.iter().map(|json| json.parse::<Value>().unwrap()).enumerate()
        {
            let words = |value: &Value| self.cost(value.as_str().unwrap_or_default()).unwrap();
            if message["content"] == "Refuse me." {
                return Err(CostError::new("the template says no"));
            }
            let call = &message["tool_calls"][0]["function"]["arguments"];
            let reasoning =
                if at + 1 == messages.len() { words(&message["reasoning_content"]) } else { 0 };
            tokens += 6
                + words(&message["content"]) * 21 / 20
                + reasoning
                + if call.is_null() { 0 } else { 25 + words(call) };
        }
        Ok(tokens)
    }
}

fn turn(n: usize) -> Vec<Value> {
    let mut reply = say("assistant", prose(30, n));
    reply["reasoning_content"] = prose(80, n).into();
    step(&format!("c{n}"), r#"{"bay": 4}"#, &prose(20 + n * 31 % 200, n))
        .into_iter()
        .chain([reply, say("user", prose(12, n))])
        .collect()
}

fn document(turns: usize) -> Value {
    let tool = json!({"type": "function", "function": {"name": "probe", "parameters": {}}});
    let messages: Vec<_> =
        [say("user", TASK)].into_iter().chain((0..turns).flat_map(turn)).collect();
    json!({"model": "my-own", "tools": [tool], "messages": messages})
}

fn rendered(json: &str) -> usize {
    let request = Request::parse(json).unwrap();
    Words::default().count(json, &request.messages().collect::<Vec<_>>()).unwrap()
}

#[test]
fn a_count_is_the_template_s_and_is_exact() {
    let json = document(9).to_string();
    let count = count(&Request::parse(&*json).unwrap(), &Words::default()).unwrap();
    assert_eq!((count.tokens(), count.precision()), (rendered(&json), Precision::Exact));
    assert!(count.messages().iter().sum::<usize>() <= count.tokens());
}

#[test]
fn the_template_s_count_decides_what_fits_and_what_the_least_budget_is() {
    let json = document(12).to_string();
    let (request, whole) = (Request::parse(&*json).unwrap(), rendered(&json));
    for policy in [Policy::Agent, Policy::Suffix] {
        let compact =
            |budget| Compactor::new(budget).policy(policy).compact(&request, &Words::default());
        assert_eq!(compact(whole).unwrap().json(), json);
        let Err(Error::BudgetTooSmall { needed, .. }) = compact(10) else { panic!("10 is enough") };
        assert!(
            matches!(compact(needed - 1), Err(Error::BudgetTooSmall { needed: same, .. }) if same == needed)
        );
        for budget in (needed..needed + 40).chain((needed..whole).step_by(37)).chain([whole - 1]) {
            let view = compact(budget).unwrap();
            assert_eq!(
                (view.tokens(), view.precision()),
                (rendered(view.json()), Precision::Exact)
            );
            assert!(view.tokens() <= budget);
        }
    }
}

#[test]
fn a_conversation_gives_the_same_views_keeps_its_opening_and_renders_about_one_view_a_turn() {
    let (compactor, words) = (Compactor::new(6000), Words::default());
    let mut conversation = Conversation::new(
        compactor.clone(),
        Request::from_value(&document(0)).unwrap(),
        words.clone(),
    );
    let (mut previous, mut cuts, mut sent) = (Vec::new(), 0, 0);
    for n in 0..200 {
        turn(n).iter().for_each(|message| drop(conversation.append(message)));
        let view = conversation.view().unwrap();
        let alone =
            compactor.compact(&Request::from_value(&document(n + 1)).unwrap(), &Words::default());
        assert_eq!(messages(&alone.unwrap()), messages(&view));
        assert!(rendered(view.json()) == view.tokens() && view.tokens() <= 6000);
        cuts += usize::from(!messages(&view).starts_with(&previous));
        previous = messages(&view);
        sent += previous.len();
    }
    assert!((10..40).contains(&cuts), "{cuts} cuts");
    assert!(words.rendered.load(Relaxed) * 2 < sent * 3, "{:?} for {sent}", words.rendered);
}

#[test]
fn a_view_is_known_again_by_its_checkpoint() {
    let compactor = Compactor::new(2000);
    let view =
        compactor.compact(&Request::from_value(&document(30)).unwrap(), &Words::default()).unwrap();
    let again = Request::parse(view.json()).unwrap().with_checkpoint(view.checkpoint().clone());
    assert_eq!(compactor.compact(&again, &Words::default()).unwrap().warnings(), []);
}

#[test]
fn what_a_template_refuses_is_an_error_with_its_reason() {
    let request = Request::from_value(&[say("user", "Refuse me.")]).unwrap();
    let error = Compactor::new(2000).compact(&request, &Words::default()).unwrap_err();
    assert!(error.to_string().contains("the template says no"), "{error}");
}
