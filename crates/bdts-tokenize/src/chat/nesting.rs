//! Stops a loop that nests a value ever deeper, or makes it hold itself many times over.
//!
//! Such a value costs little fuel to build, but printing or freeing it would overflow the stack or
//! never end. A loop can carry a value from one round to the next only in a namespace, so each value
//! is checked as it is stored there.

use minijinja::value::ValueKind;
use minijinja::{Error, ErrorKind, State, Value};

use super::jinja::BYTES_PER_FUEL;

/// The name under which templates call [`check`].
pub(super) const FILTER: &str = "bdts_check_nesting";

/// A request has at most 256 levels, and a template may wrap it in a few more.
pub(super) const DEEPEST: usize = 300;

/// The fuel for a very long request would pay for a text that doubles until memory runs out.
const LONGEST_TEXT: usize = 1 << 28;

/// Gives back `value`, if it is safe to store in `namespace`.
pub(super) fn check(state: &State, value: Value, namespace: &Value) -> Result<Value, Error> {
    if value.as_str().is_some_and(|text| text.len() > LONGEST_TEXT) {
        return Err(Error::new(ErrorKind::InvalidOperation, "a text has grown too long"));
    }
    if value.as_object().is_some() {
        visit(state, namespace, &value, 0)?;
    }
    Ok(value)
}

fn visit(state: &State, namespace: &Value, value: &Value, depth: usize) -> Result<(), Error> {
    // A namespace that held itself would be nested without end.
    if depth > DEEPEST || minijinja::tests::is_sameas(value, namespace) {
        return Err(Error::new(ErrorKind::InvalidOperation, "a value is nested too deeply"));
    }
    state.consume_fuel(1 + value.as_str().map_or(0, |text| text.len() / BYTES_PER_FUEL) as u64)?;
    match value.kind() {
        ValueKind::Seq | ValueKind::Iterable => {
            value.try_iter()?.try_for_each(|item| visit(state, namespace, &item, depth + 1))
        }
        ValueKind::Map => {
            let mut pairs =
                value.as_object().and_then(|map| map.try_iter_pairs()).into_iter().flatten();
            pairs.try_for_each(|(key, item)| {
                visit(state, namespace, &key, depth + 1)
                    .and_then(|()| visit(state, namespace, &item, depth + 1))
            })
        }
        _ => Ok(()),
    }
}
