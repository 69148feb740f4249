//! Evaluating, forecasting and serving a policy.

use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use vr_surrogate::bindings::{
    self as library, Contender, Decide, Forecast, Lab, PlannedStudy, Service, Value,
};
use vr_surrogate::{Config, Result};

use crate::job::Caller;
use crate::study::{OpenStudy, Source};

/// `Named` or `Written` in `_policy.py`.
#[derive(FromPyObject)]
pub enum Policy {
    Written {
        study: Py<OpenStudy>,
        name: String,
        mobility: String,
        clock: bool,
        decide: Py<PyAny>,
        frozen: Vec<u8>,
    },
    Named {
        table_name: String,
        mobility: Option<String>,
    },
}

impl Policy {
    fn contender(self, config: &Config, caller: &Caller) -> Result<(Arc<Lab>, Contender)> {
        match self {
            Self::Written {
                study,
                name,
                mobility,
                clock,
                decide,
                frozen,
            } => {
                let lab = study.get().lab.clone();
                let contender = lab.contender(
                    &name,
                    library::mobility(&mobility)?,
                    clock,
                    asking(caller, decide),
                    frozen,
                )?;
                Ok((lab, contender))
            }
            Self::Named {
                table_name,
                mobility,
            } => {
                let mobility = mobility.as_deref().map(library::mobility).transpose()?;
                Lab::with_policy(config, &table_name, mobility)
                    .map(|(lab, contender)| (Arc::new(lab), contender))
            }
        }
    }
}

fn asking(caller: &Caller, decide: Py<PyAny>) -> Decide {
    let caller = caller.clone();
    let decide = Arc::new(decide);
    Box::new(move |observations| {
        let decide = decide.clone();
        caller.ask(move |py| {
            let actions: PyReadonlyArray2<usize> = decide
                .bind(py)
                .call1((observations.into_pyarray(py),))?
                .extract()?;
            Ok(actions.as_array().iter().copied().collect())
        })
    })
}

#[pyfunction]
pub fn evaluate(
    py: Python<'_>,
    source: Source,
    policy: Policy,
    model: String,
) -> PyResult<Bound<'_, PyDict>> {
    let table = source.job(py, move |config, caller| {
        let (lab, contender) = policy.contender(config, caller)?;
        lab.evaluate(&contender, library::model(&model)?)
    })?;
    let row = PyDict::new(py);
    for (column, value) in table.header.iter().zip(table.rows.iter().flatten()) {
        let value = match value {
            Value::Null => py.None(),
            Value::Flag(flag) => flag.into_py_any(py)?,
            Value::Whole(whole) => whole.into_py_any(py)?,
            Value::Number(number) => number.into_py_any(py)?,
            Value::Text(text) => text.into_py_any(py)?,
        };
        row.set_item(column, value)?;
    }
    Ok(row)
}

/// Returns the path of its JSON.
#[pyfunction]
pub fn forecast(
    py: Python,
    source: Source,
    policy: Policy,
    name: String,
    participants: usize,
    controls: usize,
) -> PyResult<PathBuf> {
    source.job(py, move |config, caller| {
        let plan = PlannedStudy {
            name: &name,
            participants,
            controls,
        };
        plan.files(config)?;
        let (lab, contender) = policy.contender(config, caller)?;
        lab.forecast(&plan, &contender).map(|(_, [json, _])| json)
    })
}

#[pyfunction]
pub fn frozen_policy(py: Python, source: Source, forecast: String) -> PyResult<Option<Vec<u8>>> {
    source.job(py, move |config, _| {
        Forecast::read(config, &forecast)?.pickle()
    })
}

/// `Listening` in `_policy.py`.
#[derive(FromPyObject)]
pub struct Listening {
    host: IpAddr,
    port: u16,
    record: Option<PathBuf>,
    ready: Py<PyAny>,
}

impl Listening {
    fn serve(self, service: &Service, config: &Config, caller: &Caller) -> Result<()> {
        let Self {
            host,
            port,
            record,
            ready,
        } = self;
        let announce = |address: SocketAddr, _: &Path| {
            caller.ask(move |py| ready.call1(py, (address.to_string(),)).map(drop))
        };
        service.serve(config, (host, port).into(), record.as_deref(), announce)
    }
}

#[pyfunction]
pub fn serve(py: Python, source: Source, policy: Policy, listening: Listening) -> PyResult<()> {
    source.job(py, move |config, caller| {
        let (lab, contender) = policy.contender(config, caller)?;
        listening.serve(&lab.service(contender)?, config, caller)
    })
}

#[pyfunction]
pub fn serve_forecast(
    py: Python,
    source: Source,
    forecast: String,
    revived: Option<Py<PyAny>>,
    listening: Listening,
) -> PyResult<()> {
    source.job(py, move |config, caller| {
        let revived = revived.map(|decide| asking(caller, decide));
        listening.serve(
            &Service::of_forecast(config, &Forecast::read(config, &forecast)?, revived)?,
            config,
            caller,
        )
    })
}
