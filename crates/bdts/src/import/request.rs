//! Reads a request of any size, one message at a time.
//!
//! Its other fields may follow the messages, and the store needs them first. So the file is read three
//! times: for its keys, for those fields, and for the messages.

use std::fmt;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use bdts_chat::Request;
use bdts_store::{Import, Imported, Origin};
use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::Deserializer;
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::ImportError;

const BRANCH: &str = "main";
const LIST_KEYS: [&str; 2] = ["messages", "input"];

pub(super) fn import(mut import: Import, path: &Path) -> Result<Imported, ImportError> {
    let keys = walk(path, Pass::Keys)?;
    let list = LIST_KEYS
        .into_iter()
        .find(|key| keys.iter().flatten().any(|it| it == key))
        .unwrap_or_default();
    let head = walk(path, Pass::Fields(list))?
        .map_or_else(|| "[]".into(), |it| format!("{{{}}}", it.join(",")));
    import.branch(BRANCH, Origin::Root, &Request::parse(head).map_err(bdts_store::Error::Chat)?)?;

    let mut failure = None;
    let mut take =
        |json: &str| import.message(BRANCH, json).map_err(|error| failure = Some(error)).is_ok();
    let walked = walk(path, Pass::Messages(list, &mut take));
    failure.map_or(walked, |error| Err(error.into()))?;
    Ok(import.finish(BRANCH)?)
}

/// Says whether to go on.
type Take<'t> = &'t mut dyn FnMut(&str) -> bool;

/// Each names the key of the list.
enum Pass<'p> {
    Keys,
    Fields(&'p str),
    Messages(&'p str, Take<'p>),
}

/// The keys or fields that `pass` is after. `None` for a bare list.
fn walk(path: &Path, pass: Pass<'_>) -> Result<Option<Vec<String>>, ImportError> {
    let file = File::open(path).map_err(|cause| ImportError::Io { path: path.into(), cause })?;
    let decoded = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(file);
    let mut json =
        serde_json::Deserializer::from_reader(BufReader::with_capacity(1 << 16, decoded));
    let found = json.deserialize_any(pass).and_then(|found| json.end().map(|()| found));
    found.map_err(|error| ImportError::Content {
        path: path.into(),
        cause: bdts_chat::Error::Json(error),
    })
}

impl<'de> Visitor<'de> for Pass<'_> {
    type Value = Option<Vec<String>>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a request, a list of messages or an agent's log")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
        match self {
            Self::Messages(_, take) => Messages(take).visit_seq(list).map(|()| None),
            _ => IgnoredAny.visit_seq(list).map(|_| None),
        }
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut fields: A) -> Result<Self::Value, A::Error> {
        let mut found = Vec::new();
        while let Some(key) = fields.next_key::<String>()? {
            match &mut self {
                Self::Keys if LIST_KEYS.contains(&&*key) && found.contains(&key) => {
                    return Err(de::Error::custom(format_args!("{key:?} is there twice")));
                }
                Self::Keys => found.push(fields.next_value::<IgnoredAny>().map(|_| key)?),
                Self::Fields(list) if key == *list => {
                    found.push(
                        fields
                            .next_value::<IgnoredAny>()
                            .map(|_| format!("{}:[]", Value::from(key)))?,
                    );
                }
                Self::Fields(_) => found.push(format!(
                    "{}:{}",
                    Value::from(key),
                    fields.next_value::<Box<RawValue>>()?
                )),
                Self::Messages(list, take) if key == *list => {
                    fields.next_value_seed(Messages(&mut **take))?
                }
                Self::Messages(..) => drop(fields.next_value::<IgnoredAny>()?),
            }
        }
        Ok(Some(found))
    }
}

struct Messages<'m>(Take<'m>);

impl Messages<'_> {
    fn take<E: de::Error>(&mut self, json: &str) -> Result<(), E> {
        if (self.0)(json) { Ok(()) } else { Err(E::custom("the store refused a message")) }
    }
}

impl<'de> DeserializeSeed<'de> for Messages<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Messages<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of messages")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<(), A::Error> {
        while let Some(message) = list.next_element::<Box<RawValue>>()? {
            self.take(message.get())?;
        }
        Ok(())
    }

    /// Responses takes a bare text for a user's message.
    fn visit_str<E: de::Error>(mut self, text: &str) -> Result<(), E> {
        self.take(&json!({"role": "user", "content": text}).to_string())
    }
}
