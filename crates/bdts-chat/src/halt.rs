//! Why the work on a view stopped early.

use bdts_budget::CostError;

use crate::Error;
use crate::read::Unread;

pub(crate) enum Halt {
    Failed(Box<Error>),
    /// More of a stored history has to be read, and the work done again.
    Unread(Unread),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(Box::new(error))
    }
}

impl From<CostError> for Halt {
    fn from(error: CostError) -> Self {
        Error::from(error).into()
    }
}

impl From<Unread> for Halt {
    fn from(unread: Unread) -> Self {
        Self::Unread(unread)
    }
}

/// For a request that was read whole, of which nothing can be unread.
impl From<Halt> for Error {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Failed(error) => *error,
            Halt::Unread(unread) => unread.into(),
        }
    }
}

impl From<Unread> for Error {
    fn from(_: Unread) -> Self {
        Self::UnsoundView { fault: "a part of the history was not read" }
    }
}
