//! The work that `benches/speed.rs` times. It is here because it needs the crate's private items.

use std::hint::black_box;
use std::io::Cursor;
use std::path::Path;
use std::sync::Mutex;

use calamine::{Reader, Xlsx};
use rayon::prelude::*;

use crate::calibrate;
use crate::config::{
    Config, Mobility, ModelKind, MoveChoice, PaperVariant, PoolingLevel, TransitionKind,
};
use crate::error::Result;
use crate::ingest::{InputListing, read_inputs};
use crate::model::paper::{PaperFit, PaperModel};
use crate::model::transitions::{TransitionModel, Walker};
use crate::model::{OutcomeModel, Purpose};
use crate::nn::kernel::{add_product, add_product_by_library};
use crate::policy::Surrogate;
use crate::regionize::regionize;
use crate::seed::Seed;
use crate::simulate::{Actor, Chase, Pursue, generate, replay};
use crate::tables::Store;

/// The episodes in one call of a workload that simulates them.
const EPISODES: usize = 6000;

/// The fewest episodes that a thread takes at a time.
const EPISODES_PER_JOB: usize = 100;

/// The paths that are drawn beforehand, in the workloads on given paths.
const GIVEN_PATHS: usize = 600;

/// A function that times a workload. It takes the workload's name, how many units of work one call
/// does, and the call.
pub type Timer<'a> = &'a mut dyn FnMut(&str, usize, &(dyn Fn() + Sync));

/// Hands each workload to `time`. The study must be calibrated.
pub fn each(config: &Config, time: Timer) -> Result<()> {
    time_reading(config, time);
    time_kernels(time);

    let surrogate = Surrogate::open(config)?;
    time_training(config, &surrogate, time);
    time_moves(config, &surrogate, time)?;
    time_outcome_models(config, &surrogate, time)?;
    time_race(config, &surrogate, time)
}

/// Times the way from logs to visits, beside the least that any reader of workbooks must do. A unit
/// is a log.
fn time_reading(config: &Config, time: Timer) {
    let logs = InputListing::from_config(config).logs;

    time("logs/only unzipped and scanned", logs.len(), &|| {
        logs.par_iter().with_max_len(1).for_each(|log| {
            let cells = count_cells(&config.input_path(&log.path));
            assert!(cells.is_some_and(|cells| cells > 0));
        });
    });

    time("logs/to visits", logs.len(), &|| {
        let listing = InputListing::from_config(config);
        let files = listing.pin(config);
        let ingested = read_inputs(config, listing, &files, None).0;

        let site = ingested.site.expect("the study was ingested before");
        black_box(regionize(ingested.logs, &site.building, &config.settings));
    });
}

/// The number of cells in a workbook's first sheet. `None` if it cannot be opened.
fn count_cells(path: &Path) -> Option<usize> {
    let bytes = std::fs::read(path).ok()?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).ok()?;
    let sheet_names = workbook.sheet_names();
    let mut cells = workbook.worksheet_cells_reader(sheet_names.first()?).ok()?;

    let mut count = 0;
    while let Ok(Some(_)) = cells.next_cell() {
        count += 1;
    }
    Some(count)
}

/// Times our matrix product beside the library's, on one thread. A unit is a floating-point
/// operation.
fn time_kernels(time: Timer) {
    type Kernel = fn(&[f32], &[f32], &mut [f32], usize);
    let kernels: [(&str, Kernel); 2] = [
        ("ours", add_product),
        ("matrixmultiply", add_product_by_library),
    ];

    for (size, rows, inner, columns) in [
        ("one move", 7, 128, 64),
        ("a batch", 192, 128, 64),
        ("large", 768, 256, 256),
    ] {
        let left = vec![0.01; rows * inner];
        let right = vec![0.01; inner * columns];
        let product = Mutex::new(vec![0.0; rows * columns]);
        let operations = 2 * rows * inner * columns;

        for (name, kernel) in kernels {
            time(&format!("flops/{size}, {name}"), operations, &|| {
                let mut product = product.lock().expect("nothing panics");
                kernel(&left, &right, &mut product, inner);
            });
        }
    }
}

/// Times the training of the graph network. A unit is a fold.
fn time_training(config: &Config, surrogate: &Surrogate, time: Timer) {
    let study = &surrogate.study;
    let kind = TransitionKind::Graphsage;

    let train_without = |fold: usize| {
        let training = study.select(|episode| episode.fold != fold);
        let seed = config.seed(kind.name()).nth(fold + 1);
        black_box(calibrate::transitions::fit(
            kind,
            &surrogate.fitted.transitions.geography,
            &training,
            Some(fold),
            &config.settings.transitions,
            seed,
        ));
    };

    time("folds/network trained", study.folds().len(), &|| {
        study
            .folds()
            .into_par_iter()
            .with_max_len(1)
            .for_each(train_without);
    });
}

