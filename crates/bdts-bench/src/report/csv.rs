//! The two matrices as CSV. What wasn't measured is an empty cell.

use anyhow::Result;

use crate::provenance::Provenance;
use crate::results::{ModelRow, Results, TraceRow};
use crate::timing::Timing;

/// Each cell with its column's name.
#[derive(Default)]
struct Row(Vec<(String, String)>);

impl Row {
    fn cell(mut self, name: &str, value: Option<impl ToString>) -> Self {
        self.0.push((name.into(), value.map(|it| it.to_string()).unwrap_or_default()));
        self
    }

    fn counts<const N: usize>(self, names: [&str; N], values: Option<[usize; N]>) -> Self {
        names
            .into_iter()
            .enumerate()
            .fold(self, |row, (at, name)| row.cell(name, values.map(|it| it[at])))
    }

    fn times<const N: usize>(self, names: [&str; N], times: Option<[Timing; N]>) -> Self {
        names.into_iter().enumerate().fold(self, |row, (at, name)| {
            row.cell(&format!("{name}_ms"), times.map(|it| it[at].median_ms))
                .cell(&format!("{name}_q1_ms"), times.map(|it| it[at].q1_ms))
                .cell(&format!("{name}_q3_ms"), times.map(|it| it[at].q3_ms))
        })
    }

    fn run(self, Provenance { machine, toolchain, commit }: &Provenance) -> Self {
        self.cell("machine", Some(machine))
            .cell("toolchain", Some(toolchain))
            .cell("commit", Some(commit))
    }
}

fn write(rows: impl Iterator<Item = Row>) -> Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for (at, Row(cells)) in rows.enumerate() {
        if at == 0 {
            writer.write_record(cells.iter().map(|(name, _)| name))?;
        }
        writer.write_record(cells.iter().map(|(_, value)| value))?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

pub(super) fn traces(results: &Results) -> Result<String> {
    write(results.traces.iter().map(|TraceRow { workload, counts, times, exact }| {
        let row = Row::default()
            .cell("workload", Some(&workload.name))
            .counts(["vertices", "edges"], Some([counts.vertices, counts.edges]))
            .counts(
                [
                    "active_descendants",
                    "all_descendants",
                    "original_tokens",
                    "log_entries",
                    "log_bytes",
                ],
                Some(counts.published()),
            )
            .counts(
                ["budget", "suffix_tokens", "summary_tokens"],
                Some([workload.budget, counts.suffix_tokens, counts.summary_tokens]),
            )
            .cell("ratio", Some(format!("{:.8}", counts.ratio())))
            .times(
                ["build", "active_query", "full_query", "compact", "registry"],
                Some(times.in_order()),
            );
        let row = exact.iter().fold(row, |row, it| {
            let (name, counts) =
                (|column| format!("{}_{column}", it.tokenizer), it.counts.as_ref());
            row.cell(&name("original_tokens"), counts.and_then(|it| it.original_tokens))
                .cell(&name("suffix_tokens"), counts.map(|it| it.suffix_tokens))
                .cell(&name("estimated_suffix_tokens"), counts.map(|it| it.estimated_suffix_tokens))
                .cell(&name("note"), it.note.as_ref())
        });
        row.run(&results.run)
    }))
}

pub(super) fn models(results: &Results) -> Result<String> {
    write(results.models.iter().map(|ModelRow { model, measured, earlier_run }| {
        let tokens = measured.tokens.as_ref();
        let counts = tokens
            .map(|it| [it.raw_tokens, it.compact_tokens, it.suffix_tokens, it.summary_tokens]);
        Row::default()
            .cell("model", Some(model))
            .cell("context", measured.context)
            .counts(["raw_tokens", "compact_tokens", "suffix_tokens", "summary_tokens"], counts)
            .cell("ratio", tokens.map(|it| format!("{:.5}", it.ratio())))
            .times(
                ["load", "forward", "generate"],
                measured.times.as_ref().map(|it| [it.load, it.forward, it.generate]),
            )
            .cell("note", measured.note.as_ref())
            .run(earlier_run.as_ref().unwrap_or(&results.run))
    }))
}
