//! A terminal's colour codes cost many tokens, and tell a model nothing.

use std::borrow::Cow;

/// `text` without its escape sequences.
pub(crate) fn without_colours(text: &str) -> Cow<'_, str> {
    if !text.contains('\x1b') {
        return text.into();
    }
    // One line at a time, so that a sequence that never ends takes no more.
    text.split_inclusive('\n').flat_map(anstream::adapter::strip_str).collect::<String>().into()
}
