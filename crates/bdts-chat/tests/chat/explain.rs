//! Explanations add up.

use bdts_chat::{Fate, Request, explain};
use bdts_tokenize::Bpe;
use serde_json::Value;

use crate::build::*;

#[test]
fn each_message_has_its_cost_before_and_after() {
    let document = run(40, step("z", r#"{"bay": 4}"#, &prose(5000, 1)));
    let view = fit(&document, 2000);
    let told =
        explain(&Request::from_value(&document).unwrap(), &view, &Bpe::o200k_base()).unwrap();
    assert_eq!((told.history().tokens(), told.view().tokens()), (tokens(&document), view.tokens()));
    for message in told.messages() {
        assert!(match message.fate() {
            Fate::Kept => message.tokens_in_view() == message.tokens(),
            Fate::Dropped => message.tokens_in_view() == 0,
            _ => (1..message.tokens()).contains(&message.tokens_in_view()),
        });
    }
    let summary: Value = view
        .rewritten()
        .filter(|it| view.origins()[it.0].is_none())
        .map(|it| it.1.parse::<Value>().unwrap())
        .collect();
    assert_eq!(summary[1], say("user", view.summary().unwrap()));
    assert_eq!(told.summary_tokens(), tokens(&summary) - 3);

    let [.., asked, answer] = told.messages() else { panic!() };
    assert_eq!(
        (asked.role(), asked.excerpt(), asked.tools()),
        ("assistant", r#"{"bay": 4}"#, &["probe".to_owned()][..])
    );
    assert_eq!(
        (answer.role(), answer.excerpt().chars().count(), answer.tools()),
        ("tool", 301, asked.tools())
    );
}
