//! The batch of episodes behind every environment of the package. A single environment is a batch
//! of one.

use std::sync::Arc;

use numpy::{
    Element, IntoPyArray, PyArray1, PyArray3, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2,
};
use pyo3::exceptions::PyIndexError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::ThreadPool;
use vr_surrogate::Result;
use vr_surrogate::bindings::{
    CalibratedStudy, StepBatch, StepInfo, TrainingScenarios, VectorEnvironment, parse_interface,
    parse_mobility, parse_model, parse_step_length,
};

use crate::helpers::HelperThreads;
use crate::study::OpenStudy;
use crate::{job, to_exception};

/// A picture has a red, a green and a blue value for each pixel.
const COLOUR_CHANNELS: usize = 3;

self_cell::self_cell!(
    /// A vector environment with the scenarios that it borrows, since a Python object must own all
    /// of its data.
    struct OwnedEnvironment {
        owner: TrainingScenarios,
        #[not_covariant]
        dependent: VectorEnvironment,
    }
);

/// The options of an environment, from the dictionary `Rules` of `_native.pyi`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Rules {
    model: String,
    mobility: String,
    /// What a robot is told: `regions` or `points`.
    actions: String,
    /// The length of a step: `tick` or `choice`.
    step: String,
    /// Whether each episode takes one of the refits, in place of the fitted model.
    refits: bool,
    /// Whether the time left is observed.
    clock: bool,
}

/// Sub-environments that are reset and stepped together.
#[pyclass]
pub struct Batch {
    calibrated: Arc<CalibratedStudy>,
    environment: OwnedEnvironment,
    /// The number of sub-environments.
    count: usize,
    helpers: HelperThreads,
}

#[pymethods]
impl Batch {
    #[new]
    fn new(py: Python, study: &OpenStudy, count: usize, rules: Rules) -> PyResult<Self> {
        let calibrated = study.calibrated.clone();

        // This is a job, since fitting the refits can take long.
        job::run(py, study.threads, move |_| {
            let model = parse_model(&rules.model)?;
            let mobility = parse_mobility(&rules.mobility)?;
            let interface = parse_interface(&rules.actions, rules.clock)?;
            let scenarios =
                calibrated.training_scenarios(model, mobility, rules.refits, interface)?;

            let step_length = parse_step_length(&rules.step)?;
            let environment = OwnedEnvironment::new(scenarios, |scenarios| {
                VectorEnvironment::new(scenarios, count, step_length)
            });

            Ok(Self {
                calibrated,
                environment,
                count,
                helpers: HelperThreads::new(rayon::current_num_threads(), count),
            })
        })
    }

    /// Gives a new stream of episodes to each sub-environment whose seed is not `None`.
    fn seed(&mut self, seeds: Vec<Option<u64>>) {
        self.environment
            .with_dependent_mut(|_, environment| environment.seed(&seeds));
    }

    /// Begins the next episode in the chosen sub-environments.
    fn reset<'py>(
        &mut self,
        py: Python<'py>,
        chosen: PyReadonlyArray1<bool>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let chosen = chosen.to_vec()?;
        self.advance(py, |environment, pool| Ok(environment.reset(&chosen, pool)))
    }

    /// Takes one step. `actions` has a row for each sub-environment, with a number or a point for
    /// each robot.
    fn step<'py>(
        &mut self,
        py: Python<'py>,
        actions: PyReadonlyArray2<f32>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let actions = actions.to_vec()?;
        self.advance(py, |environment, pool| environment.step(&actions, pool))
    }

    /// Draws the sub-environment whose index is `player`, as an array of height × width × RGB.
    fn picture<'py>(&self, py: Python<'py>, player: usize) -> PyResult<Bound<'py, PyArray3<u8>>> {
        let drawn = py.detach(|| {
            self.environment.with_dependent(|_, batch| {
                let environment = batch.environment(player)?;
                Some(self.calibrated.picture(environment))
            })
        });
        let Some(drawn) = drawn else {
            return Err(PyIndexError::new_err(player));
        };

        let picture = drawn.map_err(to_exception)?;
        let shape = [picture.height, picture.width, COLOUR_CHANNELS];
        picture.pixels.into_pyarray(py).reshape(shape)
    }
}

impl Batch {
    /// Runs a reset or a step without the interpreter's lock, and converts its result.
    fn advance<'py>(
        &mut self,
        py: Python<'py>,
        work: impl FnOnce(&mut VectorEnvironment, Option<&ThreadPool>) -> Result<StepBatch> + Send,
    ) -> PyResult<Bound<'py, PyDict>> {
        let pool = self.helpers.get_or_start().map_err(to_exception)?;
        let owned = &mut self.environment;

        let batch = py
            .detach(|| owned.with_dependent_mut(|_, environment| work(environment, pool)))
            .map_err(to_exception)?;
        to_dictionary(py, batch, self.count)
    }
}

/// The dictionary `Round` of `_native.pyi`: arrays with a row for each of `count` sub-environments.
fn to_dictionary(py: Python<'_>, batch: StepBatch, count: usize) -> PyResult<Bound<'_, PyDict>> {
    let arrays = PyDict::new(py);

    let width = batch.observations.len() / count;
    let observations = batch
        .observations
        .into_pyarray(py)
        .reshape([count, width])?;
    arrays.set_item(intern!(py, "observations"), observations)?;

    let robots = batch.masked.len() / count;
    let masked = batch.masked.into_pyarray(py).reshape([count, robots])?;
    arrays.set_item(intern!(py, "masked"), masked)?;

    let infos = &batch.infos;
    let seconds = column(py, infos, |info| info.seconds);
    let expected_victims = column(py, infos, |info| info.expected_victims);
    let new_victims = column(py, infos, |info| info.new_victims);
    let time_s = column(py, infos, |info| info.time_s);
    let victims = column(py, infos, |info| info.victims);
    let is_done = column(py, infos, |info| info.is_done);
    let is_out_of_time = column(py, infos, |info| info.is_out_of_time);
    let model = column(py, infos, |info| info.model as i64);

    arrays.set_item(intern!(py, "seconds"), seconds)?;
    arrays.set_item(intern!(py, "expected_victims"), expected_victims)?;
    arrays.set_item(intern!(py, "new_victims"), new_victims)?;
    arrays.set_item(intern!(py, "time_s"), time_s)?;
    arrays.set_item(intern!(py, "victims"), victims)?;
    arrays.set_item(intern!(py, "is_done"), is_done)?;
    arrays.set_item(intern!(py, "is_out_of_time"), is_out_of_time)?;
    arrays.set_item(intern!(py, "model"), model)?;
    Ok(arrays)
}

/// One field of every sub-environment's information, as an array.
fn column<'py, T: Element>(
    py: Python<'py>,
    infos: &[StepInfo],
    field: impl Fn(&StepInfo) -> T,
) -> Bound<'py, PyArray1<T>> {
    PyArray1::from_iter(py, infos.iter().map(field))
}
