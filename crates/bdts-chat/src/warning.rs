//! Faults that don't stop the work.

use std::fmt;

/// Something that the caller should know about an input or a view. Messages count from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// Halves of surrogate pairs were replaced with U+FFFD.
    #[non_exhaustive]
    HalfSurrogate {
        /// How many.
        count: usize,
    },
    /// A message has a role that its format doesn't define. It is treated as ordinary history.
    #[non_exhaustive]
    UnknownRole {
        /// Which message.
        message: usize,
        /// Its role.
        role: String,
    },
    /// A tool result has no call where the provider looks for one.
    #[non_exhaustive]
    ResultWithoutCall {
        /// Which message.
        message: usize,
        /// The call's id.
        id: String,
    },
    /// A tool call has no result where the provider looks for one.
    #[non_exhaustive]
    CallWithoutResult {
        /// Which message.
        message: usize,
        /// The call's id.
        id: String,
    },
    /// A message has some other fault that providers reject.
    #[non_exhaustive]
    Invalid {
        /// Which message.
        message: usize,
        /// The fault, such as "has an empty text block".
        fault: &'static str,
    },
    /// The caller's summariser failed, and the built-in summary stands in.
    #[non_exhaustive]
    SummarizerFailed {
        /// What it reported.
        cause: String,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::HalfSurrogate { count } => {
                write!(f, "replaced half a surrogate pair with U+FFFD in {count} place(s)")
            }
            Self::UnknownRole { message, role } => {
                write!(f, "messages[{message}] has the unknown role {role:?}")
            }
            Self::ResultWithoutCall { message, id } => {
                write!(f, "messages[{message}] has a result for {id:?} without its call")
            }
            Self::CallWithoutResult { message, id } => {
                write!(f, "messages[{message}] has the call {id:?} without its result")
            }
            Self::Invalid { message, fault } => write!(f, "messages[{message}] {fault}"),
            Self::SummarizerFailed { cause } => {
                write!(f, "the summariser failed, so the built-in summary stands in: {cause}")
            }
        }
    }
}
