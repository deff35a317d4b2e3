//! Runs the program.

use assert_cmd::Command;

pub(crate) const PROGRAM: &str = env!("CARGO_BIN_EXE_bdts");
pub(crate) const EXAMPLE: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/expiry-report.json");

pub(crate) struct Run {
    pub(crate) code: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

pub(crate) fn run(command: &mut Command, input: impl Into<Vec<u8>>) -> Run {
    let done = command.env("HF_HUB_OFFLINE", "1").write_stdin(input).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { code: done.status.code().unwrap(), out: text(done.stdout), err: text(done.stderr) }
}

pub(crate) fn bdts(arguments: &[&str], input: impl Into<Vec<u8>>) -> Run {
    run(Command::new(PROGRAM).args(arguments), input)
}

pub(crate) const LOG: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/claude-code-log.jsonl");

/// Runs commands in a folder of their own. `LOG` stands for the example.
pub(crate) struct Shell(pub(crate) tempfile::TempDir, pub(crate) String);

impl Shell {
    pub(crate) fn new(store: &str) -> Self {
        Self(tempfile::tempdir().unwrap(), store.into())
    }

    pub(crate) fn run(&self, line: &str, input: impl Into<Vec<u8>>) -> Run {
        let mut command = Command::new(PROGRAM);
        command.args(line.split(' ').map(|word| if word == "LOG" { LOG } else { word }));
        run(command.current_dir(&self.0).env("BDTS_STORE", &self.1), input)
    }

    pub(crate) fn out(&self, line: &str) -> String {
        let done = self.run(line, "");
        assert_eq!(done.code, 0, "{line}: {}", done.err);
        done.out
    }
}
