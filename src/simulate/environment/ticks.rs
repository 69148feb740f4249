//! How time passes between two decisions of the robots.
//!
//! Within a tick the order of events is:
//!
//! 1. The robots that are ready choose.
//! 2. By hops, every robot leaves smoke where it is.
//! 3. The shooter spends the tick under the smoke. If a visit ends, the next takes the rest of it.
//! 4. The robots whose move is over arrive. In space the robots walk, look, and then leave puffs.
//!
//! Robots never affect each other, so their own order does not matter. *News* is the robots
//! learning of a visit, which they do `robots.delay_s` after it began.

use std::borrow::Cow;

use super::{Environment, Step};
use crate::building::Route;
use crate::model::Advance;
use crate::simulate::track_position::TrackPosition;
use crate::simulate::{Paths, TIME_EPSILON_S};

/// A visit depends on this many regions after it, so a generated path is drawn that far ahead.
const REGIONS_AHEAD: usize = 2;

impl Environment<'_> {
    /// Runs until the robots are to be asked again.
    ///
    /// A robot that stays is asked again after `wait_ticks`, or sooner if another arrives or there
    /// is news. No more than `max_ticks` pass in any case.
    #[inline(always)]
    pub(super) fn pass_time(&mut self, wait_ticks: u32, max_ticks: u32) -> Step {
        let tick_s = self.view.scenario.tick_s;
        let start_tick = self.view.tick;

        let expected_victims = if self.view.space.is_some() {
            self.pass_time_in_space(wait_ticks.min(max_ticks))
        } else {
            self.pass_time_by_hops(wait_ticks, max_ticks)
        };
        self.deliver_news();

        Step {
            seconds: (self.elapsed_s() - start_tick as f64 * tick_s).max(0.0),
            expected_victims,
            done: self.done,
        }
    }

    /// Runs tick by tick among puffs, and returns the victims expected.
    ///
    /// A moving robot can be given a goal at any time, so here the wait holds for all robots.
    #[inline(always)]
    fn pass_time_in_space(&mut self, wait_ticks: u32) -> f64 {
        let stops_for_news = self.view.has_ready_robot();
        let end_tick = self.view.tick + wait_ticks as usize;

        let mut expected_victims = 0.0;
        while !self.done {
            // The shooter spends the tick under the dose that its start had.
            let seconds = self.next_tick_s();
            let dose = self.view.space.as_ref().map(|space| space.dose);
            let dose = dose.unwrap_or_default();
            let advance = self.actor.advance_among_puffs(seconds, dose);
            self.note_time(advance.seconds, dose.influence());
            expected_victims += advance.expected_victims;
            self.view.tick += 1;

            if advance.ended || self.view.tick >= self.last_tick {
                expected_victims += self.finish_tick(advance, seconds);
            } else {
                self.track_position.pass_tick(|| self.actor.ticks_left());
            }

            let has_any_arrived = self.view.walk_and_look(self.track_position.point());
            let must_hear_news = stops_for_news && self.is_news_due();
            if has_any_arrived || must_hear_news || self.view.tick >= end_tick {
                break;
            }
        }
        expected_victims
    }

    /// Runs under smoke by hops, and returns the victims expected.
    ///
    /// No robot changes its region before the first of them is ready, so all the ticks until then
    /// are passed at once.
    fn pass_time_by_hops(&mut self, wait_ticks: u32, max_ticks: u32) -> f64 {
        let view = &mut self.view;
        let start_tick = view.tick;

        let mut ticks = max_ticks;
        for robot in &view.robots {
            let until_ready = if robot.is_moving() {
                robot.ticks_left
            } else {
                wait_ticks
            };
            ticks = ticks.min(until_ready);
        }
        let mut end_tick = start_tick + ticks as usize;

        let positions = view.robots.iter().map(|robot| robot.region);
        view.smoke.set_robot_regions(positions);
        let stops_for_news = view.has_ready_robot();

        let mut expected_victims = 0.0;
        while self.view.tick < end_tick && !self.done {
            if stops_for_news && let Some(news_tick) = self.next_news_tick() {
                end_tick = end_tick.min(news_tick);
                if self.view.tick >= end_tick {
                    break;
                }
            }
            expected_victims += self.spend_ticks_by_hops(end_tick);
        }

        let ticks_passed = (self.view.tick - start_tick) as u32;
        for robot in &mut self.view.robots {
            robot.count_down(ticks_passed);
        }
        expected_victims
    }

    /// Runs toward `end_tick`, but no further than the tick in which the present visit ends.
    /// Returns the victims expected.
    #[inline]
    fn spend_ticks_by_hops(&mut self, end_tick: usize) -> f64 {
        // The episode's last tick may be a short one, so it is always spent by itself.
        let is_last_tick = self.view.tick + 1 >= self.last_tick;
        let seconds = self.next_tick_s();
        let max_ticks = if is_last_tick {
            1
        } else {
            end_tick.min(self.last_tick - 1) - self.view.tick
        };

        let (ticks, advance) = self.view.smoke.advance_frames(max_ticks, |influences| {
            self.actor.advance_ticks(seconds, influences)
        });
        self.view.tick += ticks;

        // A recorded episode passes one tick at a time, so this is all of the time that passed.
        self.note_time(advance.seconds, self.view.smoke.watched_influence());

        let in_rest_of_tick = if advance.ended || is_last_tick {
            self.finish_tick(advance, seconds)
        } else {
            0.0
        };
        advance.expected_victims + in_rest_of_tick
    }

    /// The length of the coming tick in seconds. The episode's last may be a short one.
    #[inline]
    fn next_tick_s(&self) -> f64 {
        let scenario = self.view.scenario;
        if self.view.tick + 1 >= self.last_tick {
            scenario.length_s - self.view.time_s()
        } else {
            scenario.tick_s
        }
    }

    /// Completes a tick of `tick_s` in which a visit or the episode ended, after its first
    /// `advance`. Further visits take what is left of it. Returns the victims expected in those.
    fn finish_tick(&mut self, mut advance: Advance, tick_s: f64) -> f64 {
        let is_last_tick = self.view.tick >= self.last_tick;
        let mut left_s = tick_s;
        let mut expected_victims = 0.0;

        loop {
            left_s -= advance.seconds;
            let is_tick_over = !advance.ended || left_s <= TIME_EPSILON_S;
            let is_path_over = advance.ended && self.entry_ticks.len() == self.path.len();
            self.done = (is_last_tick && is_tick_over) || is_path_over;

            if advance.ended || self.done {
                let counts = self.actor.leave();
                self.counts += counts;
                self.note_end_of_visit(counts);
            }
            if self.done {
                return expected_victims;
            }

            if advance.ended {
                self.enter_next_region();
            }
            if is_tick_over {
                return expected_victims;
            }

            let influence = self.view.smoke.watched_influence();
            advance = self.actor.advance(left_s, influence);
            self.note_time(advance.seconds, influence);
            expected_victims += advance.expected_victims;
        }
    }

    /// Begins the shooter's next visit.
    pub(super) fn enter_next_region(&mut self) {
        let visit = self.entry_ticks.len();
        self.extend_path(visit + 1 + REGIONS_AHEAD);

        let route = Route {
            from: visit.checked_sub(1).map(|previous| self.path[previous]),
            through: self.path[visit],
            to: self.path.get(visit + 1).copied(),
        };
        let returning = self.path.get(visit + 2) == Some(&route.through);
        self.actor.enter(route, returning);

        match &self.view.space {
            None => self.view.smoke.watch(route.through),
            Some(space) => {
                // The shooter walks the recorded track of a visit that was about as long.
                let scenario = self.view.scenario;
                let tracks = &space.scene.tracks;
                let random_bits = self.track_seed.nth(visit).0;
                let dwell_s = self.actor.ticks_left() * scenario.tick_s;
                let track = tracks.draw(&scenario.building, route, dwell_s, random_bits);
                self.track_position = TrackPosition::at_start_of(track);
            }
        }
        self.entry_ticks.push(self.view.tick);
    }

    /// Makes sure that so many `visits` of the path are known, if it has that many.
    fn extend_path(&mut self, visits: usize) {
        let missing = visits.saturating_sub(self.path.len());
        if missing == 0 {
            return;
        }

        if let Paths::Drawn(paths) = &*self.view.scenario.paths {
            self.path = Cow::Borrowed(paths.beginning(self.episode, visits));
        } else if let Some(walker) = &mut self.walker {
            let further_regions = std::iter::from_fn(|| walker.step()).take(missing);
            self.path.to_mut().extend(further_regions);
        }
    }

    /// The tick in which the robots will hear of another visit, if one has begun that they do not
    /// know of.
    #[inline]
    fn next_news_tick(&self) -> Option<usize> {
        let entry_tick = self.entry_ticks.get(self.view.trail.len())?;
        Some(entry_tick + self.view.scenario.fleet.delay_ticks)
    }

    #[inline]
    fn is_news_due(&self) -> bool {
        self.next_news_tick()
            .is_some_and(|news_tick| news_tick <= self.view.tick)
    }

    /// Tells the robots of every visit that began at least the delay ago.
    #[inline]
    pub(super) fn deliver_news(&mut self) {
        while self.is_news_due() {
            let visit = self.view.trail.len();
            self.view
                .extend_trail(self.path[visit], self.entry_ticks[visit]);
        }
    }
}
