//! The methods of Python's strings and lists. `minijinja-contrib` has most, and the rest are here.

use minijinja::value::{Tuple, ValueKind, from_args};
use minijinja::{Error, ErrorKind, State, Value};
use minijinja_contrib::pycompat;

pub(super) fn call(
    state: &mut State,
    value: &Value,
    method: &str,
    arguments: &[Value],
) -> Result<Value, Error> {
    let missing = || Error::new(ErrorKind::InvalidOperation, "index: it is not there");
    let text_argument = || from_args::<(&str,)>(arguments).map(|(text,)| text);
    let triple = |parts: [&str; 3]| Tuple::from(parts.map(Value::from).to_vec()).into();
    match (value.as_str(), method) {
        (Some(text), "removeprefix") => {
            Ok(text.strip_prefix(text_argument()?).unwrap_or(text).into())
        }
        (Some(text), "removesuffix") => {
            Ok(text.strip_suffix(text_argument()?).unwrap_or(text).into())
        }
        (Some(text), "partition") => {
            let separator = text_argument()?;
            let parts = text.split_once(separator).map(|(left, right)| [left, separator, right]);
            Ok(triple(parts.unwrap_or([text, "", ""])))
        }
        (Some(text), "rpartition") => {
            let separator = text_argument()?;
            let parts = text.rsplit_once(separator).map(|(left, right)| [left, separator, right]);
            Ok(triple(parts.unwrap_or(["", "", text])))
        }
        (Some(text), "rsplit") if arguments.len() == 2 => {
            let (separator, most): (&str, i64) = from_args(arguments)?;
            let pieces = usize::try_from(most).map_or(usize::MAX, |most| most.saturating_add(1));
            let pieces: Vec<_> = text.rsplitn(pieces, separator).collect();
            Ok(pieces.into_iter().rev().collect())
        }
        (Some(_), "rsplit") => pycompat::unknown_method_callback(state, value, "split", arguments),
        (Some(text), "index") => {
            let at = text.find(text_argument()?).ok_or_else(missing)?;
            Ok(text[..at].chars().count().into())
        }
        (None, "index") if value.kind() == ValueKind::Seq => {
            let (wanted,): (&Value,) = from_args(arguments)?;
            state.consume_fuel(value.len().unwrap_or_default() as u64)?;
            Ok(value.try_iter()?.position(|item| item == *wanted).ok_or_else(missing)?.into())
        }
        _ => pycompat::unknown_method_callback(state, value, method, arguments),
    }
}
