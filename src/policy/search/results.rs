//! Runs all the searches, keeps what they found, and turns that into policies to compare.

use serde::{Deserialize, Serialize};

use super::chases::{ChaseSearch, bolder, like_the_recorded};
use super::posts::best_posts;
use super::weights::tune_lookahead;
use crate::building::{Building, RegionId};
use crate::config::{Mobility, RobotSettings};
use crate::error::Result;
use crate::policy::evaluate::{CandidatePolicy, Comparison};
use crate::policy::parameter_file;
use crate::policy::strategy::{LookaheadWeights, Planner, Strategy};
use crate::policy::surrogate::Surrogate;
use crate::simulate::{Chase, Patrol, Scenario};
use crate::tables::{ChaseRow, Store};

/// Where the results under the `rate` model are kept, for `forecast` and `serve`.
const FILE: &str = "models/searched.safetensors";

/// The name of the best chase by robots that may change floor.
pub const STAIRS_CHASE: &str = "stairs-chase";

/// The parameters that the searches found under one outcome model.
///
/// The optional ones are `None` unless robots are in space. The fields' names are stored.
#[derive(Serialize, Deserialize)]
pub struct SearchResults {
    /// The post of each robot under `best-posts`.
    posts: Vec<RegionId>,
    /// The weights of `lookahead`.
    weights: LookaheadWeights,
    /// The best single-floor chase, which is `bold-chase` if it goes beyond the data.
    best_chase: Option<Chase>,
    /// The best chase that stays within the data, or racing if none does. This is `best-chase`.
    covered_chase: Option<Chase>,
    /// The weights of `lookahead-floor`, whose robots keep to their floors as the real ones did.
    floor_weights: Option<LookaheadWeights>,
    /// The best multi-floor chase.
    stairs_chase: Option<Chase>,
}

impl SearchResults {
    /// The names of all the policies that a search can find.
    pub const POLICY_NAMES: [&str; 6] = [
        "best-posts",
        "lookahead",
        "lookahead-floor",
        "best-chase",
        "bold-chase",
        STAIRS_CHASE,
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

        let mut results = Self {
            posts: surrogate
                .study
                .building
                .ids(&best_posts(&multi_floor, episodes)?),
            weights: LookaheadWeights::INITIAL,
            best_chase: None,
            covered_chase: None,
            floor_weights: None,
            stairs_chase: None,
        };

        // The chases come first, since the lookahead policies end in one.
        let mut chase_rows = Vec::new();
        if multi_floor.is_in_space() {
            let single_floor = multi_floor.with_fleet(surrogate.fleet(Mobility::Single));
            let search = ChaseSearch::new(
                &single_floor,
                robot_settings,
                &comparison.coverage,
                episodes,
            )?;
            chase_rows =
                results.find_chases(&search, &single_floor, &multi_floor, robot_settings)?;

            let tuned = tune_lookahead(&single_floor, planner, results.best_chase, episodes)?;
            results.floor_weights = Some(tuned);
        }

        results.weights = tune_lookahead(&multi_floor, planner, results.stairs_chase, episodes)?;
        Ok((results, chase_rows))
    }

    /// Fills in the three chases, and returns a row for each that was tried, best first.
    fn find_chases(
        &mut self,
        search: &ChaseSearch,
        single_floor: &Scenario,
        multi_floor: &Scenario,
        settings: &RobotSettings,
    ) -> Result<Vec<ChaseRow>> {
        let modest = search.rank(like_the_recorded(settings), single_floor, Mobility::Single)?;
        let bold = search.rank(bolder(settings), single_floor, Mobility::Single)?;
        let with_stairs = search.rank(bolder(settings), multi_floor, Mobility::Multi)?;

        let covered = modest.iter().find(|tried| tried.row.beyond_data.is_empty());
        self.covered_chase = Some(covered.map_or(Chase::race(settings), |tried| tried.chase));

        let is_bold_better = bold[0].row.victims_mean < modest[0].row.victims_mean;
        let best = if is_bold_better { &bold[0] } else { &modest[0] };
        self.best_chase = Some(best.chase);
        self.stairs_chase = Some(with_stairs[0].chase);

        let all = modest.into_iter().chain(bold).chain(with_stairs);
        let mut rows: Vec<ChaseRow> = all.map(|tried| tried.row).collect();
        rows.sort_by(|a, b| a.victims_mean.total_cmp(&b.victims_mean));
        Ok(rows)
    }

    pub fn save(&self, store: &Store) -> Result<()> {
        parameter_file::save(self, FILE, store)
    }

    pub fn load(store: &Store) -> Result<Self> {
        parameter_file::load(FILE, store)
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
            let strategy = planner.strategy(weights, self.best_chase);
            candidates.push(candidate("lookahead-floor", Mobility::Single, strategy));
        }

        let bold_chase = self
            .best_chase
            .filter(|&chase| Some(chase) != self.covered_chase);
        for (name, mobility, chase) in [
            ("best-chase", Mobility::Single, self.covered_chase),
            ("bold-chase", Mobility::Single, bold_chase),
            (STAIRS_CHASE, Mobility::Multi, self.stairs_chase),
        ] {
            if let Some(chase) = chase {
                candidates.push(candidate(name, mobility, Strategy::Chase(chase)));
            }
        }
        Ok(candidates)
    }

    /// The multi-floor policy `lookahead`.
    pub fn lookahead(&self, planner: &Planner) -> CandidatePolicy {
        let strategy = planner.strategy(self.weights, self.stairs_chase);
        candidate("lookahead", Mobility::Multi, strategy)
    }
}

/// A policy whose detail is the parameters that were found.
fn candidate(name: &str, mobility: Mobility, strategy: Strategy) -> CandidatePolicy {
    let detail = match &strategy {
        Strategy::Chase(chase) => chase.to_string(),
        Strategy::Lookahead { weights, chase, .. } => match chase {
            Some(chase) => format!("{weights}; then {chase}"),
            None => weights.to_string(),
        },
        _ => String::new(),
    };
    CandidatePolicy::new(name, mobility, strategy).with_detail(detail)
}
