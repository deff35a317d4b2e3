//! How providers say that a request is too long. To add a provider, add its phrases here.
//!
//! A phrase is in lower case and has no punctuation. A word in braces stands for a number:
//!
//! | word | the number |
//! |---|---|
//! | `{input}`, `{reply}`, `{total}` | the request's tokens, those reserved for the reply, and their sum |
//! | `{window}` | the limit on the input and the reply together |
//! | `{input_limit}` | a limit on the input alone |
//!
//! Rate limits also speak of too many tokens, so a phrase must name the context or the input's length.

/// Any one of these shows that an error is an overflow.
pub(super) const REFUSALS: &[&str] = &[
    // OpenAI, and the many servers that took over its words.
    "context length exceeded",
    "maximum context length is {window}",
    "input tokens exceed the configured limit of {input_limit}",
    "input exceeds the context window",
    "reduce the length of the messages",
    // Anthropic.
    "prompt is too long",
    "exceed context limit {input} {reply} {window}",
    // Gemini, on Google's own API and on Vertex AI.
    "input token count {input} exceeds the maximum",
    "input token count exceeds the maximum",
    "input token count is {input} but model only supports up to {input_limit}",
    // Bedrock, whose words depend on the model's family.
    "input is too long for requested model",
    "number of input tokens exceeds maximum length",
    "too many input tokens",
    "too many total text bytes",
    "input length {input} exceeds model s maximum context length {window}",
    "prompt tokens {input} exceed model maximum {window}",
    // vLLM.
    "context length is only {window}",
    "is longer than the maximum model length of {window}",
    "input prompt {input} tokens is too long and exceeds limit of {window}",
    // llama.cpp's server, and its Python binding.
    "exceeds the available context size",
    "exceed context size error",
    "requested tokens {input} exceed context window of {window}",
    // Mistral and xAI.
    "too large for model with {window} maximum context length",
    "maximum prompt length is {input_limit} but the request contains {input}",
];

/// These give more figures, once an error is known to be an overflow.
pub(super) const DETAILS: &[&str] = &[
    // OpenAI and OpenRouter.
    "resulted in {input} tokens",
    "you requested {total} tokens",
    "you requested about {total} tokens",
    "{reply} in the completion",
    "{reply} for the completion",
    "{reply} in the output",
    // Anthropic.
    "prompt is too long {input} tokens {window} maximum",
    // Gemini.
    "maximum number of tokens allowed {input_limit}",
    // Bedrock.
    "max input tokens {input_limit}",
    "request input token count {input}",
    // vLLM.
    "your request has {input} input tokens",
    "contains at least {input} input tokens",
    "you passed {input} input tokens",
    "prompt length {input} is longer",
    "requested {reply} output tokens",
    "tokens is too large {reply}",
    // llama.cpp.
    "request {input} tokens exceeds the available context size {window}",
    "n prompt tokens {input}",
    "n ctx {window}",
    // Mistral.
    "prompt contains {input} tokens",
];
