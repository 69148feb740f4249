//! The `simulate` stage can be cut into shards, so that the jobs of a cluster each simulate one
//! part of the episodes and write files of their own.

use std::ops::Range;
use std::str::FromStr;

/// The most shards into which the stage can be cut.
const MAX_SHARDS: usize = 1_000_000;

/// One of several equal parts of the `simulate` stage's episodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shard {
    /// Which part this is, counted from 1.
    number: usize,
    /// How many parts there are.
    count: usize,
}

impl FromStr for Shard {
    type Err = String;

    /// Reads `I/N`. Part 0 is part N, so job arrays may count from 0 or from 1.
    fn from_str(text: &str) -> Result<Self, String> {
        Self::parse(text).ok_or_else(|| "expected I/N with I from 1 to N, such as 3/8".into())
    }
}

impl Shard {
    /// The folder of the shards' files, within the derived folder.
    pub const FOLDER: &str = "shards";

    fn parse(text: &str) -> Option<Self> {
        let (number, count) = text.split_once('/')?;
        let number: usize = number.parse().ok()?;
        let count: usize = count.parse().ok()?;
        if !(1..=MAX_SHARDS).contains(&count) || number > count {
            return None;
        }

        let number = if number == 0 { count } else { number };
        Some(Self { number, count })
    }

    /// The number of shards into which the episodes are cut.
    pub fn parts(self) -> usize {
        self.count
    }

    /// The numbers of this shard's episodes, out of so many in all.
    pub fn episodes(self, total: usize) -> Range<usize> {
        let end_of = |number: usize| (total as u64 * number as u64 / self.count as u64) as usize;
        end_of(self.number - 1)..end_of(self.number)
    }

    /// The path of this shard's part of a table, such as
    /// `shards/simulated_events-03-of-12.parquet`. The number is padded, so that the files' names
    /// sort in the episodes' order.
    pub fn file(self, table: &str) -> String {
        let Self { number, count } = self;
        let folder = Self::FOLDER;
        let width = count.to_string().len();

        format!("{folder}/{table}-{number:0width$}-of-{count}.parquet")
    }

    /// Whether [`Self::file`] could have given a file this name.
    pub fn is_shard_file(name: &str) -> bool {
        Self::from_file_name(name).is_some()
    }

    fn from_file_name(name: &str) -> Option<Self> {
        let stem = name.strip_prefix("simulated_")?.strip_suffix(".parquet")?;
        let (_table, numbers) = stem.split_once('-')?;
        Self::parse(&numbers.replacen("-of-", "/", 1))
    }
}
