//! The one parser of models' names.
//!
//! Hosts wrap a model's own name in their prefixes and suffixes: `azure/gpt-4o`, `openai:gpt-4o`,
//! `ft:gpt-4o:acme::x1`, `us.anthropic.claude-opus-4-6-v1:0`. The parser offers each piece that could
//! be the model's own name, and the table takes the first that it knows.

/// A major and a minor number, such as (4, 5).
pub(crate) type Version = (u8, u8);

/// This word marks its family wherever it stands, as in `databricks-claude-sonnet-4`.
const UNMISTAKABLE: &str = "claude";

/// The pieces of a lower-case `name` that could be the model's own name, the likeliest first.
pub(crate) fn candidates(name: &str) -> impl Iterator<Item = &str> {
    let last = name.rsplit('/').next().unwrap_or(name);
    // An owner on the Hugging Face hub is part of the name, so the whole comes first.
    let pieces = last.split([':', '@']).flat_map(without_dotted_prefixes);
    let marked = name.rfind(UNMISTAKABLE).and_then(|at| name[at..].split([':', '@', '/']).next());
    [name].into_iter().filter(|it| !it.contains([':', '@'])).chain(pieces).chain(marked)
}

/// `us.openai.gpt-5.5`, then `openai.gpt-5.5`, then `gpt-5.5`.
fn without_dotted_prefixes(piece: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(piece), |rest| {
        let (_, after) = rest.split_once('.')?;
        Some(after)
    })
}

/// What follows `start` in `name`, if `name` opens with it and a word ends there.
pub(crate) fn after<'n>(name: &'n str, start: &str) -> Option<&'n str> {
    let rest = name.strip_prefix(start)?;
    // A slash means that `start` was only part of an owner's name.
    (!rest.starts_with(|next: char| next.is_ascii_alphanumeric()) && !rest.contains('/'))
        .then_some(rest)
}

/// The version in what follows a family's name: (4, 5) in `-sonnet-4-5-20250929`.
///
/// A date is too long to be a version. A word such as `v1` is a host's revision of the model, unless
/// it stands straight after the family, as in `claude-v2`.
pub(crate) fn version(rest: &str) -> Option<Version> {
    let rest = rest.strip_prefix("-v").unwrap_or(rest);
    let words = rest.split(|letter: char| !letter.is_ascii_alphanumeric());
    let mut numbers = words.map(|word| word.parse::<u8>().ok().filter(|_| word.len() <= 2));
    let major = numbers.find_map(|number| number)?;
    Some((major, numbers.next().flatten().unwrap_or(0)))
}
