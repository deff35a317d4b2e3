//! Medians and their spread.

use std::hint::black_box;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

/// A sample repeats its job until it has lasted this long, so that the clock's own cost vanishes.
const SAMPLE: Duration = Duration::from_millis(1);
/// Sampling goes on for this long, within these bounds on the number of samples.
const PATIENCE: Duration = Duration::from_millis(400);
const SAMPLES: std::ops::RangeInclusive<usize> = 7..=101;

/// Milliseconds: the median, and the quartiles on either side.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Timing {
    pub median_ms: f64,
    pub q1_ms: f64,
    pub q3_ms: f64,
    pub samples: usize,
}

impl Timing {
    pub(crate) fn of(mut samples: Vec<Duration>, repeats: u32) -> Self {
        samples.sort();
        // To the picosecond, which keeps the files short.
        let quartile = |quarter: usize| {
            (samples[(samples.len() - 1) * quarter / 4].as_nanos() as f64 * 1e3
                / f64::from(repeats))
            .round()
                / 1e9
        };
        Self {
            median_ms: quartile(2),
            q1_ms: quartile(1),
            q3_ms: quartile(3),
            samples: samples.len(),
        }
    }

    /// How many times as long this takes as `other`.
    pub(crate) fn over(&self, other: &Self) -> f64 {
        self.median_ms / other.median_ms
    }
}

/// Runs something a given number of times, and says how long that took.
pub(crate) type Job<'j> = Box<dyn FnMut(u32) -> Duration + 'j>;

/// Dropping the last result isn't timed, and so for a slow job no drop is.
pub(crate) fn job<'j, T>(mut run: impl FnMut() -> T + 'j) -> Job<'j> {
    Box::new(move |repeats| {
        let start = Instant::now();
        (1..repeats).for_each(|_| drop(black_box(run())));
        let _last = black_box(run());
        start.elapsed()
    })
}

/// For a job that needs fresh input each time, or whose result is slow to drop. Neither is timed.
pub(crate) fn prepared<'j, I, T>(
    mut prepare: impl FnMut() -> I + 'j,
    mut run: impl FnMut(&mut I) -> T + 'j,
) -> Job<'j> {
    Box::new(move |repeats| {
        let once = |_| {
            let (mut input, start) = (prepare(), Instant::now());
            let _result = black_box(run(&mut input));
            start.elapsed()
        };
        (0..repeats).map(once).sum()
    })
}

pub(crate) fn time(job: Job<'_>) -> Timing {
    side_by_side(vec![job])[0]
}

/// The jobs take turns, so that a change in the machine's speed falls on all of them.
pub(crate) fn side_by_side(mut jobs: Vec<Job<'_>>) -> Vec<Timing> {
    let calibrate = |job: &mut Job<'_>| {
        let start = Instant::now();
        job(1);
        (0..20)
            .map(|doublings| 1 << doublings)
            .find(|&repeats| job(repeats) >= SAMPLE || start.elapsed() > 8 * SAMPLE)
            .unwrap_or(1 << 20)
    };
    let repeats: Vec<u32> = jobs.iter_mut().map(calibrate).collect();
    let (mut samples, start) = (vec![Vec::new(); jobs.len()], Instant::now());
    for round in 0..*SAMPLES.end() {
        if round >= *SAMPLES.start() && start.elapsed() > PATIENCE * jobs.len() as u32 {
            break;
        }
        for ((job, samples), &repeats) in jobs.iter_mut().zip(&mut samples).zip(&repeats) {
            samples.push(job(repeats));
        }
    }
    samples
        .into_iter()
        .zip(repeats)
        .map(|(samples, repeats)| Timing::of(samples, repeats))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quartiles_are_of_one_run() {
        let timing = Timing::of([50, 10, 9000, 30, 20].map(Duration::from_millis).into(), 10);
        assert_eq!(timing, Timing { median_ms: 3.0, q1_ms: 2.0, q3_ms: 5.0, samples: 5 });
    }
}
