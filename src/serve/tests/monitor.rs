//! What the operator is told, on a clock that the test sets.

use std::time::Duration;

use serde_json::{Value, json};

use crate::serve::monitor::Monitor;

/// A monitor that is given 20 turns a second, and all that it has shown.
#[derive(Default)]
struct Watched {
    monitor: Monitor,
    now: Duration,
    news: Vec<String>,
    status: String,
}

impl Watched {
    /// Lets so many seconds pass, with this answer in each turn unless it is null.
    fn pass(&mut self, seconds: u32, answer: &Value) {
        for _ in 0..20 * seconds {
            self.now += Duration::from_millis(50);
            if !answer.is_null() {
                self.monitor.note(answer, self.now);
            }
            if let Some(update) = self.monitor.update(self.now) {
                self.news.extend(update.news);
                self.status = update.status;
            }
        }
    }
}

#[test]
fn the_status_says_how_things_stand_and_each_change_is_news_once() {
    let sound = json!({"episode": "P07", "time": 12.5});
    let off_plan = json!({"episode": "P07", "time": 14, "off_plan": true});
    let running = "episode `P07` at 12.5 s | 20 frames a second";
    let mut watched = Watched::default();

    watched.pass(1, &Value::Null);
    assert_eq!(watched.status, "waiting for the first frame");
    watched.pass(5, &sound);
    assert_eq!(watched.status, format!("ok | {running}"));

    // A trouble stays in view for a moment after it is over.
    watched.pass(10, &off_plan);
    watched.pass(1, &sound);
    assert_eq!(watched.status, format!("OFF THE PLAN | {running}"));
    watched.pass(4, &sound);
    assert_eq!(watched.status, format!("ok | {running}"));

    watched.pass(8, &Value::Null);
    assert!(watched.status.starts_with("NO FRAMES for 7 s"));
    watched.pass(
        5,
        &json!({"episode": "\u{1b}[2J", "time": 0, "error": "why"}),
    );

    let wanted = [
        "episode `P07` at 12.5 s: frames are arriving",
        "episode `P07` at 14.0 s: the participant is off the plan, or tracking is lost",
        "episode `P07` at 12.5 s: frames have stopped",
        "episode ` [2J` at 0.0 s: frames are arriving",
        "episode ` [2J` at 0.0 s: a frame was refused: why",
    ];
    assert_eq!(watched.news, wanted);
}
