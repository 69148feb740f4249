//! The search for the best fixed posts, by coordinate descent.
//!
//! One robot at a time is moved to the region where it spares most victims, while the others hold
//! their posts.

use super::elimination::{Contender, eliminate};
use crate::building::Region;
use crate::error::Result;
use crate::simulate::{Patrol, Scenario};

/// How many times each robot is moved.
const PASSES: usize = 2;

/// A post for each robot. The search begins with the robots at their starts.
pub fn best_posts(scenario: &Scenario, episodes: usize) -> Result<Vec<Region>> {
    let mut posts = scenario.fleet.starts.clone();

    for _ in 0..PASSES {
        for (robot, range) in scenario.fleet.ranges.iter().enumerate() {
            let regions = scenario.building.regions();
            let allowed = regions.filter(|region| range.allowed[region.index()]);
            let contenders = allowed.map(Contender::new).collect();

            let ranked = eliminate(contenders, episodes, |&post, episodes| {
                let mut changed = posts.clone();
                changed[robot] = post;
                scenario.expected_victims(|| Patrol::of_posts(&changed), episodes)
            })?;
            posts[robot] = ranked[0].option;
        }
    }
    Ok(posts)
}
