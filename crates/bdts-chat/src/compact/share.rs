//! Fair shares of room, for the parts of a group and for the anchors of a view.

use bdts_budget::CostError;

/// The tokens set aside for something.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grant {
    pub(super) tokens: usize,
    /// If not, it has to be cut to `tokens`.
    pub(super) is_whole: bool,
}

/// Raises `grants` evenly by up to `spare` in all, and returns what is left. What needs less than
/// its share becomes whole and leaves the rest to the others. With the smallest first, this takes
/// one or two rounds.
///
/// `whole_within(index, limit)` is the whole cost of an entry, if that is at most `limit`.
pub(super) fn share(
    grants: &mut [Grant],
    mut spare: usize,
    mut whole_within: impl FnMut(usize, usize) -> Result<Option<usize>, CostError>,
) -> Result<usize, CostError> {
    let mut open = grants.iter().filter(|grant| !grant.is_whole).count();
    loop {
        let before = open;
        for (index, grant) in grants.iter_mut().enumerate().filter(|(_, grant)| !grant.is_whole) {
            if let Some(tokens) = whole_within(index, grant.tokens + spare / open)? {
                spare = spare + grant.tokens - tokens;
                *grant = Grant { tokens, is_whole: true };
                open -= 1;
            }
        }
        if open == 0 {
            return Ok(spare);
        } else if open == before {
            for (rank, grant) in grants.iter_mut().filter(|grant| !grant.is_whole).enumerate() {
                grant.tokens += spare / open + usize::from(rank < spare % open);
            }
            return Ok(0);
        }
    }
}
