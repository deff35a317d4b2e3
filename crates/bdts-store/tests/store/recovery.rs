//! A provider's refusal of a stored branch's view.

use bdts_budget::ApproxTokens;
use bdts_chat::Compactor;

use crate::build::*;

on_both!(what_a_refusal_shows_outlives_a_restart);

fn what_a_refusal_shows_outlives_a_restart(place: &Place) {
    let error = "Too many input tokens. Max input tokens: 3000";
    let viewer = || place.open().live("t").unwrap().viewer(Compactor::new(9000), ApproxTokens);
    let branch = place.with(run(300));
    assert!(viewer().recover(error).unwrap().is_none());
    assert!(viewer().view().unwrap().tokens() > 3000);
    assert!(viewer().recover("Too many requests").unwrap().is_none());

    let retry = viewer().recover(error).unwrap().unwrap();
    let mut window = 0;
    for step in 300..340 {
        append(&branch, steps(step..step + 1));
        let view = viewer().view().unwrap();
        assert!(view.tokens() <= 3000 && view.warnings().is_empty());
        window = view.checkpoint().window();
    }
    let cuts = window - retry.checkpoint().window();
    assert!(retry.tokens() <= 3000 && (1..10).contains(&cuts), "{cuts}");
}
