//! Users' files, pinned by their content for the length of a run.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use rayon::prelude::*;

use crate::config::Config;
use crate::error::Problem;
use crate::limits;
use crate::tables::hex;

/// The hash of each input file, by its path as the settings give it.
#[derive(Debug, Clone, Default)]
pub struct InputFiles(pub BTreeMap<String, String>);

const UNREADABLE: &str = "unreadable";

impl InputFiles {
    /// A file that cannot be read is reported by whoever needs it.
    pub fn pin(config: &Config, files: Vec<String>) -> Self {
        let digest = |file: &str| {
            let file = limits::open_at_most(&config.input_path(file), limits::LOG_BYTES).ok()?;
            Some(hex(blake3::Hasher::new().update_reader(file).ok()?))
        };
        let pin = |file: String| {
            let digest = digest(&file).unwrap_or(UNREADABLE.into());
            (file, digest)
        };
        Self(
            super::distinct(files)
                .into_par_iter()
                .with_max_len(1)
                .map(pin)
                .collect(),
        )
    }

    pub fn is_readable(&self, file: &str) -> bool {
        self.digest(file) != UNREADABLE
    }

    pub fn digest(&self, file: &str) -> &str {
        self.0.get(file).map_or(UNREADABLE, String::as_str)
    }

    pub fn input<'a>(&'a self, config: &Config, file: &str) -> Input<'a> {
        Input {
            file: file.into(),
            content: Content::OnDisk(config.input_path(file), Some(self.digest(file))),
        }
    }

    pub fn read(&self, config: &Config, file: &str) -> Result<Vec<u8>, Problem> {
        self.input(config, file)
            .bytes()
            .map_err(|cause| Problem::new(file, cause))
    }
}

/// A file that can be read from its start as often as needed.
#[derive(Clone)]
pub struct Input<'a> {
    /// As messages name it.
    pub file: String,
    content: Content<'a>,
}

#[derive(Clone)]
enum Content<'a> {
    InMemory(&'a [u8]),
    /// With the hash that it must have.
    OnDisk(PathBuf, Option<&'a str>),
}

impl<'a> Input<'a> {
    pub fn of(file: &str, bytes: &'a [u8]) -> Self {
        Self {
            file: file.into(),
            content: Content::InMemory(bytes),
        }
    }

    pub fn unpinned(file: &str, path: PathBuf) -> Self {
        Self {
            file: file.into(),
            content: Content::OnDisk(path, None),
        }
    }

    pub fn reader(&self) -> Result<Box<dyn Read + 'a>, String> {
        self.reader_of_at_most(limits::LOG_BYTES)
    }

    pub fn bytes(&self) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::new();
        self.reader_of_at_most(limits::FILE_BYTES)?
            .read_to_end(&mut bytes)
            .map_err(|error| error.to_string())?;
        Ok(bytes)
    }

    fn reader_of_at_most(&self, limit: u64) -> Result<Box<dyn Read + 'a>, String> {
        Ok(match self.content {
            Content::InMemory(bytes) => Box::new(bytes),
            Content::OnDisk(ref path, None) => Box::new(limits::open_at_most(path, limit)?),
            Content::OnDisk(ref path, Some(digest)) => Box::new(Verified {
                file: limits::open_at_most(path, limit)?,
                hasher: blake3::Hasher::new(),
                digest,
            }),
        })
    }
}

/// Fails at the file's end unless it was the one that was pinned. Results from any other would be recorded under the
/// wrong hash.
struct Verified<'a> {
    file: io::Take<File>,
    hasher: blake3::Hasher,
    digest: &'a str,
}

impl Read for Verified<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read(buffer)?;
        self.hasher.update(&buffer[..length]);
        if length == 0 && !buffer.is_empty() && hex(&self.hasher) != self.digest {
            return Err(io::Error::other(
                "changed during the run; run again once it is saved",
            ));
        }
        Ok(length)
    }
}
