//! Templates that refuse a request, or that would run or grow without end.

use crate::{HELLO, render};

#[test]
fn a_refusal_gives_the_message_of_the_template() {
    let template = "{% macro check() %}{{ raise_exception('Roles must alternate.') }}{% endmacro %}{{ check() }}";
    let error = render(template, "{}", &[HELLO]).unwrap_err();
    assert!(error.ends_with("refuses this request: Roles must alternate."), "{error}");
}

#[test]
fn a_template_that_loops_or_explodes_is_stopped() {
    let repeat = |body: &str| format!("{{% for i in range(99999) %}}{body}{{% endfor %}}");
    let (work, depth) = ("far more work", "nested too deeply");
    for (body, expected) in [
        (repeat(&repeat("")), work),
        (repeat("{% set n.a = n.a + n.a %}"), work),
        (repeat("{% set n.a = [n.a, n.a] %}") + "{{ n.a }}", work),
        (repeat("{% set n.a = [n.a] %}"), depth),
        (repeat("{% set n.b = n.b + [n.b] %}"), work),
        (repeat("{{ 'x' * 1000 }}"), "writes far more"),
        ("{% set n.a = n %}{{ n }}".into(), depth),
        ("{{ 'x' * 99999999 }}".into(), work),
        ("{{ ([1] * 99999999) | tojson }}".into(), work),
        ("{{ range(10 ** 12) | list }}".into(), "too many elements"),
        ("{% macro f() %}{{ f() }}{% endmacro %}{{ f() }}".into(), "recursion limit"),
        ("{% for i in [1] recursive %}{{ loop([1]) }}{% endfor %}".into(), "recursion limit"),
    ] {
        let start = "{% set n = namespace(a='x', b=[]) %}";
        // The second behaves while it is being probed, and runs wild only on the request.
        for template in
            [format!("{start}{body}"), format!("{start}{{% if go %}}{body}{{% endif %}}")]
        {
            let head = r#"{"chat_template_kwargs": {"go": true}}"#;
            let error = render(&template, head, &[HELLO]).unwrap_err();
            assert!(error.contains(expected), "{template}: {error}");
        }
    }
}

#[test]
fn a_long_request_may_take_work_in_proportion() {
    let template = "{% set n = namespace(text='', seen=[]) %}{% for it in messages %}\
        {% set n.text = n.text + it.content %}{% set n.seen = n.seen + [it] %}\
        {% for other in messages if other.role == 'tool' %}{% endfor %}{% endfor %}{{ n.text }}";
    let message = format!(r#"{{"role": "user", "content": "{}"}}"#, "x".repeat(2_000));
    assert_eq!(render(template, "{}", &[message.as_str(); 1_000]).unwrap().len(), 2_000_000);
}
