//! The *working set*: the older steps that the next ones are most likely to need.
//!
//! An agent mostly edits text that it has read or written, in files that it has touched lately. So a
//! call is worth more the newer it is and the *hotter* its file, and the room goes to the calls that are
//! worth most for their size.

use hashbrown::{HashMap, HashSet};

use super::Agent;
use super::draft::{Draft, Form};
use super::shares::tune;
use super::words::MOST_MISSES;
use crate::halt::Halt;
use crate::price::Bulk;
use crate::read::message::{Body, Role};
use crate::understand::{Action, Speech, Touch, actions_in};
use crate::{Category, Reason};

/// How many groups before a mark are weighed. It bounds the work of a cut.
pub(crate) const REACH: usize = 600;
/// An output this short is no sign that another with the same text repeats it.
const SHORTEST_REPEAT: usize = 200;

/// The groups before a mark, newest first.
pub(super) struct Steps {
    steps: Vec<Step>,
    /// How much each file has been touched lately, by its name.
    heat: HashMap<String, f32>,
}

struct Step {
    group: usize,
    /// A guess at its cost, whole but for its pictures.
    tokens: usize,
    calls: Vec<Call>,
    /// The parts of its images, files and clips.
    pictures: Vec<usize>,
    /// It ends in the agent's words.
    is_reply: bool,
    /// It is a message in the user's role that the user didn't write.
    is_notice: bool,
}

struct Call {
    /// Its arguments, and then its output.
    parts: Vec<usize>,
    tokens: usize,
    paths: Vec<String>,
    is_read: bool,
    /// Its result only says that the file has not changed.
    is_reread: bool,
    is_superseded: bool,
}

/// What the newer calls have shown, while the older ones are looked at.
#[derive(Default)]
struct Newer {
    calls: HashSet<blake3::Hash>,
    outputs: HashSet<(usize, blake3::Hash)>,
    /// The files that have since been read whole, written anew or deleted.
    renewed: HashSet<String>,
}

impl Steps {
    pub(super) fn before(agent: &Agent<'_>, mark: usize) -> Result<Self, Halt> {
        let (request, outline) = (agent.base.baseline.request, agent.base.outline);
        let (mut this, mut newer) =
            (Self { steps: Vec::new(), heat: HashMap::new() }, Newer::default());
        let half = tune("HH", 20.0);
        for (age, group) in (outline.task_end..mark).rev().take(REACH).enumerate() {
            let (messages, parts) = (request.messages_in(group)?, request.parts_in(group)?);
            let is_picture = |part: &usize| request.layout.parts[*part].category == Category::Media;
            let guess = |parts: &mut dyn Iterator<Item = usize>| {
                agent.guess(parts.fold(Bulk::default(), |sum, part| {
                    sum + Bulk::of_parts(request, part..part + 1)
                }))
            };
            let mut calls = Vec::new();
            for action in
                actions_in(request, group, agent.base.writer.overview.effects)?.iter().rev()
            {
                for touch in &action.touches {
                    let weight =
                        if matches!(touch, Touch::Read(_)) { 1.0 } else { tune("HW", 1.0) };
                    *this.heat.entry_ref(file_name(touch.path())).or_default() +=
                        weight / (1.0 + age as f32 / half).powi(2);
                }
                let arguments = action.call.arguments.map(|_| action.call.part + 1);
                let parts: Vec<_> =
                    arguments.into_iter().chain(action.call.output.iter().copied()).collect();
                let tokens = guess(&mut parts.iter().copied());
                calls.push(Call {
                    paths: action.touches.iter().map(|touch| touch.path().into()).collect(),
                    is_read: matches!(action.touches[..], [Touch::Read(_)])
                        && action.failure.is_none(),
                    is_reread: action.points_to_earlier_read(),
                    is_superseded: newer.supersede(action, tokens),
                    tokens,
                    parts,
                });
            }
            let is_of_call = |part: &usize| calls.iter().any(|call| call.parts.contains(part));
            let rest = guess(
                &mut parts
                    .clone()
                    .filter(|part| !is_picture(part) && (calls.len() > 16 || !is_of_call(part))),
            );
            this.steps.push(Step {
                group,
                tokens: rest + if calls.len() > 16 { 0 } else { calls.iter().map(|call| call.tokens).sum() },
                pictures: parts.filter(is_picture).collect(),
                is_reply: messages.last().is_some_and(|it| it.role == Role::Assistant),
                is_notice: matches!(messages, [only] if only.role == Role::User && Speech::of(request, only, None) != Speech::Request),
                calls,
            });
        }
        Ok(this)
    }

