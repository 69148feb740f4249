//! Users' files, pinned by their content for the length of a run.
//!
//! To *pin* a file is to hash it before the work starts. Results are recorded under that hash, so
//! whoever then reads the file to its end gets an error if the content has changed in between.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use rayon::prelude::*;

use super::distinct;
use crate::config::Config;
use crate::error::Problem;
use crate::limits;
use crate::tables::hex;

/// What stands in place of the hash of a file that cannot be read.
const UNREADABLE: &str = "unreadable";

/// The hash of each input file, by its path as the settings give it.
#[derive(Debug, Clone, Default)]
pub struct InputFiles(pub BTreeMap<String, String>);

impl InputFiles {
    /// Hashes the files in parallel. One that cannot be read is no error here: it is reported by
    /// whoever needs it.
    pub fn pin(config: &Config, files: Vec<String>) -> Self {
        let digests = distinct(files)
            .into_par_iter()
            .with_max_len(1)
            .map(|file| {
                let digest = hash_file(config, &file).unwrap_or(UNREADABLE.into());
                (file, digest)
            })
            .collect();
        Self(digests)
    }

    /// Whether the file is among those pinned, and could be read then.
    pub fn is_readable(&self, file: &str) -> bool {
        self.digest(file) != UNREADABLE
    }

    /// The file's hash, or the word `unreadable` if it has none.
    pub fn digest(&self, file: &str) -> &str {
        self.0.get(file).map_or(UNREADABLE, String::as_str)
    }

    /// A handle on the file, whose readers check it against its pinned hash.
    pub fn input<'a>(&'a self, config: &Config, file: &str) -> Input<'a> {
        Input {
            file: file.into(),
            content: InputContent::Pinned {
                path: config.input_path(file),
                digest: self.digest(file),
            },
        }
    }

    /// The whole file, checked against its pinned hash.
    pub fn read(&self, config: &Config, file: &str) -> Result<Vec<u8>, Problem> {
        self.input(config, file).read()
    }
}

/// The hash of a file's bytes in hexadecimal, or `None` if it is unreadable or too large.
fn hash_file(config: &Config, file: &str) -> Option<String> {
    let reader = limits::open_at_most(&config.input_path(file), limits::LOG_BYTES).ok()?;
    let mut hasher = blake3::Hasher::new();
    hasher.update_reader(reader).ok()?;
    Some(hex(&hasher))
}

/// An input file that can be read from its start as often as needed.
#[derive(Clone)]
pub struct Input<'a> {
    /// The file's name, as messages give it.
    pub file: String,
    content: InputContent<'a>,
}

/// Where an input's bytes come from.
#[derive(Clone)]
enum InputContent<'a> {
    InMemory(&'a [u8]),
    /// A file on disk, taken as it is.
    Unpinned(PathBuf),
    /// A file on disk that must have this hash.
    Pinned {
        path: PathBuf,
        digest: &'a str,
    },
}

impl<'a> Input<'a> {
    /// An input whose bytes have already been read.
    pub fn in_memory(file: &str, bytes: &'a [u8]) -> Self {
        Self {
            file: file.into(),
            content: InputContent::InMemory(bytes),
        }
    }

    /// An input on disk that is not checked against any hash.
    pub fn unpinned(file: &str, path: PathBuf) -> Self {
        Self {
            file: file.into(),
            content: InputContent::Unpinned(path),
        }
    }

    /// A reader from the file's start. A file on disk may be as large as the limit for logs.
    pub fn reader(&self) -> Result<Box<dyn Read + 'a>, String> {
        self.reader_of_at_most(limits::LOG_BYTES)
    }

    /// The whole file. One on disk must be within the lower limit for files held in memory.
    pub fn bytes(&self) -> Result<Vec<u8>, String> {
        let mut reader = self.reader_of_at_most(limits::FILE_BYTES)?;
        let mut bytes = Vec::new();
        reader
            .read_to_end(&mut bytes)
            .map_err(|error| error.to_string())?;
        Ok(bytes)
    }

    /// The same, with the file's name in an error.
    pub fn read(&self) -> Result<Vec<u8>, Problem> {
        self.bytes()
            .map_err(|cause| Problem::new(&self.file, cause))
    }

    fn reader_of_at_most(&self, limit: u64) -> Result<Box<dyn Read + 'a>, String> {
        match &self.content {
            InputContent::InMemory(bytes) => Ok(Box::new(*bytes)),
            InputContent::Unpinned(path) => Ok(Box::new(limits::open_at_most(path, limit)?)),
            InputContent::Pinned { path, digest } => Ok(Box::new(VerifyingReader {
                file: limits::open_at_most(path, limit)?,
                hasher: blake3::Hasher::new(),
                pinned_digest: digest,
            })),
        }
    }
}

/// Hashes a file while it is read, and fails at the end unless the hash is the pinned one.
struct VerifyingReader<'a> {
    file: io::Take<File>,
    hasher: blake3::Hasher,
    pinned_digest: &'a str,
}

impl Read for VerifyingReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read(buffer)?;
        self.hasher.update(&buffer[..length]);

        let is_at_end = length == 0 && !buffer.is_empty();
        if is_at_end && hex(&self.hasher) != self.pinned_digest {
            return Err(io::Error::other(
                "changed during the run; run again once it is saved",
            ));
        }
        Ok(length)
    }
}
