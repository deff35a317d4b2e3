//! A provider's error, from whatever Python holds it in.

use bdts::chat::Overflow;
use pyo3::prelude::*;

/// `error` is an exception, a text, bytes or a parsed body. The printed form of each has the provider's
/// words. Some SDKs' exceptions print only the message, and keep the figures in `body`.
pub(crate) fn overflow_in(error: &Bound<'_, PyAny>) -> PyResult<Option<Overflow>> {
    let mut text = error.str()?.to_string_lossy().into_owned();
    if let Some(body) = error.getattr_opt("body")? {
        text.extend(["\n", &body.str()?.to_string_lossy()]);
    }
    Ok(Overflow::parse(&text))
}
