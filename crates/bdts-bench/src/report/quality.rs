//! The quality tables of `cargo xtask compare`, and the list of our losses that goes with each.

use crate::compare::{LongScore, Measure, Measures, Quality, Score};
use crate::page::table;

/// Scores by contender and measure. The first contender is ours.
struct Grid {
    contenders: Vec<String>,
    columns: Vec<Column>,
}

struct Column {
    name: String,
    better: Better,
    /// One for each contender, rounded as it is shown, so that a tie in the table is a tie.
    values: Vec<f64>,
}

#[derive(Clone, Copy)]
enum Better {
    Higher,
    Lower,
    Neither,
}

/// What the command prints.
pub(crate) fn summary(quality: &Quality) -> String {
    format!("{}\n{}", small_budgets(quality), long_runs(&quality.long_runs))
}

pub(super) fn small_budgets(quality: &Quality) -> String {
    let turns = quality.small_budgets.first().map_or(0, |ours| ours.turns);
    let (conversations, grid) = (quality.conversations, Grid::small(&quality.small_budgets));
    format!(
        "{turns} turns of {conversations} conversations:\n\n{}\n{}",
        grid.table(),
        grid.losses()
    )
}

pub(super) fn small_budget_losses(scores: &[Score]) -> String {
    Grid::small(scores).losses()
}

pub(super) fn long_runs(scores: &[LongScore]) -> String {
    let Some(LongScore { runs, replays, .. }) = scores.first() else { return String::new() };
    let grid = Grid::long(scores, |score| Some(&score.overall));
    format!(
        "{replays} replays of {runs} long runs and chats:\n\n{}\n{}",
        grid.table(),
        grid.losses()
    )
}

pub(super) fn by_budget(scores: &[LongScore]) -> String {
    let budgets = scores.first().into_iter().flat_map(|ours| &ours.by_budget);
    let tables = budgets.map(|ours| {
        let grid = Grid::long(scores, |score| {
            score.by_budget.iter().find(|it| it.budget == ours.budget).map(|it| &it.measures)
        });
        format!("At {}k:\n\n{}", ours.budget / 1000, grid.table())
    });
    tables.collect::<Vec<_>>().join("\n")
}

impl Grid {
    fn small(scores: &[Score]) -> Self {
        let column = |name: &str, better, value: fn(&Score) -> f64| {
            Column::new(name.into(), better, scores.iter().map(value).collect())
        };
        let columns = vec![
            column("sound", Better::Higher, |it| it.sound),
            column("task kept", Better::Higher, |it| it.task),
            column("recall", Better::Higher, |it| it.recall),
            column("cached", Better::Higher, |it| it.cached),
            column("fill", Better::Neither, |it| it.fill),
        ];
        Self { contenders: scores.iter().map(|it| it.name.clone()).collect(), columns }
    }

    /// It has a column for each measure that every contender has.
    fn long(scores: &[LongScore], measures: impl Fn(&LongScore) -> Option<&Measures>) -> Self {
        let column = |measure: Measure| {
            let better = if measure == Measure::Bill { Better::Lower } else { Better::Higher };
            let values = scores.iter().map(|score| measures(score)?.get(&measure).copied());
            Some(Column::new(measure.name(), better, values.collect::<Option<_>>()?))
        };
        Self {
            contenders: scores.iter().map(|it| it.name.clone()).collect(),
            columns: Measure::ALL.into_iter().filter_map(column).collect(),
        }
    }

    /// The best of each column is in bold, whoever has it.
    fn table(&self) -> String {
        let names = self.columns.iter().map(|it| &*it.name);
        let row = |(at, name): (usize, &String)| {
            [name.clone()].into_iter().chain(self.columns.iter().map(|it| it.cell(at))).collect()
        };
        let head: Vec<_> = [""].into_iter().chain(names).collect();
        table(&head, 1, self.contenders.iter().enumerate().map(row))
    }

    /// For each measure, every rival that does better than we do.
    fn losses(&self) -> String {
        let loss = |column: &Column| {
            let ours = *column.values.first()?;
            let rivals = self.contenders.iter().zip(&column.values);
            let ahead = rivals.filter(|(_, theirs)| column.beats(**theirs, ours));
            let ahead: Vec<_> =
                ahead.map(|(name, theirs)| format!("{name} ({theirs:.3})")).collect();
            (!ahead.is_empty())
                .then(|| format!("- **{}** ({ours:.3}) to {}.\n", column.name, ahead.join("; ")))
        };
        let losses: String = self.columns.iter().filter_map(loss).collect();
        if losses.is_empty() {
            "No rival does better than BDTS on any of these measures.\n".into()
        } else {
            format!("BDTS loses on:\n\n{losses}")
        }
    }
}

impl Column {
    fn new(name: String, better: Better, values: Vec<f64>) -> Self {
        Self { name, better, values: values.iter().map(|it| (it * 1e3).round() / 1e3).collect() }
    }

    fn beats(&self, value: f64, other: f64) -> bool {
        match self.better {
            Better::Higher => value > other,
            Better::Lower => value < other,
            Better::Neither => false,
        }
    }

    fn cell(&self, contender: usize) -> String {
        let value = self.values[contender];
        let is_beaten = self.values.iter().any(|&other| self.beats(other, value));
        if is_beaten || matches!(self.better, Better::Neither) {
            format!("{value:.3}")
        } else {
            format!("**{value:.3}**")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn score(name: &str, sound: f64, said: f64, bill: f64) -> LongScore {
        let overall =
            [(Measure::Sound, sound), (Measure::Said, said), (Measure::Bill, bill)].into();
        LongScore { name: name.into(), runs: 2, replays: 3, overall, by_budget: Vec::new() }
    }

    #[test]
    fn a_loss_is_named_and_a_tie_is_not() {
        let text = long_runs(&[score("bdts", 0.9999, 0.9, 1.3), score("rival", 1.0, 0.5, 1.1)]);
        assert!(text.contains("| bdts | **1.000** | **0.900** | 1.300 |\n"), "{text}");
        assert!(text.contains("| rival | **1.000** | 0.500 | **1.100** |\n"), "{text}");
        assert!(text.ends_with("loses on:\n\n- **bill** (1.300) to rival (1.100).\n"), "{text}");
    }
}
