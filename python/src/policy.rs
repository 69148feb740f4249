//! Evaluates, forecasts and serves a policy, which is either built in or a Python function.

use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use vr_surrogate::bindings::{
    CalibratedStudy, CandidatePolicy, DecisionCallback, Forecast, PlannedStudy, Service, Value,
    parse_interface, parse_mobility, parse_model,
};
use vr_surrogate::{Config, Result};

use crate::job::Caller;
use crate::study::{OpenStudy, Source};

/// A policy as Python describes it. The variants are classes of `_policy.py`, and their fields are
/// read from the attributes of the same names.
#[derive(FromPyObject)]
pub enum Policy {
    /// A policy that is written in Python.
    Written {
        study: Py<OpenStudy>,
        name: String,
        mobility: String,
        /// Whether it observes the time left.
        clock: bool,
        /// Whether it answers with `regions` or with `points`.
        actions: String,
        /// The function from observations to actions.
        decide: Py<PyAny>,
        /// The pickle that a forecast stores.
        frozen: Vec<u8>,
    },
    /// A policy of the `policies` table.
    Named {
        table_name: String,
        mobility: Option<String>,
    },
}

impl Policy {
    /// The library's form of the policy, with the calibrated study that it belongs to.
    fn resolve(
        self,
        config: &Config,
        caller: &Caller,
    ) -> Result<(Arc<CalibratedStudy>, CandidatePolicy)> {
        match self {
            Self::Written {
                study,
                name,
                mobility,
                clock,
                actions,
                decide,
                frozen,
            } => {
                let calibrated = study.get().calibrated.clone();
                let mobility = parse_mobility(&mobility)?;
                let interface = parse_interface(&actions, clock)?;
                let callback = decision_callback(caller, decide);
                let candidate =
                    calibrated.candidate(&name, mobility, interface, callback, frozen)?;
                Ok((calibrated, candidate))
            }
            Self::Named {
                table_name,
                mobility,
            } => {
                let mobility = mobility.as_deref().map(parse_mobility).transpose()?;
                let (calibrated, candidate) =
                    CalibratedStudy::with_policy(config, &table_name, mobility)?;
                Ok((Arc::new(calibrated), candidate))
            }
        }
    }
}

/// Wraps a Python function from observations to actions, so that any thread of a job can call it.
fn decision_callback(caller: &Caller, decide: Py<PyAny>) -> DecisionCallback {
    let caller = caller.clone();
    let decide = Arc::new(decide);

    Box::new(move |observations| {
        let decide = decide.clone();
        caller.run_python(move |py| {
            let answer = decide.bind(py).call1((observations.into_pyarray(py),))?;
            let actions: PyReadonlyArray2<f32> = answer.extract()?;
            Ok(actions.as_array().iter().copied().collect())
        })
    })
}

/// The row that a policy would have in the `policies` table, as a dictionary.
#[pyfunction]
pub fn evaluate(
    py: Python<'_>,
    source: Source,
    policy: Policy,
    model: String,
) -> PyResult<Bound<'_, PyDict>> {
    let table = source.run_job(py, move |config, caller| {
        let (calibrated, candidate) = policy.resolve(config, caller)?;
        calibrated.evaluate(&candidate, parse_model(&model)?)
    })?;

    // A policy with robots has exactly one row.
    let row = PyDict::new(py);
    for (column, value) in table.header.iter().zip(table.rows.iter().flatten()) {
        row.set_item(column, to_python(py, value)?)?;
    }
    Ok(row)
}

/// A cell of a table as `None`, a `bool`, an `int`, a `float` or a `str`.
fn to_python(py: Python, value: &Value) -> PyResult<Py<PyAny>> {
    match value {
        Value::Null => Ok(py.None()),
        Value::Flag(flag) => flag.into_py_any(py),
        Value::Whole(whole) => whole.into_py_any(py),
        Value::Number(number) => number.into_py_any(py),
        Value::Text(text) => text.into_py_any(py),
    }
}

/// The policy that a forecast's controls meet, from the class `Named` of `_policy.py`.
#[derive(FromPyObject)]
pub struct Against {
    table_name: String,
    mobility: Option<String>,
}

/// Makes and writes a forecast, and returns the path of its JSON file.
#[pyfunction]
pub fn forecast(
    py: Python,
    source: Source,
    policy: Policy,
    against: Against,
    name: String,
    participants: usize,
    controls: usize,
) -> PyResult<PathBuf> {
    source.run_job(py, move |config, caller| {
        let plan = PlannedStudy {
            name: &name,
            participants,
            controls,
        };
        // Fail before any long work if the files could not be written.
        plan.files(config)?;

        let (calibrated, candidate) = policy.resolve(config, caller)?;
        let mobility = against
            .mobility
            .as_deref()
            .map(parse_mobility)
            .transpose()?;
        let against = CalibratedStudy::policy_against(config, &against.table_name, mobility)?;
        let (_, [json_path, _]) = calibrated.forecast(&plan, &candidate, against.as_ref())?;
        Ok(json_path)
    })
}

/// The pickle of a forecast's policy; `None` unless that policy is written in Python. `arm` may
/// name the policy of one of its arms.
#[pyfunction]
pub fn frozen_policy(
    py: Python,
    source: Source,
    forecast: String,
    arm: Option<String>,
) -> PyResult<Option<Vec<u8>>> {
    source.run_job(py, move |config, _| {
        let forecast = Forecast::read(config, &forecast)?;
        forecast.pickle(forecast.arm_of(arm.as_deref())?)
    })
}

/// Where a server listens and records, from the class `Listening` of `_policy.py`.
#[derive(FromPyObject)]
pub struct Listening {
    host: IpAddr,
    port: u16,
    /// The file for the trial's record, if not the default one.
    record: Option<PathBuf>,
    /// A function that is called with the address once the server is listening.
    ready: Py<PyAny>,
}

impl Listening {
    /// Serves a policy until the job is interrupted or fails.
    fn serve(self, service: &Service, config: &Config, caller: &Caller) -> Result<()> {
        let ready = self.ready;
        let announce = |address: SocketAddr, _: &Path| {
            caller.run_python(move |py| {
                ready.call1(py, (address.to_string(),))?;
                Ok(())
            })
        };

        let address = SocketAddr::new(self.host, self.port);
        service.serve(config, address, self.record.as_deref(), announce)
    }
}

/// Serves a policy to a VR scene.
#[pyfunction]
pub fn serve(py: Python, source: Source, policy: Policy, listening: Listening) -> PyResult<()> {
    source.run_job(py, move |config, caller| {
        let (calibrated, candidate) = policy.resolve(config, caller)?;
        let service = calibrated.service(candidate)?;
        listening.serve(&service, config, caller)
    })
}

/// Serves a forecast's policy to a VR scene.
///
/// If that policy is written in Python, `revived` is the function that was made of its pickle.
#[pyfunction]
pub fn serve_forecast(
    py: Python,
    source: Source,
    forecast: String,
    arm: Option<String>,
    revived: Option<Py<PyAny>>,
    listening: Listening,
) -> PyResult<()> {
    source.run_job(py, move |config, caller| {
        let callback = revived.map(|decide| decision_callback(caller, decide));
        let forecast = Forecast::read(config, &forecast)?;
        let arm = forecast.arm_of(arm.as_deref())?;
        let service = Service::for_forecast(config, &forecast, arm, callback)?;
        listening.serve(&service, config, caller)
    })
}
