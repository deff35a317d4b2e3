//! The short texts that name a place in a history.

use bdts_budget::BudgetPolicy;
use bdts_chat::Reference;
use bdts_history::{BudgetedHistory, Compaction, Cursor};

/// A cursor survives its text, and never lands on another item.
pub fn cursors(data: &[u8]) {
    let mut history: BudgetedHistory = (0..20).map(|id| (id, format!("step {id}"))).collect();
    let [size, room, at, ..] = *data else { return };
    let own = history.page(None, usize::from(size) % 20).unwrap().end();
    let mut edited = own.to_string().into_bytes();
    let at = usize::from(at) % edited.len();
    edited.splice(at..edited.len().min(at + data.len() - 3), data[3..].iter().copied());
    history.compact(&Compaction::new(BudgetPolicy::bytes(room.into()))).unwrap();

    for text in [data, &edited].into_iter().filter_map(|it| str::from_utf8(it).ok()) {
        let Ok(cursor) = text.parse::<Cursor>() else { continue };
        assert_eq!(cursor.to_string().parse::<Cursor>().unwrap(), cursor);
        let page = history.page(Some(cursor), 1);
        let landed = page.ok().and_then(|page| page.items().first().map(|item| item.id()));
        assert!(cursor != own || landed.is_none_or(|id| id == u64::from(size) % 20));
    }
}

/// A reference survives its text, and names a run that goes forward.
pub fn references(data: &[u8]) {
    let Ok(Ok(reference)) = str::from_utf8(data).map(str::parse::<Reference>) else { return };
    assert_eq!(reference.to_string().parse::<Reference>().unwrap(), reference);
    assert!(!reference.messages().is_empty());
    assert!(reference.value().is_none() || reference.messages().len() == 1);
    let further = reference.clone().skipping(data.len());
    assert_eq!(further.to_string().parse::<Reference>().unwrap().messages(), reference.messages());
}
