//! A trial's record is a file of JSON lines: a header, and then each datagram with its answer.
//!
//! A line is handed to the operating system before its answer is sent, so none is lost if the
//! server is killed.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::thread;

use serde_json::{Value, json};

use crate::config::Config;
use crate::error::{Error, Problem, Result};
use crate::text::{shown_path, utc_timestamp};

/// The version of the record's format, which its header states.
const FORMAT_VERSION: u32 = 1;

/// The open record of a trial.
pub struct TrialRecord {
    file: File,
    path: PathBuf,
    /// Whether a line has been written since the file was last forced to the disk.
    needs_sync: bool,
}

impl TrialRecord {
    /// Creates the file, which must not exist, and writes its header. `serving` says which policy
    /// is served. Without a path, the file is `trials/TIME.jsonl` in the study's folder.
    pub fn create(config: &Config, path: Option<&Path>, serving: &Value) -> Result<Self> {
        let path = match path {
            Some(path) => path.to_owned(),
            None => {
                let name = utc_timestamp().replace(':', "-") + ".jsonl";
                config.folder.join("trials").join(name)
            }
        };
        let mut record = Self {
            file: create_new_file(&path)?,
            path,
            needs_sync: false,
        };

        record.write_line(&json!({
            "format_version": FORMAT_VERSION,
            "started": utc_timestamp(),
            "program": crate::PROGRAM,
            "synthetic": config.settings.synthetic,
            "serving": serving,
        }))?;
        Ok(record)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Writes a line for one datagram and its answer.
    pub fn add_exchange(
        &mut self,
        sender: SocketAddr,
        request: &Value,
        answer: &Value,
    ) -> Result<()> {
        self.write_line(&json!({
            "at": utc_timestamp(),
            "from": sender.to_string(),
            "request": request,
            "answer": answer,
        }))
    }

    fn write_line(&mut self, line: &Value) -> Result<()> {
        self.needs_sync = true;
        self.file
            .write_all(format!("{line}\n").as_bytes())
            .map_err(Error::io(&self.path))
    }

    /// Forces any new lines to the disk, against a loss of power. A disk may take longer than an
    /// answer is allowed to, so another thread waits for it.
    pub fn sync_in_background(&mut self) {
        if !self.needs_sync {
            return;
        }

        self.needs_sync = false;

        // The file is opened anew, since Windows makes a handle wait for its duplicates.
        let path = self.path.clone();
        let sync = move || File::options().write(true).open(path)?.sync_data();
        let _ = thread::Builder::new().spawn(sync);
    }
}

/// Creates a file and the folders above it, and refuses to replace one that exists.
fn create_new_file(path: &Path) -> Result<File> {
    let folder = path.parent().unwrap_or(Path::new(""));
    fs::create_dir_all(folder).map_err(Error::io(path))?;

    match File::create_new(path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            let problem = Problem::new(
                shown_path(path),
                "exists, and a trial's record is never overwritten",
            );
            Err(problem.into())
        }
        result => result.map_err(Error::io(path)),
    }
}
