//! The two sizes of a soft cap.

use super::LogError;

/// A hard cap in bytes, and the lower target that a trim goes down to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SoftCap {
    hard: usize,
    target: usize,
}

impl SoftCap {
    /// A cap of `hard` bytes whose target is `ratio` of that, rounded down.
    ///
    /// # Errors
    ///
    /// Unless 0 < `ratio` ≤ 1.
    pub fn new(hard: usize, ratio: f64) -> Result<Self, LogError> {
        if !(ratio > 0.0 && ratio <= 1.0) {
            return Err(LogError::Ratio { ratio });
        }
        // The next float up makes 0.29 of 100 come to 29, as it does in decimal.
        Ok(Self { hard, target: ((hard as f64 * ratio).next_up() as usize).min(hard) })
    }

    pub(super) fn from_sizes(hard: u64, target: u64) -> Option<Self> {
        let size = |size| usize::try_from(size).unwrap_or(usize::MAX);
        (target <= hard).then(|| Self { hard: size(hard), target: size(target) })
    }

    /// The size beyond which the log is trimmed.
    pub fn hard(&self) -> usize {
        self.hard
    }

    /// The size that it is trimmed to.
    pub fn target(&self) -> usize {
        self.target
    }
}

/// One MiB, trimmed to three quarters of that.
impl Default for SoftCap {
    fn default() -> Self {
        Self { hard: 1 << 20, target: 3 << 18 }
    }
}
