//! The summary's last section: ids and names from results that the view no longer shows. A booking's
//! number costs five tokens here, and hundreds inside the result that it came in.

use std::borrow::Cow;
use std::collections::BTreeMap;

use bdts_json::Node;
use hashbrown::{HashMap, HashSet};

use super::draft::Draft;
use super::steps::Steps;
use crate::Request;
use crate::choose::Treatment;
use crate::choose::shorten::Kept;
use crate::halt::Halt;
use crate::understand::names::{Name, is_file, names};

const HEADING: &str = "\nSeen in results that are no longer shown:";
/// Names that are no field's value say little, so they may be only one part in this many of a summary.
const BARE_PART: usize = 5;
const BARE_LABEL: &str = "other names";
/// How much more it counts that the agent passed a name to a tool, than that a result had it.
const USED: f32 = 4.0;
/// A sighting counts half at this many steps before the mark.
const HALF_WORTH_STEPS: f32 = 8.0;
/// How much is searched of one text, and of all.
const TEXT_CHARS: usize = 16 << 10;
const SEARCHED_BYTES: usize = 192 << 10;

/// The likeliest to be needed first.
struct Values(Vec<Value>);

struct Value {
    text: String,
    field: Option<String>,
}

impl Draft<'_> {
    /// The section that costs at most `room`, and its cost. `summary` is the rest of the summary, and
    /// `last` the opening's last group.
    pub(super) fn values_section(
        &self,
        steps: &Steps,
        last: Option<&Kept>,
        summary: &str,
        room: usize,
    ) -> Result<(String, usize), Halt> {
        let (agent, mut bytes) = (self.agent, self.agent.scale.bytes(room));
        let mut values =
            if bytes > HEADING.len() { Values::of(self, steps) } else { Values(Vec::new()) };
        if !values.0.is_empty() {
            let kept = self.kept().chain(last).chain(&agent.start.lasting);
            values = values.without_shown(agent.base.baseline.request, kept, summary)?;
        }
        loop {
            let section = values.section(bytes, summary.len());
            let tokens = if section.is_empty() {
                0
            } else {
                agent.base.baseline.meter.cost.cost(&section)?
            };
            if tokens <= room {
                return Ok((section, tokens));
            }
            bytes = bytes.min(section.len()).saturating_mul(room) / tokens;
        }
    }
}

