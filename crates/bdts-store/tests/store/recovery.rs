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
    assert!(retry.tokens() <= 3000);

    // It cuts no more often than a viewer that had the right budget from the start.
    let elsewhere = place.another();
    let right = elsewhere.with(run(300));
    let right_viewer = right.viewer(Compactor::new(3000), ApproxTokens);
    let first = [retry, right_viewer.view().unwrap()].map(|it| it.checkpoint().window());
    let mut last = first;
    for step in 300..340 {
        append(&branch, steps(step..step + 1));
        append(&right, steps(step..step + 1));
        let views = [viewer().view().unwrap(), right_viewer.view().unwrap()];
        assert!(views[0].tokens() <= 3000 && views[0].warnings().is_empty());
        last = views.map(|it| it.checkpoint().window());
    }
    let cuts = [last[0] - first[0], last[1] - first[1]];
    assert!((1..=cuts[1]).contains(&cuts[0]), "{cuts:?}");
}
