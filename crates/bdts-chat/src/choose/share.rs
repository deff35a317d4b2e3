//! Fair shares of room, for the parts of a group and for the anchors of a view.

use crate::halt::Halt;

/// The tokens set aside for something.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reservation {
    pub(super) tokens: usize,
    /// Whether that is its whole cost. If not, it has to be shortened to `tokens`.
    pub(super) is_whole: bool,
}

/// Raises `reservations` evenly by up to `spare` in all, and returns what is left. What needs less than
/// its share becomes whole and leaves the rest to the others. With the smallest first, this takes
/// one or two rounds.
///
/// `whole_within(index, limit)` is the whole cost of an entry, if that is at most `limit`.
pub(super) fn share(
    reservations: &mut [Reservation],
    mut spare: usize,
    mut whole_within: impl FnMut(usize, usize) -> Result<Option<usize>, Halt>,
) -> Result<usize, Halt> {
    let mut open = reservations.iter().filter(|reservation| !reservation.is_whole).count();
    loop {
        let before = open;
        for (index, reservation) in
            reservations.iter_mut().enumerate().filter(|(_, reservation)| !reservation.is_whole)
        {
            if let Some(tokens) = whole_within(index, reservation.tokens + spare / open)? {
                spare = spare + reservation.tokens - tokens;
                *reservation = Reservation { tokens, is_whole: true };
                open -= 1;
            }
        }
        if open == 0 {
            return Ok(spare);
        } else if open == before {
            for (rank, reservation) in
                reservations.iter_mut().filter(|reservation| !reservation.is_whole).enumerate()
            {
                reservation.tokens += spare / open + usize::from(rank < spare % open);
            }
            return Ok(0);
        }
    }
}
