//! Guesses from its name what a file, or an object in a log, is the track of.

use crate::ingest::listing::file_name;

/// Words that mark the participant among the things that are tracked, the likeliest first.
pub const PARTICIPANT_WORDS: [&str; 7] = [
    "head.pos",
    "self",
    "head",
    "hmd",
    "player",
    "participant",
    "camera",
];

/// What is tracked. The variants are ordered from the most to the least likely to be the
/// participant's own position.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum TrackedRole {
    Participant,
    /// The name has none of the known words.
    Unknown,
    Robot,
    Npc,
    HandOrGaze,
}

impl TrackedRole {
    /// The role that the words in a name suggest. Of a path, only the file's name counts.
    pub fn from_name(name: &str) -> Self {
        let name = file_name(name).to_lowercase();
        let has_any = |words: &[&str]| words.iter().any(|word| name.contains(word));

        if has_any(&["robot", "drone"]) {
            Self::Robot
        } else if has_any(&["npc", "civilian", "bystander"]) {
            Self::Npc
        } else if has_any(&["hand", "controller", "eye", "gaze"]) {
            Self::HandOrGaze
        } else if has_any(&PARTICIPANT_WORDS) {
            Self::Participant
        } else {
            Self::Unknown
        }
    }
}
