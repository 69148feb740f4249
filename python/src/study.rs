//! A study's stages and tables.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use vr_surrogate::bindings::{self as library, Lab};
use vr_surrogate::{Config, Result, RunOptions};

use crate::job::{self, Caller};
use crate::raise;

/// `Source` in `_source.py`.
#[derive(FromPyObject)]
pub struct Source {
    config: PathBuf,
    overrides: Vec<String>,
    data: Option<PathBuf>,
    out: Option<PathBuf>,
    quiet: bool,
    threads: Option<usize>,
}

impl Source {
    /// Long work on the settings as they are now.
    pub fn job<T: Send + 'static>(
        self,
        py: Python,
        work: impl FnOnce(&Config, &Caller) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        job::run(py, self.threads, move |caller| {
            let config = Config::load(
                &self.config,
                &self
                    .overrides
                    .iter()
                    .map(String::as_str)
                    .collect::<Vec<_>>(),
            )?;
            work(
                &library::with_flags(config, self.data, self.out, self.quiet),
                caller,
            )
        })
    }
}

#[pyfunction]
pub fn out_folder(py: Python, source: Source) -> PyResult<PathBuf> {
    source.job(py, |config, _| Ok(library::out_folder(config).to_owned()))
}

#[pyfunction]
pub fn table_path(folder: PathBuf, name: &str) -> PyResult<PathBuf> {
    library::table_path(&folder, name).map_err(raise)
}

/// The stages' reports, as JSON.
#[pyfunction]
pub fn run(
    py: Python,
    source: Source,
    until: Option<String>,
    skip: Vec<String>,
    force: bool,
    dry_run: bool,
) -> PyResult<String> {
    source.job(py, move |config, _| {
        let mut options = RunOptions::default();
        options.force = force;
        options.dry_run = dry_run;
        options.until = until.as_deref().map(library::stage).transpose()?;
        options.skip = skip
            .iter()
            .map(|word| library::stage(word))
            .collect::<Result<_>>()?;
        Ok(serde_json::json!(vr_surrogate::run(config, &options)?).to_string())
    })
}

#[pyfunction]
pub fn run_stage(py: Python, source: Source, stage: String, force: bool) -> PyResult<String> {
    source.job(py, move |config, _| {
        Ok(
            serde_json::json!(library::run_stage(config, library::stage(&stage)?, force)?)
                .to_string(),
        )
    })
}

#[pyfunction]
pub fn calibrate(py: Python, source: Source) -> PyResult<()> {
    source.job(py, |config, _| Lab::calibrate(config))
}

#[pyfunction]
pub fn version(py: Python, source: Source) -> PyResult<Option<String>> {
    source.job(py, |config, _| Lab::version(config))
}

/// The fields of `Layout`.
type LayoutFields = (
    usize,
    usize,
    Vec<(&'static str, usize)>,
    Vec<(&'static str, usize)>,
);

#[pyclass(frozen)]
pub struct OpenStudy {
    pub lab: Arc<Lab>,
    pub threads: Option<usize>,
}

#[pymethods]
impl OpenStudy {
    #[new]
    fn new(py: Python, source: Source) -> PyResult<Self> {
        Ok(Self {
            threads: source.threads,
            lab: Arc::new(source.job(py, |config, _| Lab::open(config))?),
        })
    }

    fn layout(&self, mobility: &str, clock: bool) -> PyResult<LayoutFields> {
        let senses = library::mobility(mobility)
            .and_then(|mobility| self.lab.senses(mobility, clock))
            .map_err(raise)?;
        Ok((
            senses.robots,
            senses.actions,
            senses.robot_parts(),
            senses.shared_parts(),
        ))
    }
}
