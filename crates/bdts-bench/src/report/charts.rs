//! Bar charts as SVG.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::rivals::on_paper_workloads;
use crate::compare::{LongScore, Measure};
use crate::paper;
use crate::results::Results;
use crate::rivals::OPERATIONS;

const OURS: RGBColor = RGBColor(0, 114, 178);
const OTHERS: RGBColor = RGBColor(170, 170, 170);
const WIDTH: u32 = 960;
const BAR: u32 = 22;

/// Bars from the top down. The first is ours.
struct Panel {
    title: String,
    bars: Vec<(String, f64)>,
    /// The value of a bar that fills the panel. By default it is the largest in the chart.
    full_width: Option<f64>,
}

pub(super) fn rivals(results: &Results) -> Result<String> {
    let panels = on_paper_workloads(&results.rivals).flat_map(|race| {
        OPERATIONS.iter().zip(&race.times).map(|(operation, times)| Panel {
            title: format!("{}: {operation}", race.workload),
            bars: race
                .contenders
                .iter()
                .cloned()
                .zip(times.iter().map(|it| it.over(&times[0])))
                .collect(),
            full_width: None,
        })
    });
    draw(
        "Time taken, as a multiple of bdts's (shorter is faster)",
        &panels.collect::<Vec<_>>(),
        |it| format!("{it:.1}×"),
    )
}

pub(super) fn estimate(results: &Results) -> Result<String> {
    let panels =
        results.traces.iter().filter(|row| paper::trace(&row.workload.name).is_some()).map(|row| {
            let exact = row.exact.iter().filter_map(|it| {
                Some((it.tokenizer.clone(), it.counts.as_ref()?.estimated_suffix_tokens))
            });
            let bars = [("bytes/4".to_owned(), row.counts.suffix_tokens)].into_iter().chain(exact);
            let share = |(name, tokens): (String, usize)| {
                (name, 100.0 * tokens as f64 / row.workload.budget as f64)
            };
            Panel {
                title: row.workload.name.clone(),
                bars: bars.map(share).collect(),
                full_width: None,
            }
        });
    draw(
        "Share of the budget that the suffix chosen by bytes/4 really uses",
        &panels.collect::<Vec<_>>(),
        |it| format!("{it:.0}%"),
    )
}

pub(super) fn long_runs(scores: &[LongScore]) -> Result<String> {
    let panel = |measure: Measure| {
        let bar = |score: &LongScore| Some((score.name.clone(), *score.overall.get(&measure)?));
        let bars: Vec<_> = scores.iter().map(bar).collect::<Option<_>>()?;
        // The bill is no share, and would dwarf the shares if they had one scale.
        let full_width = bars.iter().map(|&(_, value)| value).fold(1.0, f64::max);
        let title = format!("{}: {}", measure.name(), measure.caption());
        Some(Panel { title, bars, full_width: Some(full_width) })
    };
    draw(
        "What a view of a long run still holds (longer is better), and what it costs",
        &Measure::ALL.into_iter().filter_map(panel).collect::<Vec<_>>(),
        |it| format!("{it:.3}"),
    )
}

fn draw(title: &str, panels: &[Panel], label: fn(f64) -> String) -> Result<String> {
    let mut svg = String::new();
    draw_into(&mut svg, title, panels, label)?;
    Ok(svg)
}

/// Three panels to a row.
fn draw_into(
    svg: &mut String,
    title: &str,
    panels: &[Panel],
    label: fn(f64) -> String,
) -> Result<()> {
    let (rows, bars) =
        (panels.len().div_ceil(3), panels.iter().map(|it| it.bars.len()).max().unwrap_or(0));
    let longest =
        panels.iter().flat_map(|it| &it.bars).map(|&(_, value)| value).fold(0.0, f64::max);
    let font = |size, side| {
        ("sans-serif", size).into_font().color(&BLACK).pos(Pos::new(side, VPos::Center))
    };
    let page = SVGBackend::with_string(svg, (WIDTH, 50 + rows as u32 * (BAR * bars as u32 + 44)))
        .into_drawing_area();
    page.fill(&WHITE)?;
    page.draw_text(title, &font(22, HPos::Center), (WIDTH as i32 / 2, 24))?;
    let (names, body) = page.margin(50, 0, 0, 0).split_horizontally(170);
    let names = names.split_evenly((rows, 1));
    for (at, (panel, area)) in panels.iter().zip(body.split_evenly((rows, 3))).enumerate() {
        area.draw_text(&panel.title, &font(17, HPos::Left), (0, 12))?;
        for (line, (name, value)) in panel.bars.iter().enumerate() {
            let (middle, end) = (
                38 + line as i32 * BAR as i32,
                (value / panel.full_width.unwrap_or(longest)
                    * f64::from(area.dim_in_pixel().0 - 60)) as i32,
            );
            area.draw(&Rectangle::new(
                [(0, middle - 8), (end, middle + 8)],
                if line == 0 { OURS } else { OTHERS }.filled(),
            ))?;
            area.draw_text(&label(*value), &font(15, HPos::Left), (end + 5, middle))?;
            if at % 3 == 0 {
                names[at / 3].draw_text(name, &font(16, HPos::Right), (160, middle))?;
            }
        }
    }
    Ok(page.present()?)
}
