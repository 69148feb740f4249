//! The policies that searches on practice episodes found, made ready for the trial.

use super::lookahead::{Lookahead, Weights};
use super::prospects::Prospects;
use super::trial::{Contender, Trial};
use super::{Surrogate, listed, search};
use crate::building::Region;
use crate::config::Mobility;
use crate::error::Result;
use crate::simulate::{Chase, Patrol};
use crate::tables::ChaseRow;

pub struct Found {
    posts: Vec<Region>,
    weights: Weights,
    /// Best first. There are none where robots are not in space.
    chases: Vec<(Chase, ChaseRow)>,
    /// The best of them that stays within the data.
    covered_chase: Option<Chase>,
    /// For `lookahead` with each robot kept to its floor, as the real ones were. Only in space.
    floor_weights: Option<Weights>,
}

impl Found {
    pub fn by_search(surrogate: &Surrogate, trial: &Trial, prospects: &Prospects) -> Result<Self> {
        let episodes = surrogate.settings.policy.search_episodes;
        let anywhere = surrogate.practice_scenario(trial.model, Mobility::Multi)?.with_paths_drawn(episodes);
        let (mut chases, mut covered_chase, mut floor_weights) = (Vec::new(), None, None);
        if anywhere.is_in_space() {
            let own_floor = anywhere.with_fleet(surrogate.fleet(Mobility::Single));
            chases = search::chases(&own_floor, &surrogate.settings.robots, &trial.coverage, episodes)?;
            let covered = chases.iter().find(|(_, row)| row.beyond_data.is_empty());
            covered_chase = Some(covered.map_or(Chase::race(&surrogate.settings.robots), |&(chase, _)| chase));
            floor_weights = Some(search::tune_lookahead(&own_floor, prospects, covered_chase, episodes)?);
        }
        let weights = search::tune_lookahead(&anywhere, prospects, covered_chase, episodes)?;
        Ok(Self { posts: search::best_posts(&anywhere, episodes)?, weights, chases, covered_chase, floor_weights })
    }

    pub fn contenders<'a>(&self, surrogate: &'a Surrogate, prospects: &'a Prospects) -> Vec<Contender<'a>> {
        let (posts, detail) = (Patrol::of_posts(&self.posts), listed("posts", surrogate, &self.posts));
        let mut contenders = vec![
            Contender::new("best-posts", Mobility::Multi, move || posts.clone()).with_detail(detail),
            self.lookahead(surrogate, prospects),
        ];
        if let Some(weights) = self.floor_weights {
            contenders.push(self.planner("lookahead-floor", Mobility::Single, weights, surrogate, prospects));
        }
        let overall = self.chases.first().map(|&(chase, _)| chase).filter(|&chase| Some(chase) != self.covered_chase);
        for (name, chase) in [("best-chase", self.covered_chase), ("bold-chase", overall)] {
            contenders.extend(
                chase.map(|chase| Contender::new(name, Mobility::Single, move || chase).with_detail(chase.to_string())),
            );
        }
        contenders
    }

    pub fn lookahead<'a>(&self, surrogate: &'a Surrogate, prospects: &'a Prospects) -> Contender<'a> {
        self.planner("lookahead", Mobility::Multi, self.weights, surrogate, prospects)
    }

    pub fn chase_rows(&self) -> Vec<ChaseRow> {
        self.chases.iter().map(|(_, row)| row.clone()).collect()
    }

    fn planner<'a>(
        &self,
        name: &str,
        mobility: Mobility,
        weights: Weights,
        surrogate: &'a Surrogate,
        prospects: &'a Prospects,
    ) -> Contender<'a> {
        let chase = self.covered_chase;
        let detail = chase.map_or(weights.to_string(), |chase| format!("{weights}; then {chase}"));
        Contender::new(name, mobility, move || {
            Lookahead::new(prospects, &surrogate.study.reach, weights).chasing(chase)
        })
        .with_detail(detail)
    }
}
