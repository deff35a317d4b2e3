//! `bdts._native`: values, threads and errors between Python and the engine. `python/bdts` is the API.

mod encode;
mod failure;
mod history;
mod lazy;
mod lines;
mod options;
mod snapshot;
mod store;
mod tokenizers;
mod view;
mod work;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        encode::dumps,
        history::History,
        lines::Lines,
        options::Options,
        store::{Branch, Store, Viewer, tool_definitions},
        tokenizers::Tokenizers,
        view::{Checkpoint, Omitted, View},
        work::{after_fork, before_fork},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        crate::lazy::fill(module)
    }

    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> PyResult<u8> {
        crate::work::briefly(py, || Ok(bdts_cli::main(arguments)))
    }
}
