//! The work that `benches/speed.rs` times.

use std::hint::black_box;
use std::io::Cursor;
use std::sync::Arc;

use calamine::Reader;
use rayon::prelude::*;

use crate::calibrate;
use crate::config::{Config, Level, Mobility, ModelKind, MoveChoice, TransitionKind, Variant};
use crate::error::Result;
use crate::ingest::{Listing, read_inputs};
use crate::model::paper::{PaperFit, PaperModel};
use crate::model::transitions::{TransitionModel, Walker};
use crate::model::{OutcomeModel, Purpose};
use crate::nn::kernel::{add_product, add_product_by_library};
use crate::policy::Surrogate;
use crate::seed::Seed;
use crate::simulate::{Actor, Chase, Pursue, generate, replay};
use crate::tables::Store;

/// Takes a piece of work's name, how many units one call does, and the call.
pub type Timer<'a> = &'a mut dyn FnMut(&str, usize, &(dyn Fn() + Sync));

/// Hands each piece of work to `time`. The study must be calibrated.
pub fn each(config: &Config, time: Timer) -> Result<()> {
    reading(config, time);
    kernels(time);
    let surrogate = Surrogate::open(config)?;
    network(config, &surrogate, time)?;
    episodes(config, &surrogate, time)
}

fn reading(config: &Config, time: Timer) {
    let logs = Listing::of(config).logs;
    let scan = |path: &str| {
        let mut workbook =
            calamine::Xlsx::new(Cursor::new(std::fs::read(config.input_path(path)).ok()?)).ok()?;
        let mut cells = workbook
            .worksheet_cells_reader(workbook.sheet_names().first()?)
            .ok()?;
        Some(std::iter::from_fn(|| cells.next_cell().ok()?).count())
    };
    time("logs/only unzipped and scanned", logs.len(), &|| {
        assert!(
            logs.par_iter()
                .with_max_len(1)
                .all(|log| scan(&log.path) > Some(0))
        )
    });
    time("logs/to visits", logs.len(), &|| {
        let listing = Listing::of(config);
        let files = listing.pin(config);
        let ingested = read_inputs(config, listing, &files, None).0;
        let site = ingested.site.expect("the study was ingested before");
        black_box(crate::regionize::regionize(
            ingested.logs,
            &site.building,
            &config.settings,
        ));
    });
}

/// One thread. A unit is a floating-point operation.
fn kernels(time: Timer) {
    type Kernel = fn(&[f32], &[f32], &mut [f32], usize);
    for (shape, rows, inner, columns) in [
        ("one move", 7, 128, 64),
        ("a batch", 192, 128, 64),
        ("large", 768, 256, 256),
    ] {
        let a = vec![0.01; rows * inner];
        let b = vec![0.01; inner * columns];
        let out = std::sync::Mutex::new(vec![0.0; rows * columns]);
        for (name, kernel) in [
            ("ours", add_product as Kernel),
            ("matrixmultiply", add_product_by_library),
        ] {
            time(
                &format!("flops/{shape}, {name}"),
                2 * rows * inner * columns,
                &|| kernel(&a, &b, &mut out.lock().expect("nothing panics"), inner),
            );
        }
    }
}

fn network(config: &Config, surrogate: &Surrogate, time: Timer) -> Result<()> {
    const PATHS: usize = 500;
    const MOVES: usize = 40;
    let study = &surrogate.study;
    let geography = &surrogate.fitted.transitions.geography;
    let kind = TransitionKind::Graphsage;
    time("folds/network trained", study.folds().len(), &|| {
        study
            .folds()
            .into_par_iter()
            .with_max_len(1)
            .for_each(|fold| {
                let training = study.select(|episode| episode.fold != fold);
                let seed = config.seed(kind.name()).nth(fold + 1);
                black_box(calibrate::transitions::fit(
                    kind,
                    geography,
                    &training,
                    Some(fold),
                    &config.settings.transitions,
                    seed,
                ));
            });
    });
    let network = TransitionModel::load(&Store::open(&config.out), kind, geography, None)?;
    for (name, model) in [
        ("moves/network", &network),
        ("moves/default", &surrogate.fitted.transitions),
    ] {
        let walk =
            |walker: &mut Walker, path| drop(black_box(walker.path(Seed(0).nth(path), MOVES + 1)));
        time(name, PATHS * MOVES, &|| {
            (0..PATHS)
                .into_par_iter()
                .for_each_init(|| Walker::new(model, MoveChoice::Sampling), walk)
        });
    }
    Ok(())
}

fn episodes(config: &Config, surrogate: &Surrogate, time: Timer) -> Result<()> {
    const EPISODES: usize = 6000;
    let settings = &config.settings;
    let building = &surrogate.study.building;
    let control = surrogate.study.select(|episode| !episode.has_robots());
    let length_s = settings.episode.length_s;
    let paper = PaperModel::new(
        &PaperFit::load(&Store::open(&config.out))?,
        building,
        Level::Region,
        Variant::Sampling,
        None,
        settings,
    )?;
    let rate: Arc<OutcomeModel> = surrogate
        .scenario(ModelKind::Rate, Mobility::Multi)?
        .outcomes;
    for (kind, model) in [
        (ModelKind::Paper, &OutcomeModel::Paper(paper)),
        (ModelKind::Rate, &rate),
    ] {
        let new = || {
            (
                Actor::new(building, model, Purpose::Rollout, settings.episode.tick_s),
                Walker::new(&surrogate.fitted.transitions, MoveChoice::Sampling),
                Vec::new(),
            )
        };
        let all = || (0..EPISODES).into_par_iter().with_min_len(100);
        time(
            &format!("episodes/replayed, {}", kind.name()),
            EPISODES,
            &|| {
                all().for_each_init(new, |(actor, _, visits), n| {
                    replay(
                        actor,
                        control[n % control.len()],
                        length_s,
                        Seed(0).nth(n),
                        black_box(visits),
                    )
                });
            },
        );
        time(
            &format!("episodes/generated, {}", kind.name()),
            EPISODES,
            &|| {
                all().for_each_init(new, |(actor, walker, visits), n| {
                    generate(actor, walker, length_s, Seed(0).nth(n), black_box(visits))
                });
            },
        );
        let scenario = surrogate
            .scenario(kind, Mobility::Multi)?
            .with_paths_drawn(600);
        time(
            &format!("episodes/pursuit on given paths, {}", kind.name()),
            EPISODES,
            &|| drop(black_box(scenario.evaluate(|| Pursue, EPISODES))),
        );
    }
    let generated = surrogate.practice_scenario(ModelKind::Rate, Mobility::Single)?;
    for (paths, scenario) in [
        ("given", generated.with_paths_drawn(600)),
        ("generated", generated),
    ] {
        time(
            &format!("episodes/race on {paths} paths"),
            EPISODES,
            &|| {
                drop(black_box(
                    scenario.evaluate(|| Chase::race(&settings.robots), EPISODES),
                ))
            },
        );
    }
    Ok(())
}
