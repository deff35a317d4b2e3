#![doc = include_str!("../README.md")]

mod backend;
#[cfg(feature = "bpe")]
mod bpe;
#[cfg(feature = "huggingface")]
mod chat;
mod error;
#[cfg(feature = "hub")]
mod hub;
#[cfg(feature = "huggingface")]
mod huggingface;
mod stand_in;
#[cfg(feature = "tiktoken")]
mod tiktoken;
mod tokenizer;

#[doc(no_inline)]
pub use bdts_budget::CostFn;
#[cfg(feature = "bpe")]
pub use bpe::Bpe;
pub use error::LoadError;
#[cfg(feature = "hub")]
pub use hub::Hub;
#[cfg(feature = "huggingface")]
pub use huggingface::HuggingFace;
#[cfg(feature = "tiktoken")]
pub use tiktoken::Tiktoken;
pub use tokenizer::Tokenizer;
