//! The `learn` stage. It trains policies for the robots, and then judges them as every other policy
//! is judged. Training has episodes of its own.
//!
//! | policy | what is learned | its module | its algorithm |
//! | --- | --- | --- | --- |
//! | `ddqn` | moves from region to region | `q_training` | `ddqn`, with its replay `buffer` |
//! | `learned` | points to aim at | `aiming` | `evolution` |

mod aiming;
mod buffer;
mod ddqn;
mod evolution;
mod q_training;

use aiming::LearnedRules;

use super::evaluate::{CandidatePolicy, Comparison};
use super::refits::RefitCache;
use super::surrogate::{Surrogate, why_no_policies};
use crate::config::{Config, Mobility, ModelKind};
use crate::error::Result;
use crate::progress::Progress;
use crate::tables::{Checkpoint, LEARNED_POLICIES, Store};

/// The names of the two policies in the `policies` table.
pub const DDQN: &str = "ddqn";
pub const LEARNED: &str = "learned";

const NOTHING_LEARNED: &str = "nothing to learn";

/// Runs the stage, from the checkpoint if there is one, and returns a line that sums it up.
///
/// `surrogate` is `None` for a study that can have no policies, whose table is left empty.
pub fn run(
    config: &Config,
    surrogate: Option<Surrogate>,
    refits: &RefitCache,
    store: &Store,
    checkpoint: &Checkpoint,
) -> Result<String> {
    let Some(surrogate) = surrogate else {
        store.leave_out("learning a policy", why_no_policies(&config.settings));
        store.write(&LEARNED_POLICIES, &[])?;
        return Ok(NOTHING_LEARNED.into());
    };
    let episodes = config.settings.learn.episodes;
    let progress = Progress::in_parts(config.quiet);

    progress.begin("learning to move by regions", 0.8, episodes);
    let network = q_training::train(config, &surrogate, store, checkpoint, &progress)?;
    if network.is_none() {
        let why = "there are too many robots to list their joint actions";
        store.leave_out("learning to move by regions", why);
    }

    progress.begin(
        "learning to aim at points",
        0.12,
        Mobility::ALL.len() * episodes,
    );
    let refit_seed = config.seed("refits");
    let other_fits = refits.get_or_fit(&surrogate, ModelKind::Rate, refit_seed)?;
    let rules = LearnedRules::train(config, &surrogate, other_fits, store, &progress)?;
    rules.save(store)?;
    let aiming = rules.candidates();

    progress.begin("judging what was learned", 0.08, ModelKind::ALL.len());
    let paths = Comparison::draw_paths(&surrogate)?;
    let mut rows = Vec::new();
    for &model in ModelKind::ALL {
        // Only the `rate` model has points.
        let has_points = model == ModelKind::Rate;
        if network.is_none() && !has_points {
            progress.advance(1);
            continue;
        }

        let comparison = Comparison::new(paths.clone(), model, &surrogate, refits, refit_seed)?;
        if let Some(network) = &network {
            rows.extend(comparison.rows(&network.candidate)?);
        }

        if has_points {
            for candidate in &aiming {
                rows.extend(comparison.rows(candidate)?);
            }
            comparison.warn_of_extrapolation(&rows, store);
        }
        progress.advance(1);
    }
    store.write(&LEARNED_POLICIES, &rows)?;

    Ok(match network.map_or(0, |network| network.resumed_at) {
        _ if rows.is_empty() => NOTHING_LEARNED.into(),
        0 => format!("trained for {episodes} episodes"),
        resumed_at => format!("trained for {episodes} episodes, resumed at {resumed_at}"),
    })
}

/// Reads the policies of this name that the stage wrote, one for each mobility that it trained.
pub fn load(name: &str, surrogate: &Surrogate, store: &Store) -> Result<Vec<CandidatePolicy>> {
    if name == DDQN {
        Ok(vec![q_training::load(surrogate, store)?])
    } else {
        Ok(LearnedRules::load(store)?.candidates())
    }
}