impl Values {
    /// Those in the steps that `draft` doesn't show. A name ranks higher the more often and the more
    /// lately it was seen, and far higher if the agent has used it itself.
    fn of(draft: &Draft<'_>, steps: &Steps) -> Self {
        let (request, mut texts, mut searched) = (draft.agent.base.baseline.request, Vec::new(), 0);
        for (age, step) in steps.all.iter().enumerate() {
            let recency = 1.0 / (1.0 + age as f32 / HALF_WORTH_STEPS);
            let notice = step.is_notice.then_some((&step.prose, recency));
            let calls = step
                .calls
                .iter()
                .flat_map(|call| [(&call.arguments, USED * recency), (&call.output, recency)]);
            for (piece, weight) in calls.chain(notice) {
                let hidden = piece.parts.iter().filter(|&&part| !draft.shows(step.group, part));
                for text in
                    hidden.filter_map(|&part| request.node(part)).map(|it| it.start(TEXT_CHARS))
                {
                    searched += text.len();
                    texts.push((text, weight));
                }
            }
            if searched >= SEARCHED_BYTES {
                break;
            }
        }
        let (mut places, mut all) = (HashMap::new(), Vec::<(f32, Name<'_>)>::new());
        for (text, weight) in &texts {
            let mut seen = HashSet::new();
            let own: Vec<_> = names(text).filter(|name| seen.insert(name.text)).collect();
            // Each name of a long list is less likely to be the one that matters.
            let weight = weight / (1.0 + own.len() as f32 / 20.0).sqrt();
            for name in own.into_iter().filter_map(worth_listing) {
                let place = *places.entry(name.text).or_insert(all.len());
                match all.get_mut(place) {
                    Some((score, known)) => {
                        (*score, known.field) = (*score + weight, known.field.or(name.field))
                    }
                    None => all.push((weight, name)),
                }
            }
        }
        let worth = |(score, name): &(f32, Name<'_>)| score / (name.text.len() + 12) as f32;
        all.sort_by(|a, b| worth(b).total_cmp(&worth(a)));
        Self(
            all.into_iter()
                .map(|(_, it)| Value { text: it.text.into(), field: it.field.map(String::from) })
                .collect(),
        )
    }

    /// Leaves out those that the view shows anyway.
    fn without_shown<'k>(
        mut self,
        request: &Request<'_>,
        kept: impl Iterator<Item = &'k Kept>,
        summary: &str,
    ) -> Result<Self, Halt> {
        let mut texts = vec![Cow::Borrowed(summary)];
        for kept in kept {
            for part in request.parts_in(kept.group)? {
                let node = match kept.treatment(part) {
                    Some(Treatment::Shorten(json)) => Some(Node::at(json, &(0..json.len()))),
                    _ => request.node(part),
                };
                texts.extend(node.map(Node::text));
            }
        }
        let shown: HashSet<_> =
            texts.iter().flat_map(|text| names(text)).map(|name| name.text).collect();
        self.0.retain(|value| !shown.contains(&*value.text));
        Ok(self)
    }

    /// The section, with as many values as fit into about `bytes`. The rest of the summary has `other_bytes`.
    fn section(&self, bytes: usize, other_bytes: usize) -> String {
        let (mut fields, mut bare) = (BTreeMap::<&str, Vec<&str>>::new(), Vec::new());
        let (mut labelled_bytes, mut bare_bytes) = (HEADING.len(), BARE_LABEL.len() + "\n- ".len());
        for Value { text, field } in &self.0 {
            let size = text.len() + ", ".len();
            let label = field
                .as_ref()
                .filter(|it| !fields.contains_key(&***it))
                .map_or(0, |it| it.len() + "\n- ".len());
            if labelled_bytes + bare_bytes + size + label > bytes {
                break;
            } else if let Some(field) = field {
                fields.entry(field).or_default().push(text);
                labelled_bytes += size + label;
            } else if (bare_bytes + size) * (BARE_PART - 1) <= other_bytes + labelled_bytes {
                bare.push(&**text);
                bare_bytes += size;
            }
        }
        let lines = fields.into_iter().chain((!bare.is_empty()).then_some((BARE_LABEL, bare)));
        let lines: String =
            lines.map(|(label, values)| format!("\n- {label}: {}", values.join(", "))).collect();
        if lines.is_empty() { lines } else { [HEADING, &lines].concat() }
    }
}

/// `name` under the label that suits it, unless it would mean nothing in a list.
fn worth_listing(name: Name<'_>) -> Option<Name<'_>> {
    let names_a_thing = |field: &&str| {
        ["id", "Id", "name", "number", "code", "order"].iter().any(|it| field.contains(it))
    };
    let is_number = name.text.bytes().all(|it| it.is_ascii_digit());
    // Other values, such as a status or a time limit, are settings of the tool's and not ids.
    let is_id =
        !is_number && name.text.contains(|it: char| it.is_ascii_digit() || it == '/' || it == '@');
    let field = name.field.filter(|field| is_id || names_a_thing(field));
    let field = if is_file(name.text) { Some("files") } else { field };
    // With no field to say what it is, a number or a short hash is only noise.
    let is_noise = name.text.starts_with(|it: char| it.is_ascii_digit())
        || name.text.len() < 7 && name.text.bytes().all(|it| it.is_ascii_hexdigit());
    // Two plain words with a slash between them are mostly prose, as in "and/or".
    let is_prose = name.text.split_once('/').is_some_and(|(one, other)| {
        [one, other].iter().all(|word| word.bytes().all(|it| it.is_ascii_alphabetic()))
    });
    // A diff names each file twice, and nobody asks for a dependency's files by heart.
    let is_stray_path = ["a/", "b/"].iter().any(|it| name.text.starts_with(it))
        || name.text.contains("node_modules/");
    (!is_stray_path && (field.is_some() || !is_noise && !is_prose))
        .then_some(Name { field, ..name })
}
