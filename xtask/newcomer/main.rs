//! A program on just `bdts-history` and `bdts-tokenize`. It prints how many items fit.

use bdts_history::{BudgetPolicy, BudgetedHistory, Compaction};
use bdts_tokenize::Tokenizer;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let tokenizer = Tokenizer::load("o200k_base")?;
    let mut history: BudgetedHistory = (1..=100).map(|step| (step, format!("step {step} is done"))).collect();
    history.compact(&Compaction::new(BudgetPolicy::tokens(200, &tokenizer)))?;
    println!("{}", history.items().len());
    Ok(())
}