    /// Tells `draft` which pictures are the newest, and that no reread has its read yet.
    pub(super) fn prepare(&self, draft: &mut Draft<'_>) {
        let (parts, mut left) = (
            &draft.agent.base.baseline.request.layout.parts,
            draft.agent.base.writer.settings.kept_images,
        );
        for &part in self.steps.iter().flat_map(|step| step.pictures.iter().rev()) {
            // A file's name comes before its data, and shares its fate.
            let is_name = matches!(parts[part].body, Body::Text(_));
            if is_name && draft.pictures.contains(&(part + 1)) || !is_name && left > 0 {
                draft.pictures.insert(part);
                left -= usize::from(!is_name);
            }
        }
        let rereads = self.steps.iter().flat_map(|step| &step.calls).filter(|call| call.is_reread);
        draft.dangling.extend(rereads.filter_map(|call| call.parts.last()));
    }

    /// A guess at what the steps with calls would cost.
    pub(super) fn tool_tokens(&self) -> usize {
        self.steps
            .iter()
            .filter(|step| !step.calls.is_empty() || step.is_notice)
            .map(|step| step.tokens)
            .sum()
    }

    pub(super) fn is_reply(&self, group: usize) -> bool {
        self.age_of(group).is_some_and(|age| self.steps[age].is_reply)
    }

    pub(super) fn superseded(&self) -> impl Iterator<Item = usize> {
        let is_superseded = |step: &&Step| {
            !step.calls.is_empty() && step.calls.iter().all(|call| call.is_superseded)
        };
        self.steps.iter().filter(is_superseded).map(|step| step.group)
    }

    /// Offers the reads that the rereads of `group` point to.
    pub(super) fn offer_reads_for(
        &self,
        draft: &mut Draft<'_>,
        group: usize,
        limit: usize,
    ) -> Result<(), Halt> {
        let Some(age) = self.age_of(group) else { return Ok(()) };
        for reread in self.steps[age].calls.iter().filter(|call| call.is_reread) {
            let mut older = self.steps[age + 1..]
                .iter()
                .flat_map(|step| step.calls.iter().map(|call| (step.group, call)));
            if let Some((group, read)) =
                older.find(|(_, it)| it.is_read && !it.is_reread && it.paths == reread.paths)
                && draft.offer(group, read.form(), Reason::WorkingSet, limit)?
                && read.parts.iter().all(|&part| draft.shows(group, part))
            {
                draft.dangling.retain(|part| !reread.parts.contains(part));
            }
        }
        Ok(())
    }

    pub(super) fn offer_pictures(&self, draft: &mut Draft<'_>, limit: usize) -> Result<(), Halt> {
        for step in &self.steps {
            if step.pictures.iter().any(|part| draft.pictures.contains(part)) {
                let limit = draft.spent + limit.saturating_sub(draft.spent) / 2;
                draft.offer(
                    step.group,
                    Form { has_pictures: true, ..Form::brief() },
                    Reason::WorkingSet,
                    limit,
                )?;
            }
        }
        Ok(())
    }

    /// Offers each call whole and each step in brief, those that are worth most for their size first.
    pub(super) fn offer_working_set(
        &self,
        draft: &mut Draft<'_>,
        limit: usize,
    ) -> Result<(), Halt> {
        let mut misses = 0;
        for Offer { group, form, reason, tokens, .. } in self.ranked(draft.agent) {
            // A guess that is far over what is left spares the tokenizer a text that can't fit.
            if tokens / 2 <= limit.saturating_sub(draft.spent) {
                misses = if draft.offer(group, form, reason, limit)? { 0 } else { misses + 1 };
            }
            if misses == 2 * MOST_MISSES {
                break;
            }
        }
        Ok(())
    }

