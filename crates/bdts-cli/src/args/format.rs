//! The values of `--format`: each wire format of the library, and the inputs that are no conversation.

use std::sync::LazyLock;

use bdts::chat;
use clap::ValueEnum;
use clap::builder::PossibleValue;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Conversation(chat::Format),
    Trace,
    Lines,
    Text,
}

impl ValueEnum for Format {
    fn value_variants<'a>() -> &'a [Self] {
        static ALL: LazyLock<Vec<Format>> = LazyLock::new(|| {
            let conversations = chat::Format::all().map(Format::Conversation);
            conversations.chain([Format::Trace, Format::Lines, Format::Text]).collect()
        });
        &ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::Conversation(format) => {
                PossibleValue::new(format.to_string()).help(format.title())
            }
            Self::Trace => PossibleValue::new("trace")
                .help("Items with an id and a payload, as a JSON list or one to a line"),
            Self::Lines => PossibleValue::new("lines").help("Any log"),
            Self::Text => PossibleValue::new("text").help("One string, with no framing"),
        })
    }
}