/// Times the drawing of paths from each transition model. A unit is a move.
fn time_moves(config: &Config, surrogate: &Surrogate, time: Timer) -> Result<()> {
    const PATHS: usize = 500;
    const MOVES: usize = 40;

    let default = &surrogate.fitted.transitions;
    let store = Store::open(&config.out);
    let network =
        TransitionModel::load(&store, TransitionKind::Graphsage, &default.geography, None)?;

    for (name, model) in [("moves/network", &network), ("moves/default", default)] {
        time(name, PATHS * MOVES, &|| {
            (0..PATHS).into_par_iter().for_each_init(
                || Walker::new(model, MoveChoice::Sampling),
                |walker, path| {
                    black_box(walker.draw_path(Seed(0).nth(path), MOVES + 1));
                },
            );
        });
    }
    Ok(())
}

/// Times episodes under each outcome model: without robots, and with robots that pursue. A unit is
/// an episode.
fn time_outcome_models(config: &Config, surrogate: &Surrogate, time: Timer) -> Result<()> {
    let paper_fit = PaperFit::load(&Store::open(&config.out))?;
    let paper = OutcomeModel::Paper(PaperModel::new(
        &paper_fit,
        &surrogate.study.building,
        PoolingLevel::Region,
        PaperVariant::Sampling,
        None,
        &config.settings,
    )?);
    let rate = surrogate
        .scenario(ModelKind::Rate, Mobility::Multi)?
        .outcomes;

    for (kind, model) in [(ModelKind::Paper, &paper), (ModelKind::Rate, &*rate)] {
        time_rollouts(config, surrogate, kind, model, time);

        let scenario = surrogate
            .scenario(kind, Mobility::Multi)?
            .with_paths_drawn(GIVEN_PATHS);
        let name = format!("episodes/pursuit on given paths, {}", kind.name());
        time(&name, EPISODES, &|| {
            let _ = black_box(scenario.evaluate(|| Pursue, EPISODES));
        });
    }
    Ok(())
}

/// Times episodes without robots, along recorded paths and along generated ones.
fn time_rollouts(
    config: &Config,
    surrogate: &Surrogate,
    kind: ModelKind,
    model: &OutcomeModel,
    time: Timer,
) {
    let study = &surrogate.study;
    let controls = study.select(|episode| !episode.has_robots());
    let length_s = config.settings.episode.length_s;
    let tick_s = config.settings.episode.tick_s;

    // Each job reuses an actor, a walker and a buffer of visits.
    let new_workspace = || {
        let actor = Actor::new(&study.building, model, Purpose::Rollout, tick_s);
        let walker = Walker::new(&surrogate.fitted.transitions, MoveChoice::Sampling);
        (actor, walker, Vec::new())
    };
    let episode_numbers = || (0..EPISODES).into_par_iter().with_min_len(EPISODES_PER_JOB);

    let name = format!("episodes/replayed, {}", kind.name());
    time(&name, EPISODES, &|| {
        episode_numbers().for_each_init(new_workspace, |(actor, _, visits), number| {
            let recorded = controls[number % controls.len()];
            let seed = Seed(0).nth(number);
            replay(actor, recorded, length_s, seed, black_box(visits));
        });
    });

    let name = format!("episodes/generated, {}", kind.name());
    time(&name, EPISODES, &|| {
        episode_numbers().for_each_init(new_workspace, |(actor, walker, visits), number| {
            let seed = Seed(0).nth(number);
            generate(actor, walker, length_s, seed, black_box(visits));
        });
    });
}

/// Times episodes with robots that follow `race`. A unit is an episode.
fn time_race(config: &Config, surrogate: &Surrogate, time: Timer) -> Result<()> {
    let on_generated = surrogate.practice_scenario(ModelKind::Rate, Mobility::Single)?;
    let on_given = on_generated.with_paths_drawn(GIVEN_PATHS);
    let new_policy = || Chase::race(&config.settings.robots);

    for (paths, scenario) in [("given", on_given), ("generated", on_generated)] {
        time(
            &format!("episodes/race on {paths} paths"),
            EPISODES,
            &|| {
                let _ = black_box(scenario.evaluate(new_policy, EPISODES));
            },
        );
    }
    Ok(())
}
