//! The `tojson` filter of `transformers`, which writes what Python's `json.dumps` does.

use std::fmt::Write;

use bdts_json::{push_quoted, quote};
use minijinja::value::{Kwargs, ValueKind};
use minijinja::{Error, ErrorKind, State, Value};

use super::jinja::BYTES_PER_FUEL;
use super::nesting::DEEPEST;

pub(super) fn tojson(
    state: &State,
    value: &Value,
    ensure_ascii: Option<Value>,
    options: Kwargs,
) -> Result<String, Error> {
    let option = |name| options.get::<Option<Value>>(name).map(|it| it.filter(|it| !it.is_none()));
    let indent = option("indent")?.map(|indent| match indent.as_i64() {
        Some(spaces) => " ".repeat(spaces.clamp(0, 1024) as usize),
        None => indent.to_string(),
    });
    let separators = match option("separators")? {
        Some(pair) => {
            [pair.get_item_by_index(0)?, pair.get_item_by_index(1)?].map(|it| it.to_string())
        }
        None => [if indent.is_some() { "," } else { ", " }, ": "].map(str::to_owned),
    };
    let [item_separator, key_separator] = separators;
    let mut writer = Writer {
        state,
        text: String::new(),
        paid_bytes: 0,
        is_ascii: option("ensure_ascii")?.or(ensure_ascii).is_some_and(|it| it.is_true()),
        sorts_keys: option("sort_keys")?.is_some_and(|it| it.is_true()),
        indent,
        item_separator,
        key_separator,
    };
    options.assert_all_used()?;
    writer.value(value, 0)?;
    Ok(writer.text)
}

struct Writer<'a, 'template, 'env> {
    state: &'a State<'template, 'env>,
    text: String,
    paid_bytes: usize,
    is_ascii: bool,
    sorts_keys: bool,
    indent: Option<String>,
    item_separator: String,
    key_separator: String,
}

impl Writer<'_, '_, '_> {
    fn value(&mut self, value: &Value, depth: usize) -> Result<(), Error> {
        if depth > DEEPEST {
            return Err(Error::new(ErrorKind::InvalidOperation, "tojson: it is nested too deeply"));
        }
        self.pay()?;
        match value.kind() {
            ValueKind::None => self.text.push_str("null"),
            ValueKind::Bool => self.text.push_str(if value.is_true() { "true" } else { "false" }),
            ValueKind::Number if value.is_integer() => write!(self.text, "{value}")?,
            ValueKind::Number => self.text.push_str(&float(value.clone().try_into()?)),
            ValueKind::String => self.string(value.as_str().unwrap_or_default())?,
            ValueKind::Seq | ValueKind::Iterable => {
                self.items(['[', ']'], value.try_iter()?, depth, |writer, item| {
                    writer.value(item, depth + 1)
                })?;
            }
            ValueKind::Map => {
                let mut keys: Vec<Value> = value.try_iter()?.collect();
                if self.sorts_keys {
                    keys.sort();
                }
                self.items(['{', '}'], keys, depth, |writer, key| {
                    match key.as_str() {
                        Some(key) => writer.string(key)?,
                        None => writer.string(&key.to_string().to_lowercase())?,
                    }
                    writer.text.push_str(&writer.key_separator);
                    writer.value(&value.get_item(key)?, depth + 1)
                })?;
            }
            kind => {
                let reason = format!("tojson: a value that is {kind} has no JSON form");
                return Err(Error::new(ErrorKind::InvalidOperation, reason));
            }
        }
        Ok(())
    }

    /// A small value can hold the same list many times over, so fuel is spent as the text grows.
    fn pay(&mut self) -> Result<(), Error> {
        let fuel = (self.text.len() - self.paid_bytes) / BYTES_PER_FUEL;
        self.paid_bytes += fuel * BYTES_PER_FUEL;
        self.state.consume_fuel(fuel as u64 + 1)
    }

    fn items(
        &mut self,
        [open, close]: [char; 2],
        items: impl IntoIterator<Item = Value>,
        depth: usize,
        write: impl Fn(&mut Self, &Value) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.text.push(open);
        let mut is_empty = true;
        for item in items {
            if !is_empty {
                self.text.push_str(&self.item_separator);
            }
            is_empty = false;
            self.new_line(depth + 1)?;
            write(self, &item)?;
        }
        if !is_empty {
            self.new_line(depth)?;
        }
        self.text.push(close);
        Ok(())
    }

    fn new_line(&mut self, depth: usize) -> Result<(), Error> {
        if let Some(indent) = &self.indent {
            self.state.consume_fuel((indent.len() * depth / BYTES_PER_FUEL) as u64)?;
            self.text.push('\n');
            self.text.extend(std::iter::repeat_n(indent.as_str(), depth));
        }
        Ok(())
    }

    fn string(&mut self, text: &str) -> Result<(), Error> {
        if !self.is_ascii {
            push_quoted(&mut self.text, text);
            return Ok(());
        }
        for unit in quote(text).encode_utf16() {
            match u8::try_from(unit) {
                Ok(byte @ ..=b'~') => self.text.push(byte.into()),
                _ => write!(self.text, "\\u{unit:04x}")?,
            }
        }
        Ok(())
    }
}

/// A number as Python's `json.dumps` writes it.
pub(super) fn float(number: f64) -> String {
    if !number.is_finite() {
        return number.to_string().replace("inf", "Infinity");
    }
    // Rust starts to use an exponent at the same sizes, but gives it no plus sign and no padding.
    let text = format!("{number:?}");
    match text.split_once('e').map(|(digits, exponent)| (digits, exponent.parse::<i32>())) {
        Some((digits, Ok(exponent))) => format!("{digits}e{exponent:+03}"),
        _ => text,
    }
}
