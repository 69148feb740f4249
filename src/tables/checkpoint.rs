//! Progress of a long stage, kept so that an interrupted run can take it up again.

use std::path::PathBuf;

use super::{Store, hash, write_atomically};
use crate::error::Result;

pub struct Checkpoint(pub PathBuf);

impl Checkpoint {
    /// Ties the bytes to the stage's inputs and settings, and shows any damage to them.
    fn seal(store: &Store, bytes: &[u8]) -> String {
        hash(format!("{} {}", store.fingerprint(), hash(bytes)).as_bytes())
    }

    /// What was saved for these very inputs, if it is whole. Call it once the stage has read all that it reads.
    pub fn load(&self, store: &Store) -> Option<Vec<u8>> {
        let mut bytes = std::fs::read(&self.0).ok()?;
        let seal = bytes.split_off(bytes.len().checked_sub(hash(&[]).len())?);
        (seal == Self::seal(store, &bytes).as_bytes()).then_some(bytes)
    }

    pub fn save(&self, store: &Store, bytes: &[u8]) -> Result<()> {
        write_atomically(
            &self.0,
            &[bytes, Self::seal(store, bytes).as_bytes()].concat(),
        )
    }

    pub fn discard(&self) {
        // A checkpoint that stays behind is harmless: its seal keeps it from any other run.
        let _ = std::fs::remove_file(&self.0);
    }
}
