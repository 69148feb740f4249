//! What can go wrong, split by whose move it is next: the user's or ours.

use std::fmt;
use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a command or call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Bad usage, settings or input files: every problem that was found.
    #[error("{}", list(.0))]
    Input(Vec<Problem>),
    /// The operating system refused to read or write a derived file.
    #[error("{}: {source}", path.display())]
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
    pub(crate) fn io(path: &Path) -> impl FnOnce(std::io::Error) -> Self + '_ {
        move |source| Self::Io {
            path: path.to_owned(),
            source,
        }
    }

    pub(crate) fn other(cause: impl fmt::Display) -> Self {
        Self::Other(cause.to_string())
    }

    pub(crate) fn setting(key: &str, cause: impl Into<String>) -> Self {
        Problem::new("settings", cause).at(key).into()
    }
}

fn list(problems: &[Problem]) -> String {
    match problems {
        [one] => one.to_string(),
        many => many
            .iter()
            .fold(format!("{} problems", many.len()), |text, problem| {
                format!("{text}\n  {problem}")
            }),
    }
}

/// One fault in the user's input. It prints as `file: place: cause`.
#[derive(Debug, Clone, PartialEq)]
pub struct Problem {
    file: String,
    place: Option<String>,
    cause: String,
}

impl Problem {
    pub(crate) fn new(file: impl Into<String>, cause: impl Into<String>) -> Self {
        Self {
            file: file.into(),
            place: None,
            cause: cause.into(),
        }
    }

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

/// Everything a reader has to say, gathered so that the user sees it all at once.
#[derive(Debug, Default)]
pub struct Findings {
    pub errors: Vec<Problem>,
    pub warnings: Vec<Problem>,
}

impl Findings {
    /// The value, or `None` with the problem kept for later.
    pub fn keep<T>(&mut self, result: Result<T, Problem>) -> Option<T> {
        result.map_err(|problem| self.errors.push(problem)).ok()
    }

    pub fn absorb(&mut self, other: Self) {
        self.errors.extend(other.errors);
        self.warnings.extend(other.warnings);
    }
}

/// "; did you mean `x`?" for the closest of `known`, or nothing if there is none.
pub fn suggestion<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let likeness = |word: &str| {
        strsim::jaro_winkler(typed, word) + strsim::normalized_damerau_levenshtein(typed, word)
    };
    let nearest = known
        .into_iter()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    nearest
        .map(|word| format!("; did you mean `{word}`?"))
        .unwrap_or_default()
}
