//! One of several equal parts of the `simulate` stage's episodes.

use std::ops::Range;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shard {
    /// From 1.
    number: usize,
    of: usize,
}

impl std::str::FromStr for Shard {
    type Err = String;

    /// `I/N`. Part 0 is part N, so job arrays may count from 0 or from 1.
    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = text
            .split_once('/')
            .and_then(|(number, of)| Some((number.parse().ok()?, of.parse().ok()?)));
        match parsed {
            Some((number, of @ 1..=1_000_000)) if number <= of => Ok(Self {
                number: if number == 0 { of } else { number },
                of,
            }),
            _ => Err("expected I/N with I from 1 to N, such as 3/8".into()),
        }
    }
}

impl Shard {
    pub const FOLDER: &str = "shards";

    pub fn parts(self) -> usize {
        self.of
    }

    /// Whether [`Self::file`] could have given a file this name.
    pub fn is_part(name: &str) -> bool {
        let numbers = name
            .strip_prefix("simulated_")
            .and_then(|rest| rest.strip_suffix(".parquet")?.split_once('-'));
        numbers.is_some_and(|(_, numbers)| numbers.replacen("-of-", "/", 1).parse::<Self>().is_ok())
    }

    pub fn episodes(self, total: usize) -> Range<usize> {
        let boundary = |parts: usize| (total as u64 * parts as u64 / self.of as u64) as usize;
        boundary(self.number - 1)..boundary(self.number)
    }

    /// Padded, so that the files' names sort in the episodes' order.
    pub fn file(self, table: &str) -> String {
        format!(
            "{}/{table}-{:0width$}-of-{}.parquet",
            Self::FOLDER,
            self.number,
            self.of,
            width = self.of.to_string().len()
        )
    }
}
