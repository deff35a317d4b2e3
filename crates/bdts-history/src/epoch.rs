//! The spans between compactions.

/// Which epoch is current, and what was already spent when it began.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CompactionWindow {
    pub(crate) ordinal: u64,
    pub(crate) prefill: Option<usize>,
}

impl CompactionWindow {
    /// The first window, with no estimate.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many compactions came before it.
    pub fn ordinal(&self) -> u64 {
        self.ordinal
    }

    /// The estimate of the cost that was present at its start.
    pub fn prefill(&self) -> Option<usize> {
        self.prefill
    }

    /// Records that estimate, such as the usage that a provider reported.
    pub fn set_prefill(&mut self, cost: usize) {
        self.prefill = Some(cost);
    }

    /// Starts the next window. The estimate goes, since it measured what has been replaced.
    pub fn advance(&mut self) {
        *self = Self { ordinal: self.ordinal.saturating_add(1), prefill: None };
    }
}

/// A row of the epoch table: how one epoch began.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Epoch {
    pub(crate) ordinal: u64,
    pub(crate) start: u64,
    pub(crate) kept: usize,
    pub(crate) discarded: usize,
}

impl Epoch {
    /// How many compactions came before it.
    pub fn ordinal(&self) -> u64 {
        self.ordinal
    }

    /// The position of the first item to be appended in it.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// How many items it took over from the epoch before, whole or truncated.
    pub fn kept(&self) -> usize {
        self.kept
    }

    /// How many items of the epoch before were left out.
    pub fn discarded(&self) -> usize {
        self.discarded
    }
}
