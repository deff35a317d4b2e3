//! A summariser that is another program.

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::{Command, ExitStatus, Stdio};
use std::thread;

use bdts_chat::Omitted;

/// A shell command that writes summaries.
///
/// It gets each piece of the older messages as a JSON list on standard input, and its allowance of
/// tokens in `BDTS_ALLOWANCE`. It prints the summary. No text of a message ever reaches the shell.
///
/// ```
/// let command = bdts::SummaryCommand::new("llm 'Summarise these messages'");
/// let compactor = bdts::Compactor::new(8000).summarizer(move |omitted| command.run(omitted));
/// ```
#[derive(Clone, Debug)]
pub struct SummaryCommand {
    line: OsString,
}

/// A [`SummaryCommand`] gave no summary.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CommandError {
    /// It could not be started, or its output could not be read.
    #[error("could not run the command: {0}")]
    Io(#[from] io::Error),
    /// It reported a failure.
    #[error("the command ended with {0}")]
    Failed(ExitStatus),
    /// It printed nothing, or something that isn't UTF-8.
    #[error("the command printed no text")]
    NoText,
}

impl SummaryCommand {
    /// A command line for `sh`, or for `cmd` on Windows.
    pub fn new(line: impl Into<OsString>) -> Self {
        Self { line: line.into() }
    }

    /// Runs it once and waits for it. Its standard error is this process's own.
    pub fn run(&self, omitted: &Omitted) -> Result<String, CommandError> {
        let (shell, flag) = if cfg!(windows) { ("cmd", "/C") } else { ("sh", "-c") };
        let mut child = Command::new(shell)
            .arg(flag)
            .arg(&self.line)
            .env("BDTS_ALLOWANCE", omitted.allowance().to_string())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let (stdin, messages) = (child.stdin.take(), omitted.json());
        let output = thread::scope(|scope| {
            // It may print before it has read everything, and is free not to read at all.
            scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(messages.as_bytes())));
            child.wait_with_output()
        })?;
        if !output.status.success() {
            return Err(CommandError::Failed(output.status));
        }
        String::from_utf8(output.stdout)
            .ok()
            .filter(|it| !it.trim().is_empty())
            .ok_or(CommandError::NoText)
    }
}
