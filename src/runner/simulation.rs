//! Starts the `simulate` stage, and hands it the robots of `simulate.cohort`.
//!
//! What is known of a cohort's robots comes from `calibrate`, which is built on the engine. So the
//! stage cannot fetch them itself.

use crate::calibrate::{Deployment, FittedModels};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::simulate::{self, CohortRobots, Scenario, Shard};
use crate::study::Study;
use crate::tables::Store;

/// Runs the stage, or one shard of it, and returns a line that sums it up.
pub fn run(config: &Config, shard: Option<Shard>, store: &Store) -> Result<String> {
    let settings = &config.settings;
    let run_without_robots = || simulate::run(config, None, shard, store);
    let Some(cohort) = &settings.simulate.cohort else {
        return run_without_robots();
    };

    let study = Study::load(store, settings)?;
    let episodes = study.select(|episode| episode.cohort == *cohort);
    if episodes.is_empty() {
        let problem = format!("the cohort `{cohort}` has no episodes");
        return Err(Error::setting("simulate.cohort", problem));
    }
    let Some(deployment) = Deployment::for_cohort(&episodes, &study, settings)? else {
        return run_without_robots();
    };

    let models = FittedModels::load(store, &study, settings)?;
    let baseline = models.scenario(&study, episodes[0], settings, config.seed("simulate"));
    let robots = CohortRobots {
        scenario: baseline.with_fleet(deployment.fleet.clone()),
        new_policy: &|scenario: &Scenario| models.policy(&deployment, scenario),
    };
    simulate::run(config, Some(&robots), shard, store)
}
