//! The policies that searches on practice episodes found, made ready for the comparison.

use serde::{Deserialize, Serialize};

use crate::building::RegionId;
use crate::config::Mobility;
use crate::error::Result;
use crate::nn::Tensors;
use crate::policy::evaluate::{Comparison, Contender, listed};
use crate::policy::search;
use crate::policy::strategy::{Planner, Strategy, Weights};
use crate::policy::surrogate::Surrogate;
use crate::simulate::{Chase, Patrol};
use crate::tables::{ChaseRow, Store};

/// Those found under the `rate` model, for `forecast` and `serve`.
const FILE: &str = "models/searched.safetensors";

#[derive(Serialize, Deserialize)]
pub struct Found {
    posts: Vec<RegionId>,
    weights: Weights,
    /// The best chase, and the best that stays within the data. There are none where robots are not in space.
    best_chase: Option<Chase>,
    covered_chase: Option<Chase>,
    /// For `lookahead` with each robot kept to its floor, as the real ones were. Only in space.
    floor_weights: Option<Weights>,
}

impl Found {
    pub const NAMES: [&str; 5] = [
        "best-posts",
        "lookahead",
        "lookahead-floor",
        "best-chase",
        "bold-chase",
    ];

    /// With every chase that was tried, best first.
    pub fn by_search(
        surrogate: &Surrogate,
        comparison: &Comparison,
        planner: &Planner,
    ) -> Result<(Self, Vec<ChaseRow>)> {
        let episodes = surrogate.settings.policy.search_episodes;
        let anywhere = surrogate
            .practice_scenario(comparison.model, Mobility::Multi)?
            .with_paths_drawn(episodes);
        let mut chases = Vec::new();
        let mut covered_chase = None;
        let mut floor_weights = None;
        if anywhere.is_in_space() {
            let own_floor = anywhere.with_fleet(surrogate.fleet(Mobility::Single));
            chases = search::chases(
                &own_floor,
                &surrogate.settings.robots,
                &comparison.coverage,
                episodes,
            )?;
            let covered = chases.iter().find(|(_, row)| row.beyond_data.is_empty());
            covered_chase =
                Some(covered.map_or(Chase::race(&surrogate.settings.robots), |&(chase, _)| chase));
            floor_weights = Some(search::tune_lookahead(
                &own_floor,
                planner,
                covered_chase,
                episodes,
            )?);
        }
        let weights = search::tune_lookahead(&anywhere, planner, covered_chase, episodes)?;
        let posts = surrogate
            .study
            .building
            .ids(&search::best_posts(&anywhere, episodes)?);
        let best_chase = chases.first().map(|&(chase, _)| chase);
        Ok((
            Self {
                posts,
                weights,
                best_chase,
                covered_chase,
                floor_weights,
            },
            chases.into_iter().map(|(_, row)| row).collect(),
        ))
    }

    pub fn save(&self, store: &Store) -> Result<()> {
        store.write_bytes(FILE, &Tensors::default().encode(self))
    }

    pub fn load(store: &Store) -> Result<Self> {
        Tensors::decode(&store.read_bytes(FILE)?)
            .map(|(_, found)| found)
            .map_err(|cause| store.damaged(FILE, &cause))
    }

    pub fn contenders(&self, surrogate: &Surrogate, planner: &Planner) -> Result<Vec<Contender>> {
        let posts = surrogate.study.building.stored_regions(&self.posts)?;
        let best_posts = Contender::new(
            "best-posts",
            Mobility::Multi,
            Strategy::Rounds(Patrol::of_posts(&posts)),
        );
        let mut contenders = vec![
            best_posts.with_detail(listed("posts", surrogate, &posts)),
            self.lookahead(planner),
        ];
        contenders.extend(
            self.floor_weights.map(|weights| {
                self.planning("lookahead-floor", Mobility::Single, weights, planner)
            }),
        );
        let bold_chase = self
            .best_chase
            .filter(|&chase| Some(chase) != self.covered_chase);
        for (name, chase) in [
            ("best-chase", self.covered_chase),
            ("bold-chase", bold_chase),
        ] {
            contenders.extend(chase.map(|chase| {
                Contender::new(name, Mobility::Single, Strategy::Chase(chase))
                    .with_detail(chase.to_string())
            }));
        }
        Ok(contenders)
    }

    pub fn lookahead(&self, planner: &Planner) -> Contender {
        self.planning("lookahead", Mobility::Multi, self.weights, planner)
    }

    fn planning(
        &self,
        name: &str,
        mobility: Mobility,
        weights: Weights,
        planner: &Planner,
    ) -> Contender {
        let chase = self.covered_chase;
        let detail = chase.map_or(weights.to_string(), |chase| {
            format!("{weights}; then {chase}")
        });
        Contender::new(
            name,
            mobility,
            Strategy::Lookahead {
                planner: planner.clone(),
                weights,
                chase,
            },
        )
        .with_detail(detail)
    }
}
