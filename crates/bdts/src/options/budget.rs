//! A budget as a caller gives it: in tokens, or as a share of what the model has room for.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A share of the budget that the model has room for, from 1% to 100%.
///
/// ```
/// use bdts::Share;
///
/// assert_eq!("80%".parse().ok(), Share::percent(80));
/// assert_eq!(Share::percent(101), None);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Share(u8);

/// A text is not a [`Share`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("write a share as a whole percentage from 1% to 100%, such as 80%")]
#[non_exhaustive]
pub struct ShareError;

impl Share {
    /// `None` unless `percent` is from 1 to 100.
    pub fn percent(percent: u8) -> Option<Self> {
        (1..=100).contains(&percent).then_some(Self(percent))
    }

    /// This share of `tokens`, rounded down.
    pub(crate) fn of(self, tokens: usize) -> usize {
        (tokens as u128 * u128::from(self.0) / 100) as usize
    }
}

impl FromStr for Share {
    type Err = ShareError;

    fn from_str(text: &str) -> Result<Self, ShareError> {
        let percent = text.strip_suffix('%').and_then(|number| number.parse().ok());
        percent.and_then(Self::percent).ok_or(ShareError)
    }
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}%", self.0)
    }
}

/// The value of the option `budget`: a number, or a text such as `"80%"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Budget {
    Tokens(usize),
    Share(Share),
}

impl Serialize for Budget {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Tokens(tokens) => tokens.serialize(serializer),
            Self::Share(share) => serializer.collect_str(share),
        }
    }
}

impl<'de> Deserialize<'de> for Budget {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected a whole number of tokens, or a share such as 80%")]
        enum Written {
            Number(usize),
            Text(String),
        }

        match Written::deserialize(deserializer)? {
            Written::Number(tokens) => Ok(Self::Tokens(tokens)),
            Written::Text(text) => text.parse().map(Self::Share).map_err(de::Error::custom),
        }
    }
}
