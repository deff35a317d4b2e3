//! Decides whether a view could be sent in place of its history.

use std::sync::Arc;

use bdts::Request;
use bdts::chat::Format;

use super::run::{Message, json_list, size};
use super::text::start;
use crate::wire::texts;

/// A view may shorten the newest message, but must show this many of its first characters.
const NEWEST_CHARS: usize = 8;

/// It fits, has the system prompt and the newest message, and has no more faults than its history.
pub(super) fn is_sound(
    format: Format,
    history: &[Arc<Message>],
    view: &[Arc<Message>],
    budget: usize,
) -> bool {
    let (Some(first), Some(last)) = (view.first(), view.last()) else { return false };
    if size(view) > budget
        || history[0].value["role"] == "system" && first.value != history[0].value
        || !history.last().is_some_and(|newest| stands_for(last, newest))
    {
        return false;
    }
    let found = faults(format, view);
    found == 0 || found <= faults(format, history)
}

/// The text may come after a note, since Strands puts one in front of a result that it shortens.
fn stands_for(kept: &Message, original: &Message) -> bool {
    let text = |message: &Message| texts(&message.value).collect::<String>();
    let keys = ["role", "type", "tool_call_id", "call_id"];
    keys.iter().all(|key| kept.value[key] == original.value[key])
        && text(kept).contains(&start(&text(original), NEWEST_CHARS))
}

/// How many things a provider would reject, such as a call without its result.
fn faults(format: Format, messages: &[Arc<Message>]) -> usize {
    let broken_calls: usize = messages.iter().map(|it| it.broken_calls).sum();
    Request::parse_as(json_list(messages), format)
        .map_or(usize::MAX, |request| request.warnings().len() + broken_calls)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::compare::run::Run;

    fn history(arguments: &str, output: &str) -> Vec<Value> {
        vec![
            json!({"role": "user", "content": "Open the vents."}),
            json!({"type": "function_call", "call_id": "c", "name": "open", "arguments": arguments}),
            json!({"type": "function_call_output", "call_id": "c", "output": output}),
        ]
    }

    #[test]
    fn a_view_must_fit_be_valid_and_show_the_newest_message() {
        let whole = history("{}", "The north vent is stuck.");
        let run = Run::made_up(&whole);
        let passes = |view: &[Value], budget| {
            is_sound(run.format, &run.messages, &Run::made_up(view).messages, budget)
        };
        assert!(passes(&whole, size(&run.messages)));
        assert!(passes(&history("{}", "[Shortened] The north"), 100));
        assert!(!passes(&whole, size(&run.messages) - 1));
        assert!(!passes(&whole[..1], 100));
        assert!(!passes(&whole[2..], 100));
        assert!(!passes(&history("{}", "[cleared]"), 100));
        assert!(!passes(&history("{", "The north vent is stuck."), 100));
    }

    #[test]
    fn a_fault_of_the_history_is_not_held_against_the_view() {
        let run = Run::made_up(&history("{", "No."));
        assert!(is_sound(run.format, &run.messages, &run.messages[1..], 100));
    }
}
