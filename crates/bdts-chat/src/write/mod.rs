//! The last stage: turns a blueprint into the JSON of a view, and checks that view as a whole.
//!
//! Whatever is unchanged is copied from the input byte for byte. New JSON, such as the summary's
//! message, is spelled by the request's format.

mod assemble;
mod check;
mod omitted;
mod view;

pub use omitted::Omitted;
pub use view::{Fate, View};

use crate::choose::{Blueprint, Continuation};
use crate::halt::Halt;
use crate::price::Meter;
use assemble::Assembled;

pub(crate) fn write(
    meter: &Meter<'_>,
    continuation: &Continuation,
    blueprint: Blueprint,
) -> Result<View, Halt> {
    let (request, Blueprint { changes, tokens, precision, .. }) = (meter.request, blueprint);
    let assembled = match &changes {
        None => Assembled::unchanged(request),
        Some(changes) => Assembled::new(request, changes)?,
    };
    if let Some(changes) = &changes {
        check::check(request, changes, &assembled, tokens, continuation.widest_budget())?;
    }

    let cut = changes.as_ref().map(|changes| changes.cut);
    let (checkpoint, tokens) = continuation.after(meter, cut, assembled.messages, tokens)?;
    let Assembled { json, fates, rewritten, .. } = assembled;
    let (summary, reasons) =
        changes.map_or((None, None), |changes| (changes.summary, Some(changes.reasons)));
    Ok(View {
        list: request.layout.envelope.list_in(&json),
        json,
        tokens,
        precision,
        fates,
        rewritten,
        summary,
        reasons,
        warnings: [continuation.warnings.clone(), request.warnings()].concat(),
        checkpoint,
    })
}
