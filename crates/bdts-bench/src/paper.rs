//! The paper's published figures. They are shown beside ours and checked against, never copied in.

pub(crate) struct Trace {
    pub(crate) name: &'static str,
    /// Active descendants, all descendants, original tokens, log entries, log bytes.
    pub(crate) counts: [usize; 5],
    pub(crate) compact_tokens: usize,
    /// Build, active query, full query, compaction, registry.
    pub(crate) ms: [f64; 5],
}

const TRACES: [Trace; 3] = [
    Trace {
        name: "balanced_10k",
        counts: [3624, 9999, 350_000, 110, 15_400],
        compact_tokens: 1048,
        ms: [0.582, 0.107, 0.243, 0.0056, 0.00158],
    },
    Trace {
        name: "wide_20k",
        counts: [7854, 19_999, 1_030_000, 116, 23_780],
        compact_tokens: 2072,
        ms: [1.169, 0.255, 0.589, 0.0091, 0.00238],
    },
    Trace {
        name: "deep_40k",
        counts: [10_954, 39_999, 2_710_000, 100, 26_900],
        compact_tokens: 4120,
        ms: [2.722, 0.689, 1.415, 0.0390, 0.00454],
    },
];

pub(crate) fn trace(name: &str) -> Option<&'static Trace> {
    TRACES.iter().find(|trace| trace.name == name)
}

pub(crate) struct Model {
    name: &'static str,
    pub(crate) context: usize,
    pub(crate) raw_tokens: usize,
    pub(crate) compact_tokens: usize,
    /// Load, forward, generation.
    pub(crate) ms: [f64; 3],
}

const MODELS: [Model; 3] = [
    Model {
        name: "distilgpt2",
        context: 1024,
        raw_tokens: 3359,
        compact_tokens: 432,
        ms: [1728.0, 66.8, 50.9],
    },
    Model {
        name: "gpt2",
        context: 1024,
        raw_tokens: 3359,
        compact_tokens: 432,
        ms: [1904.5, 113.6, 85.6],
    },
    Model {
        name: "opt-125m",
        context: 2048,
        raw_tokens: 3360,
        compact_tokens: 433,
        ms: [1975.3, 70.9, 87.7],
    },
];

pub(crate) fn model(name: &str) -> Option<&'static Model> {
    MODELS.iter().find(|model| model.name == name)
}
