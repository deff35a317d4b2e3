#![doc = include_str!("../README.md")]

mod facts;
pub mod limits;
mod model;
mod name;
mod table;

pub use facts::{Framing, ImageDetail, ImagePrice, Vendor, Vocabulary};
pub use model::Model;
