//! The comparisons as Markdown, and whether each target is met.

use super::figures::{rounded, spread};
use crate::page::table;
use crate::paper;
use crate::results::Rivals;
use crate::rivals::{CONTENDERS, OPERATIONS, Race};
use crate::scaling::Pair;

/// The races that the targets are set on.
pub(super) fn on_paper_workloads(rivals: &Rivals) -> impl Iterator<Item = &Race> + Clone {
    rivals
        .races
        .iter()
        .filter(|race| !race.has_sparse_ids && paper::trace(&race.workload).is_some())
}

pub(crate) fn targets(rivals: &Rivals) -> String {
    let row = |what: &str, target: &str, values: Vec<f64>, unit: &str, is_met: fn(f64) -> bool| {
        let (low, high) =
            values.iter().fold((f64::MAX, 0f64), |(low, high), &it| (low.min(it), high.max(it)));
        let range = if rounded(low) == rounded(high) {
            rounded(low)
        } else {
            format!("{} to {}", rounded(low), rounded(high))
        };
        let verdict = if values.into_iter().all(is_met) { "met" } else { "**missed**" };
        vec![what.into(), target.into(), range + unit, verdict.into()]
    };
    let mut rows = Vec::new();
    for (at, operation) in OPERATIONS.iter().enumerate() {
        let lead = |rivals_at: &[usize]| {
            let nearest = |race: &Race| {
                rivals_at
                    .iter()
                    .map(|&it| race.times[at][it].over(&race.times[at][0]))
                    .fold(f64::MAX, f64::min)
            };
            on_paper_workloads(rivals).map(nearest).collect()
        };
        rows.push(row(
            &format!("{operation}: speed over the paper's design"),
            "at least 3×",
            lead(&[1]),
            "×",
            |it| it >= 3.0,
        ));
        rows.push(row(
            &format!("{operation}: speed over the faster library, by id"),
            "above 1×",
            lead(&[2, 3]),
            "×",
            |it| it > 1.0,
        ));
    }
    let ratios = |pairs: &[Pair]| pairs.iter().map(Pair::ratio).collect();
    let bytes = rivals.memory.iter().map(|it| it.bytes_per_vertex[0]).collect();
    rows.extend([
        row("memory for each of 1,000,000 vertices", "at most 48 bytes", bytes, " bytes", |it| {
            it <= 48.0
        }),
        row(
            "cached compaction: time with ten times the history",
            "at most 1.2×",
            ratios(&rivals.tenfold_history),
            "×",
            |it| it <= 1.2,
        ),
        row(
            "projection: time with 100,000 unrelated subscribers over 1,000",
            "at most 2×",
            ratios(&rivals.unrelated_subscribers),
            "×",
            |it| it <= 2.0,
        ),
        row(
            "tokenizing: time through `CostFn` over a direct call",
            "at most 1.05×",
            ratios(&rivals.through_cost_fn),
            "×",
            |it| it <= 1.05,
        ),
    ]);
    table(&["what", "target", "measured", ""], 2, rows)
}

pub(super) fn races(rivals: &Rivals) -> String {
    let rows = rivals.races.iter().flat_map(|race| {
        OPERATIONS.iter().zip(&race.times).map(|(operation, times)| {
            let ratio = |at: usize| match times.get(at).map(|it| it.over(&times[0])) {
                Some(ratio) if ratio < 1.0 => format!("**{ratio:.2}×, a loss**"),
                Some(ratio) => format!("{ratio:.2}×"),
                None => String::new(),
            };
            let name = format!(
                "{}{}",
                race.workload,
                if race.has_sparse_ids { ", sparse ids" } else { "" }
            );
            [name, operation.to_string(), spread(times[0])]
                .into_iter()
                .chain((1..CONTENDERS.len()).map(ratio))
                .collect()
        })
    });
    table(
        &[&["workload", "operation", "bdts, ms"][..], &CONTENDERS.map(|it| it.name)[1..]].concat(),
        2,
        rows,
    )
}

pub(super) fn memory(rivals: &Rivals) -> String {
    let rows = rivals.memory.iter().map(|it| {
        [it.workload.clone()]
            .into_iter()
            .chain(it.bytes_per_vertex.iter().copied().map(rounded))
            .collect()
    });
    table(&[&["workload"][..], &CONTENDERS.map(|it| it.name)].concat(), 1, rows)
}

pub(super) fn pairs(rivals: &Rivals) -> String {
    let kinds = [
        ("compaction: the history, and ten times it", &rivals.tenfold_history),
        ("projection: 1,000 unrelated, and 100,000", &rivals.unrelated_subscribers),
        ("tokenizing: direct, and through `CostFn`", &rivals.through_cost_fn),
    ];
    let rows = kinds.into_iter().flat_map(|(kind, pairs)| {
        pairs.iter().map(move |it| {
            vec![
                kind.into(),
                it.subject.clone(),
                spread(it.base),
                spread(it.compared),
                format!("{:.2}×", it.ratio()),
            ]
        })
    });
    let note = rivals.note.as_ref().map(|note| format!("\n{note}.\n")).unwrap_or_default();
    table(&["pair", "on", "first, ms", "second, ms", "ratio"], 2, rows) + &note
}
