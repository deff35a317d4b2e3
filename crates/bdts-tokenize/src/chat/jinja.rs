//! Runs a template in the Jinja of Python's `transformers`, within limits on its work and output.

use std::error::Error as _;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use minijinja::syntax::SyntaxConfig;
use minijinja::value::ValueKind;
use minijinja::{AutoEscape, Environment, ErrorKind, State, Value};

use super::error::Error;
use super::rewrite::rewrite;
use super::template::SpecialTokens;
use super::tojson::{float, tojson};
use super::{methods, nesting};

const NAME: &str = "chat template";

/// One unit of fuel pays for one instruction, or for this many bytes that a template makes.
pub(super) const BYTES_PER_FUEL: usize = 64;

/// Enough for macros that follow a deeply nested schema, and safe on a thread with a small stack.
const RECURSION_LIMIT: usize = 250;

/// The size of a request, from which the limits on its rendering follow.
#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    pub(super) bytes: usize,
    pub(super) messages: usize,
}

impl Size {
    /// Real templates do work in proportion to the bytes. For each message, some also look at all
    /// the others, or copy all that they have rendered so far.
    fn fuel(self) -> u64 {
        let (bytes, messages) = (self.bytes as u64, self.messages as u64);
        let for_each_message = 1_000 + 64 * messages + bytes / BYTES_PER_FUEL as u64;
        (500_000 + 4 * bytes).saturating_add(messages.saturating_mul(for_each_message))
    }

    fn output_bytes(self) -> usize {
        self.bytes.saturating_mul(16).saturating_add(1 << 20)
    }
}

/// The message of a template's `raise_exception`.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Raised(String);

/// A compiled template.
pub(super) struct Program(Environment<'static>);

impl Program {
    pub(super) fn compile(source: &str, special_tokens: &SpecialTokens) -> Result<Self, String> {
        if source.trim().is_empty() {
            return Err("it is empty".to_owned());
        }
        let mut environment = environment().map_err(|error| describe(&error))?;
        for (name, token) in special_tokens {
            environment.add_global(name.clone(), token);
        }
        environment.add_template_owned(NAME, rewrite(source)).map_err(|error| describe(&error))?;
        Ok(Self(environment))
    }

    pub(super) fn run(&self, variables: Value, size: Size) -> Result<String, Error> {
        // The copy shares the compiled template, and only its fuel is its own.
        let mut environment = self.0.clone();
        environment.set_fuel(Some(size.fuel()));
        let mut output =
            Output { bytes: Vec::with_capacity(size.bytes), limit: size.output_bytes() };
        let template = environment.get_template(NAME).map_err(|error| classify(&error))?;
        // `minijinja` panics on a few absurd arguments, such as a vast width in a format string.
        let render = || template.render_captured_to(variables, &mut output).map(drop);
        catch_unwind(AssertUnwindSafe(render))
            .map_err(|_| Error::Failed("the template engine panicked".to_owned()))?
            .map_err(|error| classify(&error))?;
        String::from_utf8(output.bytes).map_err(|error| Error::Failed(error.to_string()))
    }
}

fn environment() -> Result<Environment<'static>, minijinja::Error> {
    let mut environment = Environment::new();
    environment.set_syntax(SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).build()?);
    environment.set_auto_escape_callback(|_| AutoEscape::None);
    environment.set_recursion_limit(RECURSION_LIMIT);
    environment.set_debug(false);
    environment.set_unknown_method_callback(methods::call);
    environment.add_filter(nesting::FILTER, nesting::check);
    environment.add_filter("tojson", tojson);
    environment.add_filter("string", |state: &State, value: &Value| match python_float(value) {
        Some(text) => Ok(text.into()),
        None => minijinja::filters::string(state, value),
    });
    environment.set_formatter(|output, state, value| match python_float(value) {
        Some(text) => Ok(output.write_str(&text)?),
        None => minijinja::escape_formatter(output, state, value),
    });
    environment.add_function("raise_exception", raise_exception);
    environment.add_function("strftime_now", strftime_now);
    // Python counts strings and dictionaries as sequences, and can't iterate over `None`.
    environment.add_test("sequence", |value: &Value| {
        use ValueKind::{Iterable, Map, Seq, String, Undefined};
        matches!(value.kind(), Undefined | String | Seq | Map | Iterable)
    });
    environment.add_test("iterable", |value: &Value| !value.is_none() && value.try_iter().is_ok());
    Ok(environment)
}

/// Python writes very small and very large numbers with an exponent, and `minijinja` does not.
fn python_float(value: &Value) -> Option<String> {
    let is_float = value.kind() == ValueKind::Number && !value.is_integer();
    is_float.then(|| f64::try_from(value.clone()).ok().filter(|it| it.is_finite()))?.map(float)
}

fn raise_exception(message: &Value) -> Result<Value, minijinja::Error> {
    let error = minijinja::Error::from(ErrorKind::InvalidOperation);
    Err(error.with_source(Raised(message.to_string())))
}

/// The time is in UTC, since the server's zone is not known.
fn strftime_now(format: &str) -> Result<String, minijinja::Error> {
    let now = jiff::Timestamp::now().to_zoned_datetime(jiff::tz::TimeZone::UTC);
    jiff::fmt::strtime::format(format, &now)
        .map_err(|error| minijinja::Error::new(ErrorKind::InvalidOperation, error.to_string()))
}

fn classify(error: &minijinja::Error) -> Error {
    let causes = std::iter::successors(error.source(), |&cause| cause.source());
    if let Some(Raised(message)) = causes.into_iter().find_map(|cause| cause.downcast_ref()) {
        return Error::Refused(message.clone());
    }
    match error.kind() {
        ErrorKind::OutOfFuel => Error::Stopped("it does far more work than the request calls for"),
        ErrorKind::WriteFailure => Error::Stopped("it writes far more than the request holds"),
        _ => Error::Failed(describe(error)),
    }
}

fn describe(error: &minijinja::Error) -> String {
    let detail = error.detail().map(|detail| format!(": {detail}")).unwrap_or_default();
    let line = error.line().map(|line| format!(" (line {line})")).unwrap_or_default();
    format!("{}{detail}{line}", error.kind())
}

/// Collects a template's output, and fails once that is too long.
struct Output {
    bytes: Vec<u8>,
    limit: usize,
}

impl io::Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.bytes.len() + bytes.len() > self.limit {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.bytes.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
