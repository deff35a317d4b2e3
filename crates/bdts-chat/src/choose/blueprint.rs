//! All that has been decided about a view, for the stage that writes it.

use std::ops::Range;

use super::essentials::{Essentials, Selection};
use super::shorten::total;
use super::treatment::Treated;
use super::{Baseline, Treatment, Unsummarized};
use crate::checkpoint::Cut;
use crate::halt::Halt;
use crate::price::Meter;
use crate::read::Unread;
use crate::read::message::{Message, Part};
use crate::{Precision, Reason, Request, Warning};

/// More than the JSON of a note or of a summary's two messages adds to their text.
pub(super) const WRAPPING_BYTES: usize = 100;

pub(crate) struct Blueprint {
    /// `None` if the view is its input.
    pub(crate) changes: Option<Changes>,
    /// What the view costs by our own count, and how far that can be trusted.
    pub(crate) tokens: usize,
    pub(crate) precision: Precision,
    /// What the caller's summariser has yet to read, for the summary to be as it should.
    pub(crate) unsummarized: Option<Unsummarized>,
    /// It holds only the essentials, so no view is smaller.
    pub(crate) is_least: bool,
    /// The limits of the host that the view still breaks, or that cost it an image which is new.
    pub(crate) warnings: Vec<Warning>,
}

/// How a view differs from its input.
pub(crate) struct Changes {
    /// The positions of the messages that stay, in order.
    pub(crate) messages: Vec<usize>,
    /// The parts of those messages that are not simply kept, in order.
    pub(crate) treated: Vec<Treated>,
    pub(crate) summary: Option<PlacedSummary>,
    /// `None` if every message stays, and only the limits of the host have changed some.
    pub(crate) cut: Option<Cut>,
    /// Why each run of messages was kept or dropped, in order. Any other was dropped for lack of room.
    pub(crate) reasons: Vec<(Range<usize>, Reason)>,
}

#[derive(Clone, Debug)]
pub(crate) struct PlacedSummary {
    /// Its positions among the view's messages: that of its short reply if it has one, and then its own.
    pub(crate) positions: Range<usize>,
    pub(crate) text: String,
}

impl Blueprint {
    pub(super) fn unchanged(meter: &Meter<'_>, tokens: usize) -> Self {
        let precision = meter.precision(0..meter.request.layout.parts.len());
        Self {
            changes: None,
            tokens,
            precision,
            unsummarized: None,
            is_least: false,
            warnings: Vec::new(),
        }
    }

    /// The parts that stay as they are and pass `test`, in order.
    pub(crate) fn untreated(
        &self,
        request: &Request<'_>,
        test: impl Fn(&Part) -> bool,
    ) -> Result<Vec<usize>, Unread> {
        let treated = self.changes.as_ref().map_or(&[][..], |changes| &changes.treated);
        let parts = kept_messages(request, self.changes.as_ref())?
            .into_iter()
            .flat_map(|message| message.parts.clone());
        let is_untreated = |part: &usize| treated.binary_search_by_key(part, |it| it.0).is_err();
        Ok(parts.filter(|&part| test(&request.layout.parts[part])).filter(is_untreated).collect())
    }

    /// Adds the leading system messages and the baseline's treatments to what a policy selected.
    pub(super) fn of(base: &Essentials<'_>, selection: Selection) -> Result<Self, Halt> {
        let Selection { kept, mut summary, summary_place, cut, superseded, thinking_from } =
            selection;
        let (baseline, request) = (base.baseline, base.baseline.request);
        let tokens = base.fixed + total(&kept) + summary.as_ref().map_or(0, |it| it.tokens);

        let (mut messages, mut treated) = (Vec::new(), Vec::new());
        let mut parts_left: Vec<_> = request.layout.head.clone().collect();
        for group in base.outline.lead.clone().chain(kept.iter().map(|kept| kept.group)) {
            messages.extend(request.groups.members(group)?);
            let baseline =
                if group < thinking_from { baseline } else { Baseline::as_written(baseline.meter) };
            for part in request.parts_in(group)? {
                let treatment = baseline.treatment(part);
                parts_left.extend((treatment != Treatment::Drop).then_some(part));
                treated.extend((treatment != Treatment::Keep).then_some((part, treatment)));
            }
        }
        let (outline, groups) = (base.outline, &request.groups);
        let lead = outline.lead.clone().map(|group| (group, Reason::Instructions));
        let chosen =
            kept.iter().map(|it| (it.group, outline.reason_for(it.group).unwrap_or(it.reason)));
        let dropped = superseded.into_iter().map(|group| (group, Reason::Superseded));
        let folded = outline.earlier_groups().map(|group| (group, Reason::Folded));
        let all = lead.chain(chosen).chain(dropped).chain(folded);
        let mut reasons: Vec<_> = all
            .map(|(group, reason)| (groups.start(group)..groups.start(group + 1), reason))
            .collect();
        reasons.sort_by_key(|(run, _)| run.start);
        treated.extend(kept.into_iter().flat_map(|kept| kept.treated));
        treated.sort_by_key(|(part, _)| *part);

        let unsummarized = summary.as_mut().and_then(|summary| summary.unsummarized.take());
        let after_summary = request.groups.start(summary_place);
        let first = messages.partition_point(|&at| at < after_summary);
        let positions = first..first + 1 + usize::from(base.writer.has_reply());
        let summary = summary.map(|it| PlacedSummary { positions, text: it.text });
        Ok(Self {
            changes: Some(Changes { messages, treated, summary, cut: Some(cut), reasons }),
            tokens,
            precision: baseline.meter.precision(parts_left.into_iter()),
            unsummarized,
            is_least: base.ceiling <= base.needed() || base.writer.settings.budget <= base.needed(),
            warnings: Vec::new(),
        })
    }
}

/// The size of the JSON of a view with these `changes`, or a little more.
pub(crate) fn json_bytes(
    request: &Request<'_>,
    changes: Option<&Changes>,
) -> Result<usize, Unread> {
    let envelope = &request.layout.envelope;
    let messages = kept_messages(request, changes)?
        .into_iter()
        .map(|it| it.span.len() + envelope.separator.len());
    let mut bytes = envelope.before.len() + messages.sum::<usize>() + envelope.after.len();
    let Some(Changes { treated, summary, .. }) = changes else { return Ok(bytes) };
    bytes += summary.as_ref().map_or(0, |it| 2 * (it.text.len() + WRAPPING_BYTES));
    for (part, treatment) in treated {
        let (old, new) = match treatment {
            Treatment::Shorten(json) => (request.node(*part).map(|it| it.span()), json.len()),
            Treatment::Replace(_) => (request.layout.parts[*part].block.clone(), WRAPPING_BYTES),
            Treatment::Keep | Treatment::Drop => (None, 0),
        };
        bytes = (bytes + new).saturating_sub(old.as_ref().map_or(0, Range::len));
    }
    Ok(bytes)
}

/// The messages that stay in a view with these `changes`, in order.
fn kept_messages<'r>(
    request: &'r Request<'_>,
    changes: Option<&Changes>,
) -> Result<Vec<&'r Message>, Unread> {
    let history = &request.layout.messages;
    match changes {
        Some(changes) => changes.messages.iter().map(|&at| history.get(at)).collect(),
        None => Ok(history.run(0..history.len())?.iter().collect()),
    }
}
