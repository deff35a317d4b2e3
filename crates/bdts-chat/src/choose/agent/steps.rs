//! The groups before a mark, with what it takes to weigh them: their sizes, their files, and whether
//! later steps have superseded them.

use hashbrown::{HashMap, HashSet};

use super::Agent;
use super::draft::{Draft, Form};
use crate::halt::Halt;
use crate::price::Bulk;
use crate::read::message::{Body, Role};
use crate::understand::{Action, Speech, Touch, actions_in};
use crate::{Category, Reason};

/// How many groups before a mark are weighed. It bounds the work of a cut.
pub(crate) const REACH: usize = 600;

/// A file is half as hot once this many steps have not touched it.
const HALF_HEAT_STEPS: f32 = 5.0;

pub(super) struct Steps {
    /// Newest first.
    pub(super) all: Vec<Step>,
    /// How many steps ago each file was last touched, by its name.
    last_touched: HashMap<String, usize>,
}

pub(super) struct Step {
    pub(super) group: usize,
    /// Its own words, without its calls and results.
    pub(super) prose: Piece,
    pub(super) calls: Vec<Call>,
    /// The parts of its images, files and clips.
    pictures: Vec<usize>,
    /// It ends in the agent's words.
    pub(super) is_reply: bool,
    /// It is a message in the user's role that the user didn't write.
    pub(super) is_notice: bool,
    /// It opens with a system or developer message.
    pub(super) is_instruction: bool,
}

/// Some texts, and a guess at their cost.
#[derive(Default)]
pub(super) struct Piece {
    pub(super) parts: Vec<usize>,
    pub(super) tokens: usize,
}

pub(super) struct Call {
    pub(super) arguments: Piece,
    pub(super) output: Piece,
    paths: Vec<String>,
    is_read: bool,
    /// Its result only says that the file has not changed.
    is_reread: bool,
    /// A newer call has made its output useless.
    pub(super) is_superseded: bool,
}

/// What the newer calls have shown, while the older ones are looked at.
#[derive(Default)]
struct Newer {
    calls: HashSet<blake3::Hash>,
    /// The files that have since been read whole, written anew or deleted.
    renewed: HashSet<String>,
}

impl Steps {
    pub(super) fn before(agent: &Agent<'_>, mark: usize) -> Result<Self, Halt> {
        let (request, outline) = (agent.base.baseline.request, agent.base.outline);
        let (mut this, mut newer) =
            (Self { all: Vec::new(), last_touched: HashMap::new() }, Newer::default());
        let piece = |parts: Vec<usize>| {
            let bulk = Bulk::of_parts(request, parts.iter().copied());
            Piece { tokens: agent.guess(bulk), parts }
        };
        for (age, group) in (outline.task_end..mark).rev().take(REACH).enumerate() {
            let mut calls = Vec::new();
            for action in
                actions_in(request, group, agent.base.writer.overview.effects)?.iter().rev()
            {
                for touch in &action.touches {
                    this.last_touched.entry_ref(file_name(touch.path())).or_insert(age);
                }
                calls.push(Call {
                    arguments: piece(
                        action.call.arguments.map(|_| action.call.part + 1).into_iter().collect(),
                    ),
                    output: piece(action.call.output.clone()),
                    paths: action.touches.iter().map(|touch| touch.path().into()).collect(),
                    is_read: matches!(action.touches[..], [Touch::Read(_)])
                        && action.failure.is_none(),
                    is_reread: action.points_to_earlier_read(),
                    is_superseded: newer.supersede(action),
                });
            }
            let (messages, parts) = (request.messages_in(group)?, request.parts_in(group)?);
            let of_kind = |kind| {
                parts.clone().filter(|&it| request.layout.parts[it].category == kind).collect()
            };
            let is_notice = |only| Speech::of(request, only, None) != Speech::Request;
            this.all.push(Step {
                group,
                prose: piece(of_kind(Category::Text)),
                pictures: of_kind(Category::Media),
                is_reply: messages.last().is_some_and(|it| it.role == Role::Assistant),
                is_notice: matches!(messages, [only] if only.role == Role::User && is_notice(only)),
                is_instruction: messages[0].role == Role::System,
                calls,
            });
        }
        Ok(this)
    }

    /// How lately the files of a call were touched: from 1 for the last step, down to 0 for no file.
    pub(super) fn heat(&self, call: &Call) -> f32 {
        let steps_ago =
            call.paths.iter().filter_map(|path| self.last_touched.get(file_name(path))).min();
        steps_ago.map_or(0.0, |&ago| 1.0 / (1.0 + ago as f32 / HALF_HEAT_STEPS))
    }

