//! `bdts._native`: values, threads and errors between Python and the engine. `python/bdts` is the API.

mod binary;
mod callable;
mod encode;
mod engine;
mod failure;
mod format;
mod history;
mod lazy;
mod lines;
mod named;
mod overflow;
mod recent;
mod recording;
mod snapshot;
mod store;
mod view;
mod work;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        binary::decode_in_place,
        encode::dumps,
        engine::Engine,
        format::{format_of, formats, is_anthropic_model, user_message},
        history::History,
        lines::Lines,
        named::{Checkpoints, Recordings},
        recent::Scope,
        recording::Recording,
        store::{Branch, Store, Viewer, tool_definitions},
        view::{Checkpoint, Omitted, View, with_cache_marks},
        work::{after_fork, before_fork},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const STUB: &str = bdts::chat::recall::STUB;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        crate::lazy::fill(module)
    }

    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> PyResult<u8> {
        crate::work::briefly(py, || Ok(bdts_cli::main(arguments)))
    }
}
