//! The promises of a view.

use bdts_budget::Bytes;
use bdts_chat::{Compactor, Conversation, Error, Fate, Policy, Request, Warning, count};

/// The bytes are a request, or one message to a line.
pub fn wire_formats(data: &[u8]) {
    // A stub is changed even in a history that fits, and has a target of its own.
    let Some(text) = str::from_utf8(data).ok().filter(|it| !it.contains("bdts answers")) else {
        return;
    };
    if let Ok(request) = Request::parse(text).or_else(|_| Request::parse_lines(text, None)) {
        let whole = count(&request, &Bytes).unwrap().tokens();
        let policy = if data.len().is_multiple_of(3) { Policy::Suffix } else { Policy::Agent };
        for budget in [0, whole / 2, whole - whole / 8, whole] {
            check(&request, Compactor::new(budget).policy(policy), policy, whole);
        }
    }
}

/// Calls, results and reasoning that lack their other half, and the like.
pub(crate) fn faults(request: &Request<'_>) -> Vec<Warning> {
    let is_fault = |it: &Warning| {
        matches!(
            it,
            Warning::ResultWithoutCall { .. }
                | Warning::CallWithoutResult { .. }
                | Warning::Invalid { .. }
        )
    };
    request.warnings().into_iter().filter(is_fault).collect()
}

fn check(request: &Request<'_>, compactor: Compactor, policy: Policy, whole: usize) {
    let budget = compactor.budget();
    let view = match compactor.compact(request, &Bytes) {
        Err(Error::BudgetTooSmall { needed, .. }) => {
            assert!(budget < needed && needed <= whole, "needs {needed} of {whole}");
            let view = Compactor::new(needed).policy(policy).compact(request, &Bytes).unwrap();
            return assert!(view.tokens() <= needed);
        }
        view => view.unwrap(),
    };
    let sent = Request::parse_as(view.json(), request.format()).unwrap();
    assert!(
        view.tokens() <= budget && count(&sent, &Bytes).unwrap().tokens() <= budget,
        "over {budget}"
    );
    // Nothing is known of messages that the provider holds.
    let is_named = |message: &str| message.contains("item_reference") || !message.contains(',');
    assert!(
        !faults(request).is_empty() || request.messages().any(is_named) || faults(&sent).is_empty(),
        "new faults: {:?}",
        faults(&sent)
    );
    assert_eq!(
        compactor.compact(&sent, &Bytes).unwrap().json(),
        view.json(),
        "it fits, and was changed"
    );
    // A host's limits can cost a request that fits some of its media.
    let lost_media = view.summary().is_none() && view.json().contains(" omitted]");
    assert!(budget < whole || lost_media || view.fates().iter().all(|&fate| fate == Fate::Kept));
    for (origin, message) in view.origins().into_iter().zip(sent.messages()) {
        let kept = origin.filter(|&at| view.fates()[at] == Fate::Kept);
        assert!(
            kept.is_none_or(|at| request.message(at) == Some(message)),
            "a kept message changed"
        );
    }

    let head = Request::parse_as(request.with_messages([]), request.format()).unwrap();
    let mut conversation = Conversation::new(compactor, head, Bytes);
    if request.messages().all(|it| it.starts_with('{') && conversation.append_json(it).is_ok()) {
        assert_eq!(conversation.view().unwrap().fates(), view.fates(), "a conversation differs");
    }
}
