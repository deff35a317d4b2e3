//! The promises of a cut.

use bdts_budget::{ApproxTokens, Bytes, CostFn, truncate_middle};
use bdts_input::{Input, repaired, without_colours};

/// The first two bytes choose the limit and the cost, and the rest is a file.
pub fn truncation(data: &[u8]) {
    let Some((&[limit, kind], file)) = data.split_first_chunk() else { return };
    let Ok(bytes) = Input::new(file).and_then(|mut it| it.read_all()) else { return };
    let (text, limit) = (repaired(&bytes).0, usize::from(limit));
    assert!(!without_colours(&text).contains('\x1b'));

    // As with a real tokenizer, a longer text can cost less.
    let uneven = |text: &str| text.chars().count() / 2 + text.len() % 5;
    let cost: &dyn CostFn = [&Bytes as &dyn CostFn, &ApproxTokens, &uneven][usize::from(kind) % 3];
    let fits = cost.cost(&text).unwrap() <= limit;
    let Some(cut) = truncate_middle(&text, limit, cost).unwrap() else {
        return assert!(!fits && limit < 64, "there was room for a marker");
    };
    assert!(cut.cost() <= limit && cut.cost() == cost.cost(cut.text()).unwrap());
    if fits {
        return assert_eq!((cut.text(), cut.omitted_chars()), (&*text, 0));
    }
    let marker = format!("[... {} character", cut.omitted_chars());
    let is_true = |(at, _)| {
        let (start, end) =
            (&cut.text()[..at], cut.text()[at..].split_once("...]").unwrap_or_default().1);
        let starts = [start, start.strip_suffix('\n').unwrap_or(start)];
        let ends = [end, end.strip_prefix('\n').unwrap_or(end)];
        let adds_up = |start: &str, end: &str| {
            let middle = text.strip_prefix(start).and_then(|rest| rest.strip_suffix(end));
            middle.is_some_and(|it| it.chars().count() == cut.omitted_chars())
        };
        starts.iter().any(|start| ends.iter().any(|end| adds_up(start, end)))
    };
    assert!(
        cut.text().match_indices(&marker).any(is_true),
        "the marker doesn't tell what is missing"
    );
}
