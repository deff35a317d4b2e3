//! Views and counts, through the public API.

#[cfg(test)]
mod accounting;
#[cfg(test)]
mod build;
#[cfg(test)]
mod fast_path;
#[cfg(test)]
mod generate;
#[cfg(test)]
mod hard_cases;
#[cfg(test)]
mod promises;
#[cfg(test)]
mod provider;
#[cfg(test)]
mod provider_rules;
#[cfg(test)]
mod reading;
#[cfg(test)]
mod summaries;
