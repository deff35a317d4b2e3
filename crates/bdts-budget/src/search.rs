//! Finds the most bytes that can be kept under a limit, with few counts.

use crate::cost::{BYTES_PER_TOKEN, CostError};

/// Candidates are the sizes with this many significant bits, so neighbours differ by under 0.4%.
/// The grid doesn't depend on the limit, which is why a larger limit never keeps less.
const PRECISION: u32 = 9;

/// A size on the grid whose candidate costs just `limit`, or else the largest that costs less.
/// A size is the bytes kept of
/// each text, times the number of texts.
///
/// `least` is the candidate of size 0 with its cost, and must fit. The search interpolates, which
/// takes about four counts on even text, and bisects when that stops making progress.
pub(crate) fn largest_fit<T>(
    least: (T, usize),
    longest: usize,
    texts: usize,
    limit: usize,
    mut measure: impl FnMut(usize) -> Result<(T, usize), CostError>,
) -> Result<(T, usize), CostError> {
    let precision = PRECISION + texts.next_power_of_two().ilog2();
    let grid_step =
        |size: usize| 1 << (usize::BITS - size.leading_zeros()).saturating_sub(precision);
    let grid_floor = |size: usize| size - size % grid_step(size);
    let (whole, least_cost) = (longest.saturating_mul(texts), least.1);
    let (mut best, mut fits) = (least, 0);
    let (mut over, mut over_cost) = (whole, None);
    for round in 0.. {
        let next = fits + grid_step(fits);
        if next >= over || best.1 == limit {
            break;
        }
        let missing = (limit - best.1) as f64;
        let guess = match over_cost {
            Some(_) if round >= 4 && round % 2 == 0 => fits + (over - fits) / 2,
            Some(cost) => fits + ((over - fits) as f64 * missing / (cost - best.1) as f64) as usize,
            None if fits == 0 => (missing * (BYTES_PER_TOKEN - 1) as f64) as usize,
            None if round >= 4 => {
                fits.saturating_add((grid_step(fits) << (round - 3).min(12)).min(fits))
            }
            None => {
                let rate = fits as f64 / best.1.saturating_sub(least_cost).max(1) as f64;
                fits.saturating_add(((missing * rate) as usize).min(fits.saturating_mul(3)))
            }
        };
        let size = grid_floor(guess.clamp(next, over - 1));
        let candidate = measure(size)?;
        if candidate.1 <= limit {
            (best, fits) = (candidate, size);
        } else {
            (over, over_cost) = (size, Some(candidate.1));
        }
    }
    Ok(best)
}
