//! `vr_surrogate._native`. It converts and delegates; what users see is the Python beside it.

mod arena;
mod job;
mod policy;
mod study;

use std::ffi::OsString;

use pyo3::prelude::*;
use vr_surrogate::Error;
use vr_surrogate::bindings::run_arguments;

pyo3::import_exception!(vr_surrogate.errors, InputError);
pyo3::import_exception!(vr_surrogate.errors, PipelineError);

/// With the command's message. An `InputError` is where the command exits with 2.
fn raise(error: Error) -> PyErr {
    match error {
        Error::Input(_) => InputError::new_err(error.to_string()),
        _ => PipelineError::new_err(error.to_string()),
    }
}

#[pyfunction]
fn command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| run_arguments(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    use super::arena::Batch;
    #[pymodule_export]
    use super::command;
    #[pymodule_export]
    use super::policy::{evaluate, forecast, frozen_policy, serve, serve_forecast};
    #[pymodule_export]
    use super::study::{OpenStudy, calibrate, out_folder, run, run_stage, table_path, version};
}
