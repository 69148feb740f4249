//! Runs a study's stages, finds its tables, and opens it once it is calibrated.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use serde_json::json;
use vr_surrogate::bindings::{self, CalibratedStudy, parse_interface, parse_mobility, parse_stage};
use vr_surrogate::{Config, Result, RunOptions};

use crate::job::{self, Caller};
use crate::to_exception;

/// Where a study's settings come from, and the command's flags. It is `Source` of `_source.py`.
#[derive(FromPyObject)]
pub struct Source {
    /// The settings file.
    config: PathBuf,
    /// Changes to the settings, each as `--set` takes it.
    overrides: Vec<String>,
    data: Option<PathBuf>,
    out: Option<PathBuf>,
    quiet: bool,
    /// `None` is one thread for each core.
    threads: Option<usize>,
}

impl Source {
    /// Reads the settings afresh, and runs `work` on them as a [job](crate::job).
    pub fn run_job<T: Send + 'static>(
        self,
        py: Python,
        work: impl FnOnce(&Config, &Caller) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        job::run(py, self.threads, move |caller| {
            let config = self.load_config()?;
            work(&config, caller)
        })
    }

    fn load_config(self) -> Result<Config> {
        let overrides: Vec<&str> = self.overrides.iter().map(String::as_str).collect();
        let config = Config::load(&self.config, &overrides)?;
        Ok(bindings::with_flags(
            config, self.data, self.out, self.quiet,
        ))
    }
}

/// The study's derived folder.
#[pyfunction]
pub fn out_folder(py: Python, source: Source) -> PyResult<PathBuf> {
    source.run_job(py, |config, _| Ok(bindings::out_folder(config).to_owned()))
}

/// The Parquet file of a table in a derived folder.
#[pyfunction]
pub fn table_path(folder: PathBuf, name: &str) -> PyResult<PathBuf> {
    bindings::table_path(&folder, name).map_err(to_exception)
}

/// Runs the pipeline as `pipeline run` does, and returns the stages' reports as JSON.
#[pyfunction]
pub fn run(
    py: Python,
    source: Source,
    until: Option<String>,
    skip: Vec<String>,
    force: bool,
    dry_run: bool,
) -> PyResult<String> {
    source.run_job(py, move |config, _| {
        let mut options = RunOptions::default();
        options.force = force;
        options.dry_run = dry_run;
        options.until = until.as_deref().map(parse_stage).transpose()?;
        for stage in &skip {
            options.skip.push(parse_stage(stage)?);
        }

        let reports = vr_surrogate::run(config, &options)?;
        Ok(json!(reports).to_string())
    })
}

/// Runs one stage, and returns the reports as JSON.
#[pyfunction]
pub fn run_stage(py: Python, source: Source, stage: String, force: bool) -> PyResult<String> {
    source.run_job(py, move |config, _| {
        let reports = bindings::run_stage(config, parse_stage(&stage)?, force)?;
        Ok(json!(reports).to_string())
    })
}

/// Runs whatever is stale of the calibration.
#[pyfunction]
pub fn calibrate(py: Python, source: Source) -> PyResult<()> {
    source.run_job(py, |config, _| CalibratedStudy::calibrate(config))
}

/// A text that changes whenever the calibrated study does; `None` while the calibration is stale.
#[pyfunction]
pub fn version(py: Python, source: Source) -> PyResult<Option<String>> {
    source.run_job(py, |config, _| CalibratedStudy::version(config))
}

/// The parts of an observation, each with its name and its length.
type ObservationParts = Vec<(&'static str, usize)>;

/// The fields of Python's `WeightLayout`: the numbers of robots and of actions, each robot's parts
/// of an observation, and the shared parts.
type LayoutFields = (usize, usize, ObservationParts, ObservationParts);

/// A calibrated study in memory, which environments and policies share.
#[pyclass(frozen)]
pub struct OpenStudy {
    pub calibrated: Arc<CalibratedStudy>,
    /// The threads that its jobs may use; `None` is one for each core.
    pub threads: Option<usize>,
}

#[pymethods]
impl OpenStudy {
    #[new]
    fn new(py: Python, source: Source) -> PyResult<Self> {
        let threads = source.threads;
        let calibrated = source.run_job(py, |config, _| CalibratedStudy::open(config))?;

        Ok(Self {
            calibrated: Arc::new(calibrated),
            threads,
        })
    }

    /// The layout of an observation for robots of this mobility, under these options.
    fn layout(&self, mobility: &str, clock: bool, actions: &str) -> PyResult<LayoutFields> {
        let mobility = parse_mobility(mobility).map_err(to_exception)?;
        let interface = parse_interface(actions, clock).map_err(to_exception)?;
        let encoder = self
            .calibrated
            .observation_encoder(mobility, interface)
            .map_err(to_exception)?;

        Ok((
            encoder.robots,
            encoder.actions,
            encoder.robot_parts(),
            encoder.shared_parts(),
        ))
    }
}
