//! The episodes behind every environment. A single one is a batch of one.

use std::sync::Arc;

use numpy::{
    Element, IntoPyArray, PyArray1, PyArray3, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2,
};
use pyo3::exceptions::PyIndexError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::{ThreadPool, ThreadPoolBuilder};
use vr_surrogate::bindings::{self as library, Arena, Lab, StepBatch, StepInfo, VectorEnvironment};
use vr_surrogate::{Error, Result};

use crate::study::OpenStudy;
use crate::{job, raise};

/// Fewer episodes than this take less time than waking a thread does.
const EPISODES_A_THREAD: usize = 64;

self_cell::self_cell!(
    struct Seated {
        owner: Arena,
        #[not_covariant]
        dependent: VectorEnvironment,
    }
);

/// The threads that work beside the caller's. They are started anew after a fork, which copies a pool but not its threads.
struct Helpers {
    count: usize,
    /// With the process that started it.
    pool: Option<(u32, ThreadPool)>,
}

impl Helpers {
    fn new(threads: usize, episodes: usize) -> Self {
        Self {
            count: threads.min(episodes / EPISODES_A_THREAD).saturating_sub(1),
            pool: None,
        }
    }

    fn pool(&mut self) -> Result<Option<&ThreadPool>> {
        self.disown_if_forked();
        if self.pool.is_none() && self.count > 0 {
            let pool = ThreadPoolBuilder::new().num_threads(self.count).build();
            self.pool = Some((
                std::process::id(),
                pool.map_err(|error| Error::Other(error.to_string()))?,
            ));
        }
        Ok(self.pool.as_ref().map(|(_, pool)| pool))
    }

    /// Dropping such a pool could wait for a lock that one of the missing threads held.
    fn disown_if_forked(&mut self) {
        std::mem::forget(
            self.pool
                .take_if(|(process, _)| *process != std::process::id()),
        );
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        self.disown_if_forked();
    }
}

/// `Rules` in `_native.pyi`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Rules {
    model: String,
    mobility: String,
    step: String,
    refits: bool,
    clock: bool,
}

#[pyclass]
pub struct Batch {
    lab: Arc<Lab>,
    seated: Seated,
    count: usize,
    helpers: Helpers,
}

#[pymethods]
impl Batch {
    #[new]
    fn new(py: Python, study: &OpenStudy, count: usize, rules: Rules) -> PyResult<Self> {
        let Rules {
            model,
            mobility,
            step,
            refits,
            clock,
        } = rules;
        let lab = study.lab.clone();
        let threads = study.threads;
        job::run(py, threads, move |_| {
            let arena = lab.arena(
                library::model(&model)?,
                library::mobility(&mobility)?,
                refits,
                clock,
            )?;
            let step_length = library::step_length(&step)?;
            let seated = Seated::new(arena, |arena| {
                VectorEnvironment::new(arena, count, step_length)
            });
            Ok(Self {
                lab,
                seated,
                count,
                helpers: Helpers::new(rayon::current_num_threads(), count),
            })
        })
    }

    fn seed(&mut self, seeds: Vec<Option<u64>>) {
        self.seated
            .with_dependent_mut(|_, players| players.seed(&seeds));
    }

    fn reset<'py>(
        &mut self,
        py: Python<'py>,
        chosen: PyReadonlyArray1<bool>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let chosen = chosen.to_vec()?;
        self.play(py, |players, pool| Ok(players.reset(&chosen, pool)))
    }

    fn step<'py>(
        &mut self,
        py: Python<'py>,
        actions: PyReadonlyArray2<usize>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let actions = actions.to_vec()?;
        self.play(py, |players, pool| players.step(&actions, pool))
    }

    fn picture<'py>(&self, py: Python<'py>, player: usize) -> PyResult<Bound<'py, PyArray3<u8>>> {
        let draw = || {
            self.seated
                .with_dependent(|_, players| Some(self.lab.picture(players.environment(player)?)))
        };
        let picture = py
            .detach(draw)
            .ok_or_else(|| PyIndexError::new_err(player))?
            .map_err(raise)?;
        picture
            .pixels
            .into_pyarray(py)
            .reshape([picture.height, picture.width, 3])
    }
}

impl Batch {
    /// Gives the `Round` of `_native.pyi`.
    fn play<'py>(
        &mut self,
        py: Python<'py>,
        play: impl FnOnce(&mut VectorEnvironment, Option<&ThreadPool>) -> Result<StepBatch> + Send,
    ) -> PyResult<Bound<'py, PyDict>> {
        let pool = self.helpers.pool().map_err(raise)?;
        let seated = &mut self.seated;
        let StepBatch {
            observations,
            infos,
            masked,
        } = py
            .detach(|| seated.with_dependent_mut(|_, players| play(players, pool)))
            .map_err(raise)?;
        let width = observations.len() / self.count;
        let robots = masked.len() / self.count;
        let round = PyDict::new(py);
        round.set_item(
            intern!(py, "observations"),
            observations.into_pyarray(py).reshape([self.count, width])?,
        )?;
        round.set_item(
            intern!(py, "masked"),
            masked.into_pyarray(py).reshape([self.count, robots])?,
        )?;
        round.set_item(
            intern!(py, "seconds"),
            column(py, &infos, |turn| turn.seconds),
        )?;
        round.set_item(
            intern!(py, "expected_victims"),
            column(py, &infos, |turn| turn.expected_victims),
        )?;
        round.set_item(
            intern!(py, "new_victims"),
            column(py, &infos, |turn| turn.new_victims),
        )?;
        round.set_item(
            intern!(py, "time_s"),
            column(py, &infos, |turn| turn.time_s),
        )?;
        round.set_item(
            intern!(py, "victims"),
            column(py, &infos, |turn| turn.victims),
        )?;
        round.set_item(
            intern!(py, "is_done"),
            column(py, &infos, |turn| turn.is_done),
        )?;
        round.set_item(
            intern!(py, "is_out_of_time"),
            column(py, &infos, |turn| turn.is_out_of_time),
        )?;
        round.set_item(
            intern!(py, "model"),
            column(py, &infos, |turn| turn.model as i64),
        )?;
        Ok(round)
    }
}

fn column<'py, T: Element>(
    py: Python<'py>,
    infos: &[StepInfo],
    of: impl Fn(&StepInfo) -> T,
) -> Bound<'py, PyArray1<T>> {
    PyArray1::from_iter(py, infos.iter().map(of))
}
