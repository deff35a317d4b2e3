//! Middle truncation and the provided methods of `CostFn`.
#![allow(clippy::unwrap_used)]

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bdts_budget::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use unicode_segmentation::UnicodeSegmentation;

/// The head, the stated number of omitted characters, and the tail.
fn split(cut: &str) -> (&str, usize, &str) {
    let (head, rest) = cut.split_once("[... ").unwrap();
    let (number, tail) = rest.split_once(" characters omitted ...]").unwrap();
    (head, number.parse().unwrap(), tail)
}

fn text() -> impl Strategy<Value = String> {
    let pieces = ["word ", "x", "\n", "\r\n", "e\u{301}", "👩‍👩‍👧", "🇹🇷", "🇫", "订单", "क्षि", "  "];
    prop::collection::vec(prop::sample::select(pieces.to_vec()), 0..400).prop_map(|p| p.concat())
}

fn log(lines: usize) -> String {
    (0..lines).map(|n| format!("case {n} passed in {} ms\n", n * 7 % 90)).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_cut_fits_keeps_clusters_and_states_what_went(text in text(), limit in 0..600usize) {
        let Some(cut) = truncate_middle(&text, limit, &Bytes).unwrap() else {
            let marker = format!("[... {} characters omitted ...]", text.chars().count());
            prop_assert!(limit < marker.len().min(text.len()));
            return Ok(());
        };
        prop_assert!(cut.cost() == cut.text().len() && cut.cost() <= limit);
        if text.len() <= limit {
            prop_assert_eq!(cut.text(), &text);
            return Ok(());
        }
        let (head, omitted, _) = split(cut.text());
        let tail: String = text.chars().skip(head.chars().count() + omitted).collect();
        prop_assert!(text.starts_with(head) && omitted == cut.omitted_chars());
        prop_assert_eq!(split(cut.text()).2, &tail);
        let edges: Vec<_> = text.grapheme_indices(true).map(|(at, _)| at).chain([text.len()]).collect();
        prop_assert!(edges.contains(&head.len()) && edges.contains(&(text.len() - tail.len())));
    }

    #[test]
    fn a_cut_comes_within_two_percent_or_eight(limit in 12..6000usize) {
        let text = log(2000);
        let cost = truncate_middle(&text, limit, &ApproxTokens).unwrap().unwrap().cost();
        prop_assert!(limit - cost <= (limit / 50).max(8), "{cost} of {limit}");
    }

    #[test]
    fn a_cut_fits_a_cost_that_is_not_monotone(text in text(), limit in 0..300usize) {
        let jumpy = |text: &str| text.len() / 3 + text.bytes().map(usize::from).sum::<usize>() % 23;
        if let Some(cut) = truncate_middle(&text, limit, &jumpy).unwrap() {
            prop_assert!(jumpy(cut.text()) <= limit);
        }
    }

    #[test]
    fn the_limited_count_agrees_with_the_count(text in text(), limit in 0..200usize) {
        let words = |text: &str| text.split(' ').count();
        let expected = Some(words(&text)).filter(|&cost| cost <= limit);
        prop_assert_eq!(words.cost_within(&text, limit).unwrap(), expected);
    }
}

#[test]
fn a_cut_prefers_line_ends() {
    let text = log(5000);
    let cut = truncate_middle(&text, 1500, &ApproxTokens).unwrap().unwrap();
    let (head, _, tail) = split(cut.text());
    assert!(head.ends_with(" ms\n") && tail.starts_with("\ncase "), "{}", cut.text());
}

#[test]
fn a_cluster_larger_than_the_room_is_split() {
    let text = format!("a{}", "\u{301}".repeat(50_000));
    let cut = truncate_middle(&text, 1000, &Bytes).unwrap().unwrap();
    assert!(cut.cost() > 980 && cut.text().starts_with("a\u{301}"));
}

#[test]
fn the_kept_start_survives_or_nothing_does() {
    let (text, truncation) = (log(100), Truncation::new().keep_start(40));
    let least = truncation.shortest(&[&text], |pieces| pieces.concat()).len();
    assert!(truncation.fit(&text, least, &Bytes).unwrap().unwrap().text().starts_with(&text[..40]));
    assert_eq!(truncation.fit(&text, least - 1, &Bytes).unwrap(), None);
}

#[test]
fn the_work_follows_the_limit_and_not_the_text() {
    let work = |lines| {
        let seen = AtomicUsize::new(0);
        let tally = |text: &str| {
            seen.fetch_add(text.len(), Relaxed);
            text.len().div_ceil(4)
        };
        truncate_middle(&log(lines), 1000, &tally).unwrap().unwrap();
        seen.into_inner()
    };
    assert!(work(10_000) < 10 * 4000, "{}", work(10_000));
    assert!(work(100_000) < 10 * 4000, "{}", work(100_000));
}

#[test]
fn a_failing_cost_is_an_error() {
    let broken = try_cost_fn(|_| Err("out of memory"));
    let error = truncate_middle("text", 2, &broken).unwrap_err();
    assert_eq!(error.to_string(), "could not count a text: out of memory");
}

#[test]
fn pointers_keep_the_identity_and_closures_have_none() {
    let boxed: Box<dyn CostFn> = Box::new(Arc::new(ApproxTokens));
    assert!(boxed.id() == ApproxTokens.id() && boxed.is_estimate());
    assert_ne!(Bytes.id(), ApproxTokens.id());
    assert_eq!(str::len.id(), None);
}

#[test]
fn the_largest_limits_do_not_overflow() {
    assert_eq!(BudgetPolicy::approx_tokens(usize::MAX).byte_budget(), usize::MAX);
    assert_eq!(truncate_middle("abc", usize::MAX, &str::len).unwrap().unwrap().text(), "abc");
}

#[test]
fn a_second_cut_counts_what_the_first_omitted() {
    let text = log(400);
    let first = truncate_middle(&text, 900, &Bytes).unwrap().unwrap();
    for limit in 40..first.cost() {
        let second = truncate_middle(first.text(), limit, &Bytes).unwrap().unwrap();
        let (head, omitted, tail) = split(second.text());
        assert_eq!(head.len() + omitted + tail.len(), text.len(), "{}", second.text());
    }
}

#[test]
fn a_reference_is_charged_and_a_second_cut_replaces_it() {
    let (text, cut) = (log(400), |name| Truncation::new().reference(name));
    let first = cut("m1.2").fit(&text, 900, &Bytes).unwrap().unwrap();
    let second = cut("m3").fit(first.text(), 300, &Bytes).unwrap().unwrap();
    assert!(first.text().len() <= 900 && first.text().contains(" omitted, ref m1.2 ...]"));
    let plain = second.text().replace(", ref m3", "");
    let (head, omitted, tail) = split(&plain);
    assert!(second.text().len() <= 300 && head.len() + omitted + tail.len() == text.len());
}
