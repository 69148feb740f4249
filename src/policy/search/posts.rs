//! The search for the best fixed posts, by coordinate descent.
//!
//! One robot at a time is moved to the region where it spares most victims, while the others hold
//! their posts. All its regions are screened on a few episodes, and the best of them are then
//! compared on all the episodes.

use rayon::prelude::*;

use crate::building::Region;
use crate::error::Result;
use crate::simulate::{Patrol, Scenario};
use crate::stats::mean;

/// How many times each robot is moved.
const PASSES: usize = 2;

/// The screening uses one in so many of the episodes.
const SCREENING_DIVISOR: usize = 4;

/// How many regions go on from the screening to the full comparison.
const FINALISTS: usize = 6;

/// A post for each robot. The search begins with the robots at their starts.
pub fn best_posts(scenario: &Scenario, episodes: usize) -> Result<Vec<Region>> {
    let screening_episodes = episodes.div_ceil(SCREENING_DIVISOR);
    let mut posts = scenario.fleet.starts.clone();

    for _ in 0..PASSES {
        for (robot, range) in scenario.fleet.ranges.iter().enumerate() {
            let allowed: Vec<Region> = scenario
                .building
                .regions()
                .filter(|region| range.allowed[region.index()])
                .collect();

            let mut finalists = rank_posts(scenario, &posts, robot, &allowed, screening_episodes)?;
            finalists.truncate(FINALISTS);

            let ranked = rank_posts(scenario, &posts, robot, &finalists, episodes)?;
            posts[robot] = ranked[0];
        }
    }
    Ok(posts)
}

/// Sorts the options for one robot's post, fewest victims first. The others keep their `posts`.
fn rank_posts(
    scenario: &Scenario,
    posts: &[Region],
    robot: usize,
    options: &[Region],
    episodes: usize,
) -> Result<Vec<Region>> {
    let score = |&option: &Region| {
        let mut changed = posts.to_vec();
        changed[robot] = option;
        let victims = scenario.evaluate(|| Patrol::of_posts(&changed), episodes)?;
        Ok((option, mean(&victims)))
    };
    let mut scored: Vec<(Region, f64)> = options.par_iter().map(score).collect::<Result<_>>()?;

    scored.sort_by(|(_, a), (_, b)| a.total_cmp(b));
    Ok(scored.into_iter().map(|(option, _)| option).collect())
}
