//! Sums up a trial for its operator: which episode is running, whether frames are arriving, and any
//! trouble. All of it is read off the server's answers.
//!
//! Times here are the computer's, counted from the server's start.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::Value;

use crate::text::excerpt;

/// The time between two updates.
const UPDATE_EVERY: Duration = Duration::from_millis(250);
/// The rate of frames is taken over this long.
const RATE_WINDOW: Duration = Duration::from_secs(2);
/// A trouble stays in the status line for this long, and is news again only after such a pause. So
/// long without a frame is a trouble too.
const PATIENCE: Duration = Duration::from_secs(3);

/// A key of an answer that shows trouble, its word in the status line, and what it means.
type Trouble = (&'static str, &'static str, &'static str);

const TROUBLES: [Trouble; 5] = [
    ("error", "REFUSED", "a frame was refused:"),
    (
        "off_plan",
        "OFF THE PLAN",
        "the participant is off the plan, or tracking is lost",
    ),
    ("jump", "JUMP", "the participant's position jumped"),
    (
        "restarted",
        "RESTARTED",
        "the scene's clock started again, and so did the episode",
    ),
    ("late", "LATE FRAMES", "a frame came late"),
];

/// What to show the operator now.
pub struct Update {
    /// What has happened since the last update, a line each.
    pub news: Vec<String>,
    /// How things stand, in one line.
    pub status: String,
}

/// The state of a trial, as far as its operator cares.
#[derive(Default)]
pub struct Monitor {
    /// The name and the clock of the latest frame that had them.
    episode: Value,
    scene_time_s: f64,
    /// The episode of which the operator was last told.
    announced_episode: Value,

    /// When the latest frame came.
    last_frame: Option<Duration>,
    is_silence_announced: bool,
    frames_a_second: Option<f64>,
    /// When the present window for that rate began, and the frames in it so far.
    window_start: Duration,
    frames_in_window: u32,

    /// When each trouble, by its word, was last seen.
    troubles: BTreeMap<&'static str, Duration>,
    news: Vec<String>,
    last_update: Option<Duration>,
}

impl Monitor {
    /// Takes note of an answer that was sent `now`.
    pub fn note(&mut self, answer: &Value, now: Duration) {
        if let Some(time_s) = answer["time"].as_f64()
            && !answer["episode"].is_null()
        {
            self.episode = answer["episode"].clone();
            self.scene_time_s = time_s;
        }
        self.count_frame(now);

        for (key, word, meaning) in TROUBLES {
            let Some(value) = answer.get(key) else {
                continue;
            };

            let last_seen = self.troubles.insert(word, now);
            if last_seen.is_none_or(|seen| now - seen > PATIENCE) {
                let cause = value.as_str().unwrap_or_default();
                let line = format!("{}: {meaning} {cause}", self.moment());
                self.news.push(line.trim_end().into());
            }
        }
    }

    fn count_frame(&mut self, now: Duration) {
        let follows_a_silence = self.last_frame.is_none_or(|last| now - last > PATIENCE);
        self.last_frame = Some(now);
        self.frames_in_window += 1;

        let window = now - self.window_start;
        if follows_a_silence {
            self.frames_a_second = None;
        } else if window >= RATE_WINDOW {
            self.frames_a_second = Some(f64::from(self.frames_in_window) / window.as_secs_f64());
        } else {
            return;
        }
        self.window_start = now;
        self.frames_in_window = 0;
    }

    /// What to show, if an update is due.
    pub fn update(&mut self, now: Duration) -> Option<Update> {
        if self
            .last_update
            .is_some_and(|last| now - last < UPDATE_EVERY)
        {
            return None;
        }
        self.last_update = Some(now);

        let silence = self.last_frame.map(|last| now - last);
        let is_silent = silence.is_some_and(|silence| silence > PATIENCE);
        let has_resumed = self.is_silence_announced && !is_silent;

        let mut news = Vec::new();
        if self.episode != self.announced_episode || has_resumed {
            news.push(format!("{}: frames are arriving", self.moment()));
            self.announced_episode = self.episode.clone();
        }
        news.append(&mut self.news);
        if is_silent && !self.is_silence_announced {
            news.push(format!("{}: frames have stopped", self.moment()));
        }
        self.is_silence_announced = is_silent;

        let status = match silence {
            None => "waiting for the first frame".into(),
            Some(silence) if is_silent => {
                format!("NO FRAMES for {} s | {}", silence.as_secs(), self.moment())
            }
            Some(_) => self.status_while_running(now),
        };
        Some(Update { news, status })
    }

    /// The troubles come first, so that a narrow window does not hide them.
    fn status_while_running(&self, now: Duration) -> String {
        let mut words = Vec::new();
        for (&word, &seen) in &self.troubles {
            if now - seen <= PATIENCE {
                words.push(word);
            }
        }
        if words.is_empty() {
            words.push("ok");
        }

        let mut status = format!("{} | {}", words.join(", "), self.moment());
        if let Some(rate) = self.frames_a_second {
            status += &format!(" | {rate:.0} frames a second");
        }
        status
    }

    /// The episode and its clock, such as "episode `P07` at 12.5 s".
    fn moment(&self) -> String {
        let name = match &self.episode {
            Value::Null => return "no episode".into(),
            Value::String(name) => excerpt(name),
            number => number.to_string(),
        };

        // A wild time must not fill the screen.
        let time_s = self.scene_time_s.clamp(-1e12, 1e12);
        format!("episode {name} at {time_s:.1} s")
    }
}
