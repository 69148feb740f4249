//! Runs all the searches, keeps what they found, and turns that into policies to compare.

use serde::{Deserialize, Serialize};

use super::chases::rank_chases;
use super::posts::best_posts;
use super::weights::tune_lookahead;
use crate::building::{Building, RegionId};
use crate::config::Mobility;
use crate::error::Result;
use crate::nn::Tensors;
use crate::policy::evaluate::{CandidatePolicy, Comparison};
use crate::policy::strategy::{LookaheadWeights, Planner, Strategy};
use crate::policy::surrogate::Surrogate;
use crate::simulate::{Chase, Patrol};
use crate::tables::{ChaseRow, Store};

/// Where the results under the `rate` model are kept, for `forecast` and `serve`.
const FILE: &str = "models/searched.safetensors";

/// The parameters that the searches found under one outcome model.
///
/// The optional ones are `None` unless robots are in space. The fields' names are stored.
#[derive(Serialize, Deserialize)]
pub struct SearchResults {
    /// The post of each robot under `best-posts`.
    posts: Vec<RegionId>,
    /// The weights of `lookahead`.
    weights: LookaheadWeights,
    /// The chase with the fewest victims of all, which is `bold-chase` if it goes beyond the data.
    best_chase: Option<Chase>,
    /// The best chase that stays within the data, or racing if none does. This is `best-chase`.
    covered_chase: Option<Chase>,
    /// The weights of `lookahead-floor`, whose robots keep to their floors as the real ones did.
    floor_weights: Option<LookaheadWeights>,
}

impl SearchResults {
    /// The names of all the policies that a search can find.
    pub const POLICY_NAMES: [&str; 5] = [
        "best-posts",
        "lookahead",
        "lookahead-floor",
        "best-chase",
        "bold-chase",
    ];

    /// Runs every search under the comparison's outcome model.
    ///
    /// It also returns the rows of the `chase_search` table: each chase that was tried, best first.
    pub fn search(
        surrogate: &Surrogate,
        comparison: &Comparison,
        planner: &Planner,
    ) -> Result<(Self, Vec<ChaseRow>)> {
        let robot_settings = &surrogate.settings.robots;
        let episodes = surrogate.settings.policy.search_episodes;
        let multi_floor = surrogate
            .practice_scenario(comparison.model, Mobility::Multi)?
            .with_paths_drawn(episodes);

        // The chases come first, since the lookahead policies end in the best covered one.
        let mut chases = Vec::new();
        let mut covered_chase = None;
        let mut floor_weights = None;
        if multi_floor.is_in_space() {
            let single_floor = multi_floor.with_fleet(surrogate.fleet(Mobility::Single));
            let coverage = &comparison.coverage;
            chases = rank_chases(&single_floor, robot_settings, coverage, episodes)?;

            let best_covered = chases.iter().find(|tried| tried.row.beyond_data.is_empty());
            covered_chase = match best_covered {
                Some(tried) => Some(tried.chase),
                None => Some(Chase::race(robot_settings)),
            };

            let tuned = tune_lookahead(&single_floor, planner, covered_chase, episodes)?;
            floor_weights = Some(tuned);
        }

        let weights = tune_lookahead(&multi_floor, planner, covered_chase, episodes)?;
        let posts = best_posts(&multi_floor, episodes)?;

        let results = Self {
            posts: surrogate.study.building.ids(&posts),
            weights,
            best_chase: chases.first().map(|tried| tried.chase),
            covered_chase,
            floor_weights,
        };
        let chase_rows = chases.into_iter().map(|tried| tried.row).collect();
        Ok((results, chase_rows))
    }

    /// Writes the results as the description of a safetensors file that has no tensors.
    pub fn save(&self, store: &Store) -> Result<()> {
        store.write_bytes(FILE, &Tensors::default().encode(self))
    }

    /// Reads what [`Self::save`] wrote.
    pub fn load(store: &Store) -> Result<Self> {
        let bytes = store.read_bytes(FILE)?;
        let (_, results) = Tensors::decode(&bytes).map_err(|cause| store.damaged(FILE, &cause))?;
        Ok(results)
    }

    /// The policies that were found, in the order of [`Self::POLICY_NAMES`].
    pub fn candidates(
        &self,
        building: &Building,
        planner: &Planner,
    ) -> Result<Vec<CandidatePolicy>> {
        let posts = building.stored_regions(&self.posts)?;
        let hold_posts = Strategy::Rounds(Patrol::of_posts(&posts));
        let best_posts = CandidatePolicy::new("best-posts", Mobility::Multi, hold_posts)
            .with_regions_as_detail("posts", &posts, building);

        let mut candidates = vec![best_posts, self.lookahead(planner)];
        if let Some(weights) = self.floor_weights {
            let name = "lookahead-floor";
            candidates.push(self.lookahead_candidate(name, Mobility::Single, weights, planner));
        }
        if let Some(chase) = self.covered_chase {
            candidates.push(chase_candidate("best-chase", chase));
        }
        if let Some(chase) = self.best_chase
            && self.best_chase != self.covered_chase
        {
            candidates.push(chase_candidate("bold-chase", chase));
        }
        Ok(candidates)
    }

    /// The multi-floor policy `lookahead`.
    pub fn lookahead(&self, planner: &Planner) -> CandidatePolicy {
        self.lookahead_candidate("lookahead", Mobility::Multi, self.weights, planner)
    }

    fn lookahead_candidate(
        &self,
        name: &str,
        mobility: Mobility,
        weights: LookaheadWeights,
        planner: &Planner,
    ) -> CandidatePolicy {
        let strategy = Strategy::Lookahead {
            planner: planner.clone(),
            weights,
            chase: self.covered_chase,
        };
        let detail = match self.covered_chase {
            Some(chase) => format!("{weights}; then {chase}"),
            None => weights.to_string(),
        };
        CandidatePolicy::new(name, mobility, strategy).with_detail(detail)
    }
}

fn chase_candidate(name: &str, chase: Chase) -> CandidatePolicy {
    CandidatePolicy::new(name, Mobility::Single, Strategy::Chase(chase))
        .with_detail(chase.to_string())
}
