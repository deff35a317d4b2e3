//! Views, and what the store remembers for them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bdts_budget::{ApproxTokens, CostError, CostFn, CostId};
use bdts_chat::{Compactor, Fate, Omitted, Plan, Policy, Request, count};
use bdts_store::Branch;
use serde_json::json;

use crate::build::*;

on_both!(
    a_restart_gives_the_same_view_and_counts_almost_nothing,
    a_summariser_is_not_asked_again_after_a_restart_or_a_fork,
    async_callers_plan_and_then_apply,
    reported_usage_is_stored,
    a_view_that_drops_thinking_fits_every_budget,
    pins_hold_in_views_and_forks,
    a_viewer_s_own_pins_hold_only_in_its_views,
);

/// A tokenizer with a name, which tallies the bytes that it is given.
struct Tally(&'static str, Arc<AtomicUsize>);

impl CostFn for Tally {
    fn cost(&self, text: &str) -> Result<usize, CostError> {
        self.1.fetch_add(text.len(), Relaxed);
        Ok(text.len() / self.0.len())
    }

    fn id(&self) -> Option<CostId> {
        Some(CostId::new(self.0))
    }
}

fn a_restart_gives_the_same_view_and_counts_almost_nothing(place: &Place) {
    place.with(run(300));
    let view = |tokenizer| {
        let (bytes, branch) = (Arc::default(), place.open().live("t").unwrap());
        let view = branch.viewer(Compactor::new(9000), Tally(tokenizer, Arc::clone(&bytes))).view();
        (view.unwrap().into_json(), bytes.load(Relaxed))
    };
    let (first, again, other) = (view("abc"), view("abc"), view("abcde"));
    assert_eq!(first.0, again.0);
    assert!(again.1 * 10 < first.1 && other.1 > first.1, "{:?}", [first.1, again.1, other.1]);
}

fn a_summariser_is_not_asked_again_after_a_restart_or_a_fork(place: &Place) {
    let asked = Arc::new(AtomicUsize::new(0));
    let summary = |branch: Branch| {
        let asked = Arc::clone(&asked);
        let compactor =
            Compactor::new(6000).summary_piece(usize::MAX).summarizer(move |_: &Omitted| {
                Ok::<_, String>(format!("Notes {}.", asked.fetch_add(1, Relaxed)))
            });
        branch.viewer(compactor, ApproxTokens).view().unwrap().summary().unwrap().to_owned()
    };
    let main = place.with(run(200));
    assert!(summary(main.clone()).contains("Notes 0."));
    main.viewer(Compactor::new(900_000), ApproxTokens).view().unwrap();
    assert!(summary(place.open().live("t").unwrap()).contains("Notes 0."));
    append(&main, steps(200..260));
    assert!(summary(main.clone()).contains("Notes 1."));
    assert!(summary(main.fork("retry", 401).unwrap()).contains("Notes 0."));
    assert_eq!(asked.load(Relaxed), 2);
}

fn async_callers_plan_and_then_apply(place: &Place) {
    let viewer = place.with(run(200)).viewer(Compactor::new(6000), ApproxTokens);
    let Plan::Summarize(omitted) = viewer.plan().unwrap() else { panic!("nothing was asked") };
    assert!(omitted.messages().any(|it| it.contains("hive50x1 ")));
    let view = viewer.apply(omitted, Ok::<_, String>("All weighed.".into())).unwrap();
    assert!(view.summary().unwrap().contains("All weighed."));
    assert!(matches!(viewer.plan().unwrap(), Plan::Ready(again) if again.json() == view.json()));
}

fn reported_usage_is_stored(place: &Place) {
    let viewer = || place.open().live("t").unwrap().viewer(Compactor::new(9000), ApproxTokens);
    place.with(run(3));
    let estimate = viewer().view().unwrap().tokens();
    viewer().report_usage(estimate + 70).unwrap();
    assert_eq!(viewer().view().unwrap().tokens(), estimate + 70);
}

fn a_view_that_drops_thinking_fits_every_budget(place: &Place) {
    let step = |n: usize| {
        let thought = json!({"type": "thinking", "thinking": "Which row is next? ".repeat(20), "signature": "s".repeat(300)});
        let used = json!({"type": "tool_use", "id": format!("t{n}"), "name": "weigh", "input": {"row": n}});
        let result = json!({"type": "tool_result", "tool_use_id": format!("t{n}"), "content": reading(n)[..400]});
        [
            json!({"role": "assistant", "content": [thought, used]}),
            json!({"role": "user", "content": [result]}),
        ]
    };
    let messages: Vec<_> =
        [say("Weigh the hives.")].into_iter().chain((0..3).flat_map(step)).collect();
    let request =
        Request::from_value(&json!({"model": "claude-fable-5-1", "messages": messages})).unwrap();
    let branch = place.open().create("t", &request).unwrap();
    // Every budget on one database, and a sample on the slower one.
    for budget in (100..=900).step_by(if place.is_postgres() { 40 } else { 1 }) {
        for policy in [Policy::Agent, Policy::Suffix] {
            match branch.viewer(Compactor::new(budget).policy(policy), ApproxTokens).view() {
                Ok(view) => {
                    let counted =
                        count(&Request::parse(view.json()).unwrap(), &ApproxTokens).unwrap();
                    assert!(
                        counted.tokens() == view.tokens() && view.tokens() <= budget,
                        "{budget}"
                    );
                }
                Err(error) => assert!(
                    budget < 250 && error.to_string().contains("at least"),
                    "{budget}: {error}"
                ),
            }
        }
    }
}

fn pins_hold_in_views_and_forks(place: &Place) {
    let main = place.with(run(1500));
    let fate = |branch: &Branch| {
        branch.viewer(Compactor::new(4000), ApproxTokens).view().unwrap().fates()[1000]
    };
    main.pin(1000).unwrap();
    let fork = main.fork("retry", 2801).unwrap();
    assert!(main.pin(3001).is_err() && fate(&main) == Fate::Kept);
    main.unpin(1000).unwrap();
    assert_eq!([fate(&main), fate(&fork)], [Fate::Dropped, Fate::Kept]);

    let mut request = Request::from_value(&run(600).collect::<Vec<_>>()).unwrap();
    request.pin(1000).unwrap();
    assert_eq!(fate(&main.spawn("scout", &request).unwrap()), Fate::Kept);
}

fn a_viewer_s_own_pins_hold_only_in_its_views(place: &Place) {
    let (branch, judged) = (place.with(run(1500)), Arc::new(AtomicUsize::new(0)));
    let plain = || branch.viewer(Compactor::new(6000), ApproxTokens);
    let tally = Arc::clone(&judged);
    let viewer = plain().with_pins([600]).with_pins_where(move |json| {
        tally.fetch_add(1, Relaxed);
        json.contains("hive499x1 ") || json.contains("hive1600x1 ")
    });
    assert_eq!(viewer.view().unwrap().fates()[1000], Fate::Kept);
    append(&branch, steps(1500..2000));
    let fates = |view: bdts_chat::View| [600, 1000, 3202].map(|index| view.fates()[index]);
    assert_eq!(fates(viewer.view().unwrap()), [Fate::Kept; 3]);
    assert_eq!(judged.load(Relaxed), 4001);
    assert_eq!(fates(plain().view().unwrap()), [Fate::Dropped; 3]);
    assert!(plain().with_pins([4001]).view().is_err());
}
