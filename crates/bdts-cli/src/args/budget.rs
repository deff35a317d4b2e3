//! The flags that give a budget, or the limits that one follows from.

use bdts::Share;
use bdts::model::limits::Limits;
use clap::Args;

use super::amount;

#[derive(Args)]
pub(crate) struct Budgeting {
    /// The most tokens that the result may take: 8000, 8k or 8_000, or a share of the default, such
    /// as 80% [default: the model's window, less the reply]
    #[arg(short, long, value_name = "N", value_parser = budget)]
    pub(crate) budget: Option<Budget>,

    /// A model's window, and any limit on its input alone, in place of what is built in: ours=32768
    /// or ours=400k/272k. May be repeated
    #[arg(long, value_name = "NAME=WINDOW[/INPUT]", value_parser = model_limits)]
    pub(crate) model_limits: Vec<(String, Limits)>,
}

#[derive(Clone, Copy)]
pub(crate) enum Budget {
    Tokens(usize),
    Share(Share),
}

fn budget(text: &str) -> Result<Budget, String> {
    if text.ends_with('%') {
        text.parse().map(Budget::Share).map_err(|error| error.to_string())
    } else {
        amount(text).map(Budget::Tokens)
    }
}

fn model_limits(text: &str) -> Result<(String, Limits), String> {
    let (name, figures) = text
        .rsplit_once('=')
        .filter(|(name, _)| !name.is_empty())
        .ok_or("write a model's name and its window, such as ours=32768")?;
    let limits = match figures.split_once('/') {
        Some((window, input)) => Limits::new(amount(window)?).with_input(amount(input)?),
        None => Limits::new(amount(figures)?),
    };
    Ok((name.into(), limits))
}