    /// Gives what room is left to the best steps that were too large for it.
    pub(super) fn fill(&self, draft: &mut Draft<'_>, limit: usize) -> Result<(), Halt> {
        let is_full = |draft: &Draft<'_>| draft.spent >= limit - limit / 10;
        if is_full(draft) {
            return Ok(());
        }
        let ranked = self.ranked(draft.agent);
        let too_large = ranked.iter().filter(|it| it.tokens > limit / 10 && it.worth > 0.0);
        for offer in too_large.take(MOST_MISSES) {
            if !is_full(draft) {
                draft.offer_most(offer.group, offer.reason, limit)?;
            }
        }
        Ok(())
    }

    fn age_of(&self, group: usize) -> Option<usize> {
        self.steps.first()?.group.checked_sub(group).filter(|&age| age < self.steps.len())
    }

    fn ranked(&self, agent: &Agent<'_>) -> Vec<Offer> {
        let (mut offers, brief) = (Vec::new(), Form::brief());
        let brief_call = agent.scale.of_bytes(brief.arguments + brief.output);
        let (h, hot, b, alpha, other) =
            (tune("H", 20.0), tune("HOT", 2.0), tune("B", 0.5), tune("A", 0.5), tune("O", 0.5));
        for (age, step) in self.steps.iter().enumerate() {
            let (group, recency) = (step.group, 1.0 / (1.0 + age as f32 / h));
            for call in &step.calls {
                let heat =
                    call.paths.iter().map(|path| self.heat[file_name(path)]).fold(0.0, f32::max);
                let worth =
                    if call.is_superseded { 0.0 } else { recency * (other + hot * heat.sqrt()) };
                offers.push(Offer {
                    group,
                    form: call.form(),
                    reason: Reason::WorkingSet,
                    tokens: call.tokens,
                    worth,
                });
            }
            let worth = match &step.calls[..] {
                [] => {
                    let form = Form::of_bytes(usize::MAX);
                    offers.push(Offer {
                        group,
                        form,
                        reason: Reason::Outline,
                        tokens: step.tokens,
                        worth: recency * other / 2.0,
                    });
                    recency * b / 2.0
                }
                calls if calls.iter().all(|call| call.is_superseded) => recency * b / 8.0,
                _ => recency * b,
            };
            let tokens = step.tokens.min(brief_call * step.calls.len().max(1));
            offers.push(Offer {
                group,
                form: brief.clone(),
                reason: Reason::Outline,
                tokens,
                worth,
            });
        }
        let mut offers: Vec<_> = offers
            .into_iter()
            .map(|offer| (offer.worth / (offer.tokens as f32 + tune("K", 40.0)).powf(alpha), offer))
            .collect();
        offers.sort_by(|a, b| b.0.total_cmp(&a.0));
        offers.into_iter().map(|(_, offer)| offer).collect()
    }
}

struct Offer {
    group: usize,
    form: Form,
    reason: Reason,
    /// A guess at what it adds.
    tokens: usize,
    worth: f32,
}

impl Call {
    /// Its step in brief, with this call whole.
    fn form(&self) -> Form {
        Form { whole: self.parts.clone(), ..Form::brief() }
    }
}

impl Newer {
    /// Takes in the next older call, and says whether a newer one has made its output useless.
    fn supersede(&mut self, action: &Action<'_>, tokens: usize) -> bool {
        if action.points_to_earlier_read() {
            return true;
        } else if action.failure.is_some() && !action.touches.is_empty() && !action.runs_command() {
            // A read or an edit that failed shows nothing that is in the file.
            return true;
        }
        let is_renewed = !action.touches.is_empty()
            && action.touches.iter().all(|it| self.renewed.contains(it.path()));
        self.renewed.extend(action.renewed_files().map(String::from));
        let output = action.output();
        let is_repeat = output.len() >= SHORTEST_REPEAT
            && !self.outputs.insert((tokens, blake3::hash(output.as_bytes())));
        let has_arguments =
            action.call.arguments.is_some_and(|it| it.raw().len() > r#""{}""#.len());
        let is_rerun = has_arguments
            && (action.runs_command() || action.only_looks())
            && !self.calls.insert(action.identity());
        is_renewed || is_repeat || is_rerun
    }
}

/// Tools and shells spell one path in several ways, but agree on its last part.
fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}
