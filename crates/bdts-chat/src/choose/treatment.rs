//! What a view does with each part of a message that it keeps.

use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Treatment {
    /// The part is copied byte for byte.
    Keep,
    /// The part's text gives way to a shorter one. This is the JSON of the new value.
    Shorten(Arc<str>),
    /// The part's whole block gives way to a note with this text.
    Replace(Arc<str>),
    /// The part's whole block is taken out.
    Drop,
}

/// A part's index in the request, and what is done with it.
pub(crate) type Treated = (usize, Treatment);
