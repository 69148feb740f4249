//! The crate's errors.
//!
//! Mistakes in the user's settings or files are kept apart from all other failures. Each is a
//! [`Problem`] that names a file, a place and a cause, and they are gathered so that the user sees
//! them all at once.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::text::shown_path;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a command or call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Bad usage, settings or input files: every problem that was found.
    #[error("{}", describe_problems(.0))]
    Input(Vec<Problem>),
    /// The operating system refused to read or write a derived file.
    #[error("{}: {source}", shown_path(path))]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What the operating system said.
        source: std::io::Error,
    },
    /// Valid input to which a model could not be fitted.
    #[error("the fit failed: {0}")]
    Fit(String),
    /// Anything else, such as a derived folder that is in use or damaged.
    #[error("{0}")]
    Other(String),
}

impl Error {
    /// A function for `map_err` that adds a path to an I/O error.
    pub(crate) fn io(path: &Path) -> impl FnOnce(std::io::Error) -> Self + '_ {
        move |source| Self::Io {
            path: path.to_owned(),
            source,
        }
    }

    /// Any other failure, of which only the message is kept.
    pub(crate) fn other(cause: impl fmt::Display) -> Self {
        Self::Other(cause.to_string())
    }

    /// A problem with the setting under a dotted key.
    pub(crate) fn setting(key: &str, cause: impl Into<String>) -> Self {
        Problem::new("settings", cause).at(key).into()
    }
}

/// A single problem as it is, and several as their number and a line for each.
fn describe_problems(problems: &[Problem]) -> String {
    if let [only] = problems {
        return only.to_string();
    }

    let mut text = format!("{} problems", problems.len());
    for problem in problems {
        text += &format!("\n  {problem}");
    }
    text
}

/// One fault in the user's input. It prints as `file: place: cause`.
#[derive(Debug, Clone, PartialEq)]
pub struct Problem {
    file: String,
    place: Option<String>,
    cause: String,
}

impl Problem {
    /// A problem with a file as a whole. `file` may also name another source, such as a flag.
    pub(crate) fn new(file: impl Into<String>, cause: impl Into<String>) -> Self {
        Self {
            file: file.into(),
            place: None,
            cause: cause.into(),
        }
    }

    /// Says where in the file the problem is: at a line, a cell or a key, for example.
    pub(crate) fn at(self, place: impl Into<String>) -> Self {
        Self {
            place: Some(place.into()),
            ..self
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Some(place) => write!(f, "{}: {place}: {}", self.file, self.cause),
            None => write!(f, "{}: {}", self.file, self.cause),
        }
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Input(vec![problem])
    }
}

/// The errors and warnings from reading input files, gathered so that the user sees them at once.
#[derive(Debug, Default)]
pub struct Findings {
    pub errors: Vec<Problem>,
    pub warnings: Vec<Problem>,
}

impl Findings {
    /// Returns the value of a result, or notes its problem as an error and returns `None`.
    pub fn ok_or_note<T>(&mut self, result: Result<T, Problem>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(problem) => {
                self.errors.push(problem);
                None
            }
        }
    }

    /// Adds another reader's errors and warnings after these.
    pub fn absorb(&mut self, other: Self) {
        self.errors.extend(other.errors);
        self.warnings.extend(other.warnings);
    }
}

/// The end of a message about an unknown word: "; did you mean `x`?", with the closest of the
/// `known` words. It is empty if no word is known.
pub fn did_you_mean<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    // The first measure favours a shared start, and the second counts the edits between the words.
    let similarity = |word: &str| {
        strsim::jaro_winkler(typed, word) + strsim::normalized_damerau_levenshtein(typed, word)
    };
    let closest = known
        .into_iter()
        .max_by(|left, right| similarity(left).total_cmp(&similarity(right)));

    match closest {
        Some(word) => format!("; did you mean `{word}`?"),
        None => String::new(),
    }
}
