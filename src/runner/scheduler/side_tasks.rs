//! The tasks that are not stages: merging the policies' tables, keeping the history, selecting
//! features, and simulating a shard.

use super::{RunMode, Scheduler};
use crate::calibrate::transitions::selection;
use crate::error::Result;
use crate::runner::record::{Origin, TaskRecord};
use crate::runner::shards::set_aside_other_splits;
use crate::runner::{Stage, simulation};
use crate::simulate::Shard;
use crate::study::InputFiles;
use crate::tables::{LEARNED_POLICIES, POLICIES, SCRIPTED_POLICIES, Store};
use crate::text::shown_path;
use crate::{history, report};

// The names under which the tasks' records are kept.
const MERGE_POLICIES: &str = "policies";
const HISTORY: &str = "history";
const SELECT_FEATURES: &str = "select-features";

impl Scheduler<'_> {
    /// Brings together what the report needs from outside the stages.
    pub(super) fn prepare_report(&mut self) -> Result<()> {
        self.merge_policies()?;

        // Selection runs only on its own command, but the report shows a result that is fresh.
        if let Some(record) = self.fresh_record(SELECT_FEATURES, &self.selection_origin()) {
            self.adopt(record);
        }

        self.update_history()
    }

    /// Updates the table `policies`. It holds the rows of two stages, so neither owns it.
    pub(super) fn merge_policies(&mut self) -> Result<()> {
        let has_scripted = self.current_files.contains_key(&SCRIPTED_POLICIES.file());
        let has_learned = self.current_files.contains_key(&LEARNED_POLICIES.file());
        if !has_scripted && !has_learned {
            return Ok(());
        }

        let origin = self.origin_from_settings(&["seed"]);
        if let Some(record) = self.fresh_record(MERGE_POLICIES, &origin) {
            self.adopt(record);
        } else if self.mode == RunMode::Execute {
            let (_, record) = self.run_task(MERGE_POLICIES, origin, write_merged_policies)?;
            self.adopt(record);
        }
        Ok(())
    }

    /// Copies the current calibration and its policies into the history, unless they are there.
    fn update_history(&mut self) -> Result<()> {
        let Some(calibration) = self.folder.read_record(Stage::Calibrate.name()) else {
            return Ok(());
        };
        let is_current = |file: &String| self.current_files.contains_key(file);
        if !calibration.outputs.keys().all(is_current) {
            return Ok(());
        }

        let origin = self.origin_from_settings(&[]);
        if let Some(record) = self.fresh_record(HISTORY, &origin) {
            self.adopt(record);
        } else if self.mode == RunMode::Execute {
            let (_, record) = self.run_task(HISTORY, origin, |store| {
                let fitted_files = calibration.outputs.keys();
                history::archive(&self.config.out, fitted_files, &self.current_files, store)?;
                Ok(String::new())
            })?;
            self.adopt(record);
            self.history_changed = true;
        }
        Ok(())
    }

    /// Selects features for the graph network, unless that is up to date. Returns what it did.
    pub fn select_features(&mut self) -> Result<String> {
        let origin = self.selection_origin();
        if let Some(record) = self.fresh_record(SELECT_FEATURES, &origin) {
            self.adopt(record);
            return Ok("up to date".into());
        }

        let checkpoint = self.folder.checkpoint(SELECT_FEATURES);
        let (detail, record) = self.run_task(SELECT_FEATURES, origin, |store| {
            let detail = selection::run(&self.config, store, &checkpoint)?;
            report::write_selection_figure(&self.config, store)?;
            Ok(detail)
        })?;
        self.adopt(record);
        Ok(detail)
    }

    /// Simulates one part of the episodes, and returns what it did.
    ///
    /// A shard keeps no record: its job runs once, and others may be writing beside it.
    pub fn simulate_shard(&self, shard: Shard) -> Result<String> {
        let keys = Stage::Simulate.setting_keys(&self.config.settings);
        let origin = self.origin_from_settings(&keys);

        let work = |store: &Store| {
            let detail = simulation::run(&self.config, Some(shard), store)?;

            let turn = self.folder.take_turn("publishing")?;
            let split = format!("{} parts of {}", shard.parts(), store.fingerprint());
            if let Some(aside) = set_aside_other_splits(&self.config.out, &split)? {
                self.say(&format!(
                    "warning: moved the parts of another split or run to {}",
                    shown_path(&aside)
                ));
            }

            // The turn is handed out, so that it lasts until this job's files are in place.
            Ok((detail, turn))
        };

        let ((detail, _turn), _record) =
            self.folder
                .run_and_publish(origin, &self.current_files, work)?;
        Ok(detail)
    }

    /// The record of a task, if it has one and need not run again.
    fn fresh_record(&self, task: &str, origin: &Origin) -> Option<TaskRecord> {
        let record = self.folder.read_record(task)?;
        let staleness = record.staleness(origin, &self.current_files, &self.config.out);
        staleness.is_none().then_some(record)
    }

    /// The origin of a task that depends on the settings under `keys`, and on no input file.
    fn origin_from_settings(&self, keys: &[&str]) -> Origin {
        Origin::new(&self.config.settings, keys, &InputFiles::default())
    }

    fn selection_origin(&self) -> Origin {
        self.origin_from_settings(&["seed", "transitions.graphsage", "select_features"])
    }
}

/// Writes the scripted and the learned policies' rows as one table, grouped by outcome model. It
/// has nothing to tell the user.
fn write_merged_policies(store: &Store) -> Result<String> {
    let mut rows = store.read_if_any(&SCRIPTED_POLICIES)?;
    rows.extend(store.read_if_any(&LEARNED_POLICIES)?);
    rows.sort_by_key(|row| row.model);

    store.write(&POLICIES, &rows)?;
    Ok(String::new())
}
