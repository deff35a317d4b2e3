//! The memory of `bdts import`, on a file and on one of ten times the size.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::corpus::Corpus;
use crate::peak::peak;
use crate::wire::texts;

const MESSAGES: usize = 15_000;

#[derive(Serialize, Deserialize)]
pub(crate) struct Peaks {
    pub(crate) input: String,
    pub(crate) file_bytes: [usize; 2],
    pub(crate) peak_bytes: [usize; 2],
}

type Piece = fn(usize, &Value) -> String;

pub(super) fn measure(corpus: &Corpus, place: &dyn Fn(&str) -> String) -> Result<Vec<Peaks>> {
    let (program, folder) = (std::env::current_exe()?.with_file_name("bdts"), tempfile::tempdir()?);
    let peaks = |(input, piece, end): (&str, Piece, &str)| {
        let (mut file_bytes, mut peak_bytes, path) = ([0; 2], [0; 2], folder.path().join("input"));
        for (at, count) in [MESSAGES, 10 * MESSAGES].into_iter().enumerate() {
            let mut file = BufWriter::new(File::create(&path)?);
            for (n, message) in corpus.runs.iter().flatten().cycle().take(count).enumerate() {
                file.write_all(piece(n, message).as_bytes())?;
            }
            file.write_all(end.as_bytes())?;
            file_bytes[at] = file.into_inner()?.metadata()?.len() as usize;
            let mut import = Command::new(&program);
            import.arg("import").arg(&path).args(["--store", &place(&format!("{input} {count}"))]);
            peak_bytes[at] = peak(Path::new("python3"), &import)?;
        }
        Ok(Peaks { input: input.into(), file_bytes, peak_bytes })
    };
    [("a request", list_item as Piece, "]"), ("a log", log_record, "")]
        .into_iter()
        .map(peaks)
        .collect()
}

fn list_item(n: usize, message: &Value) -> String {
    format!("{}{message}", if n == 0 { '[' } else { ',' })
}

/// As Claude Code would save the message's text.
fn log_record(n: usize, message: &Value) -> String {
    let (role, id) = (["user", "assistant"][n % 2], |n: usize| format!("{n:036}"));
    let message = json!({"id": id(n), "role": role, "content": texts(message).collect::<String>()});
    let parent = n.checked_sub(1).map(id);
    format!("{}\n", json!({"type": role, "uuid": id(n), "parentUuid": parent, "message": message}))
}
