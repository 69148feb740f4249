//! Tells a late frame from a scene that is played again, whose clock starts again under the same
//! name.
//!
//! One frame cannot show which it is. So a frame from the past begins a *rival* playthrough. If
//! frames go on coming for the rival alone, it takes over, complete from its first frame. The one
//! that it replaced is the rival for a while, in case those frames were only a burst of late ones.

use serde_json::Value;

use super::playthrough::Playthrough;
use super::positions::LocatedFrame;
use crate::forecast::RunnablePolicy;

/// A rival takes over after so many frames in a row, if they span so many seconds. That is a shade
/// under one, so that a clock's jitter is harmless.
const FRAMES_TO_TAKE_OVER: usize = 3;
const SECONDS_TO_TAKE_OVER: f64 = 0.9;
/// Two times that are no further apart than this are taken to be of one clock.
const SAME_CLOCK_S: f64 = 1.0;
/// For how long a playthrough that was replaced can come back.
const RETURN_WITHIN_S: f64 = 5.0;

/// How a frame's time stands to its episode's clock.
#[derive(Clone, Copy, PartialEq)]
pub enum Timing {
    OnTime,
    /// The frame has changed no order.
    Late,
    /// With this frame the episode has gone over to another clock.
    Restarted,
}

/// An episode that a scene is playing.
pub struct LiveEpisode<'a> {
    /// The name or number that the scene gave it.
    pub name: Value,
    /// The playthrough that gives the orders.
    pub current: Playthrough<'a>,
    /// The scene's time at which it began to.
    current_since_s: f64,
    rival: Option<Rival<'a>>,
    policy: &'a RunnablePolicy,
}

struct Rival<'a> {
    playthrough: Playthrough<'a>,
    /// How many frames it has had since the current playthrough's last.
    frames_in_a_row: usize,
    /// The time of the first of those.
    since_s: f64,
}

impl<'a> Rival<'a> {
    fn new(playthrough: Playthrough<'a>) -> Self {
        Self {
            playthrough,
            frames_in_a_row: 0,
            since_s: 0.0,
        }
    }

    /// Takes in a frame, and returns whether the rival has now lasted long enough.
    fn advance(&mut self, frame: &LocatedFrame) -> Result<bool, String> {
        if frame.time_s <= self.playthrough.latest_s() {
            return Ok(false);
        }

        if self.frames_in_a_row == 0 {
            self.since_s = frame.time_s;
        }
        self.frames_in_a_row += 1;
        self.playthrough.advance(frame)?;

        let seconds = frame.time_s - self.since_s;
        Ok(self.frames_in_a_row >= FRAMES_TO_TAKE_OVER && seconds >= SECONDS_TO_TAKE_OVER)
    }
}

impl<'a> LiveEpisode<'a> {
    /// An episode that begins at this time of the scene. It has had no frame yet.
    pub fn new(name: Value, start_s: f64, policy: &'a RunnablePolicy) -> Self {
        Self {
            name,
            current: Playthrough::new(start_s, policy),
            current_since_s: start_s,
            rival: None,
            policy,
        }
    }

    /// Gives a frame to the playthrough that it belongs to.
    pub fn advance(&mut self, frame: &LocatedFrame) -> Result<Timing, String> {
        if self.is_for_current(frame.time_s) {
            self.current.advance(frame)?;
            self.set_rival_back();
            return Ok(Timing::OnTime);
        }

        let mut rival = self.take_rival_for(frame.time_s);
        let has_lasted = rival.advance(frame)?;
        let is_another_clock = (frame.time_s - self.current.latest_s()).abs() > SAME_CLOCK_S;
        if !(has_lasted && is_another_clock) {
            self.rival = Some(rival);
            return Ok(Timing::Late);
        }

        let replaced = std::mem::replace(&mut self.current, rival.playthrough);
        self.rival = Some(Rival::new(replaced));
        self.current_since_s = frame.time_s;
        Ok(Timing::Restarted)
    }

    /// A frame is for the current playthrough unless it is late, or follows on a rival's better.
    fn is_for_current(&self, time_s: f64) -> bool {
        let latest_s = self.current.latest_s();
        let follows_rival = self.rival.as_ref().is_some_and(|rival| {
            let rival_s = rival.playthrough.latest_s();
            latest_s < rival_s && rival_s <= time_s
        });

        time_s >= latest_s && (time_s - latest_s <= SAME_CLOCK_S || !follows_rival)
    }

    /// After a frame for the current playthrough, only one that it has just replaced stays a rival.
    fn set_rival_back(&mut self) {
        let latest_s = self.current.latest_s();
        let can_return = latest_s - self.current_since_s < RETURN_WITHIN_S;

        match &mut self.rival {
            Some(rival) if can_return && rival.playthrough.latest_s() > latest_s => {
                rival.frames_in_a_row = 0;
            }
            _ => self.rival = None,
        }
    }

    /// The rival that there is, or a new one if the time is well before its own too.
    fn take_rival_for(&mut self, time_s: f64) -> Rival<'a> {
        match self.rival.take() {
            Some(rival) if time_s >= rival.playthrough.latest_s() - SAME_CLOCK_S => rival,
            _ => Rival::new(Playthrough::new(time_s, self.policy)),
        }
    }
}
