//! The extension module `vr_surrogate._native`.
//!
//! It only converts between Python and Rust, and leaves the work to `vr_surrogate::bindings`. Users
//! see the Python package around it, where `_native.pyi` declares what is exported here.
//!
//! - `job` runs long work so that Ctrl-C can stop it, and so that it can call back into Python.
//! - `study` runs a study's stages, and opens it once it is calibrated.
//! - `policy` evaluates, forecasts and serves a policy.
//! - `batch` steps the episodes of the environments, on the threads of `helpers`.

mod batch;
mod helpers;
mod job;
mod policy;
mod study;

use std::ffi::OsString;

use pyo3::prelude::*;
use vr_surrogate::Error;
use vr_surrogate::bindings::run_arguments;

pyo3::import_exception!(vr_surrogate.errors, InputError);
pyo3::import_exception!(vr_surrogate.errors, PipelineError);

/// The Python exception for an error of the library, with the message that the command prints.
///
/// It is an `InputError` where the command exits with 2.
fn to_exception(error: Error) -> PyErr {
    match error {
        Error::Input(_) => InputError::new_err(error.to_string()),
        _ => PipelineError::new_err(error.to_string()),
    }
}

/// Runs the `pipeline` command and returns its exit code. The first argument is the program's name.
#[pyfunction]
fn command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| run_arguments(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    use super::batch::Batch;
    #[pymodule_export]
    use super::command;
    #[pymodule_export]
    use super::policy::{evaluate, forecast, frozen_policy, serve, serve_forecast};
    #[pymodule_export]
    use super::study::{OpenStudy, calibrate, out_folder, run, run_stage, table_path, version};
}