    /// Tells `draft` which pictures are the newest, and that no reread has its read yet.
    pub(super) fn prepare(&self, draft: &mut Draft<'_>) {
        let (parts, mut left) = (
            &draft.agent.base.baseline.request.layout.parts,
            draft.agent.base.writer.settings.kept_images,
        );
        for &part in self.all.iter().flat_map(|step| step.pictures.iter().rev()) {
            // A file's name comes before its data, and shares its fate.
            let is_name = matches!(parts[part].body, Body::Text(_));
            if is_name && draft.pictures.contains(&(part + 1)) || !is_name && left > 0 {
                draft.pictures.insert(part);
                left -= usize::from(!is_name);
            }
        }
        let rereads = self.all.iter().flat_map(|step| &step.calls).filter(|call| call.is_reread);
        draft.dangling.extend(rereads.filter_map(|call| call.output.parts.first()));
    }

    /// A guess at what the steps that aren't talk would cost.
    pub(super) fn tool_tokens(&self) -> usize {
        self.all
            .iter()
            .filter(|step| !step.calls.is_empty() || step.is_notice)
            .map(Step::tokens)
            .sum()
    }

    pub(super) fn is_reply(&self, group: usize) -> bool {
        self.age_of(group).is_some_and(|age| self.all[age].is_reply)
    }

    pub(super) fn superseded(&self) -> impl Iterator<Item = usize> {
        let is_superseded = |step: &&Step| {
            !step.calls.is_empty() && step.calls.iter().all(|call| call.is_superseded)
        };
        self.all.iter().filter(is_superseded).map(|step| step.group)
    }

    /// Offers the reads that the rereads of `group` point to.
    pub(super) fn offer_reads_for(
        &self,
        draft: &mut Draft<'_>,
        group: usize,
        limit: usize,
    ) -> Result<(), Halt> {
        let Some(age) = self.age_of(group) else { return Ok(()) };
        for reread in self.all[age].calls.iter().filter(|call| call.is_reread) {
            let mut older = self.all[age + 1..]
                .iter()
                .flat_map(|step| step.calls.iter().map(|call| (step.group, call)));
            if let Some((group, read)) =
                older.find(|(_, it)| it.is_read && !it.is_reread && it.paths == reread.paths)
                && draft.offer(
                    group,
                    Form::with_parts(&read.output.parts),
                    Reason::WorkingSet,
                    limit,
                )?
                && read.output.parts.iter().all(|&part| draft.shows(group, part))
            {
                draft.dangling.retain(|part| !reread.output.parts.contains(part));
            }
        }
        Ok(())
    }

    /// Each of the newest pictures may take half of what is left.
    pub(super) fn offer_pictures(&self, draft: &mut Draft<'_>, limit: usize) -> Result<(), Halt> {
        for step in &self.all {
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

    fn age_of(&self, group: usize) -> Option<usize> {
        self.all.first()?.group.checked_sub(group).filter(|&age| age < self.all.len())
    }
}

impl Step {
    /// A guess at the cost of its texts.
    pub(super) fn tokens(&self) -> usize {
        self.prose.tokens
            + self
                .calls
                .iter()
                .map(|call| call.arguments.tokens + call.output.tokens)
                .sum::<usize>()
    }
}

impl Newer {
    /// Takes in the next older call, and says whether a newer one has made its output useless.
    fn supersede(&mut self, action: &Action<'_>) -> bool {
        // A read or an edit that failed shows nothing that is in the file.
        let shows_nothing =
            action.failure.is_some() && !action.touches.is_empty() && !action.runs_command();
        if shows_nothing || action.points_to_earlier_read() {
            return true;
        }
        let is_renewed = !action.touches.is_empty()
            && action.touches.iter().all(|it| self.renewed.contains(it.path()));
        self.renewed.extend(action.renewed_files().map(String::from));
        // A call with no arguments, such as one for the next page, gives something new each time.
        let has_arguments =
            action.call.arguments.is_some_and(|it| it.raw().len() > r#""{}""#.len());
        let may_repeat = has_arguments && (action.runs_command() || action.only_looks());
        may_repeat && !self.calls.insert(action.identity()) || is_renewed
    }
}

/// Tools and shells spell one path in several ways, but agree on its last part.
fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}
