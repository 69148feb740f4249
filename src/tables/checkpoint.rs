//! The progress of a long stage, kept so that an interrupted run can take it up again.

use std::fs;
use std::path::PathBuf;

use super::digest::HASH_LENGTH;
use super::{Store, hash, write_atomically};
use crate::error::Result;

/// The path of a file that holds a stage's saved state, followed by a seal.
pub struct Checkpoint(pub PathBuf);

impl Checkpoint {
    /// The state that was saved for these very inputs and settings, if it is undamaged.
    ///
    /// Call this once the stage has read all that it reads, since the seal covers those files.
    pub fn load(&self, store: &Store) -> Option<Vec<u8>> {
        let mut state = fs::read(&self.0).ok()?;
        let state_length = state.len().checked_sub(HASH_LENGTH)?;
        let stored_seal = state.split_off(state_length);

        let is_valid = stored_seal == seal(store, &state).as_bytes();
        is_valid.then_some(state)
    }

    pub fn save(&self, store: &Store, state: &[u8]) -> Result<()> {
        let sealed = [state, seal(store, state).as_bytes()].concat();
        write_atomically(&self.0, &sealed)
    }

    pub fn discard(&self) {
        // A checkpoint that stays behind is harmless: its seal keeps it from any other run.
        let _ = fs::remove_file(&self.0);
    }
}

/// A hash that ties a state to the stage's inputs and settings, and shows any damage to it.
fn seal(store: &Store, state: &[u8]) -> String {
    let sealed = format!("{} {}", store.fingerprint(), hash(state));
    hash(sealed.as_bytes())
}
