//! What the scheduler does with each stage: it asks whether the stage is stale, and then adopts its
//! tables, leaves it alone or runs it.

use std::collections::BTreeSet;
use std::time::Instant;

use super::{RunMode, Scheduler, StageRequest};
use crate::config::check_region_ids;
use crate::error::{Error, Problem, Result};
use crate::ingest::InputListing;
use crate::runner::forget::people_in;
use crate::runner::record::{Origin, TaskRecord};
use crate::runner::{Stage, StageReport, Status, simulation};
use crate::study::{InputFiles, building_from_rows, load_scales};
use crate::tables::{REGIONS, Store};
use crate::text::list_first_few;
use crate::{calibrate, forecast, ingest, policy, regionize, report, validate};

/// What a stage reads from outside the derived folder. It is looked at once, so that the stage runs
/// on the same inputs by which it was found stale.
#[derive(Default)]
struct ExternalInputs {
    /// The digest of each input.
    files: InputFiles,
    /// For `ingest`, the logs that are in the cohorts' folders.
    listing: InputListing,
    /// For `validate`, the forecasts that the cohorts test.
    forecasts: Option<forecast::NamedForecasts>,
}

impl Scheduler<'_> {
    /// Processes every stage in order, doing what `request_for` asks of it.
    pub fn process_all(
        &mut self,
        request_for: impl Fn(Stage) -> StageRequest,
    ) -> Result<Vec<StageReport>> {
        let mut reports = Vec::new();
        for stage in Stage::ALL {
            if stage == Stage::Report {
                self.restamp_fresh_stages()?;
                self.prepare_report()?;
            }
            let report = self.process(stage, request_for(stage))?;
            reports.push(report);
        }
        Ok(reports)
    }

    /// Does what is asked of one stage. The stages that it builds on must have been processed.
    pub fn process(&mut self, stage: Stage, request: StageRequest) -> Result<StageReport> {
        let started = Instant::now();
        let mut report = self.update(stage, request)?;
        report.seconds = started.elapsed().as_secs_f64();

        if stage == Stage::Ingest {
            self.config = load_scales(&self.config, &self.store())?;

            // `ingest` checks the settings' region ids when it runs, but does not run again for
            // a change in them.
            if report.status != Status::Ran && self.folder.is_locked() {
                self.check_settings_against_building()?;
            }
        }
        Ok(report)
    }

    /// Gives the tables of the fresh stages the seed of this run in their footers.
    ///
    /// It is called after the work, so that a run that fails changes nothing.
    pub fn restamp_fresh_stages(&mut self) -> Result<()> {
        if self.mode == RunMode::DryRun {
            return Ok(());
        }

        for stage in &self.fresh_stages {
            if let Some(record) = self.folder.read_record(stage.name()) {
                let restamped = self.folder.restamp(stage.name(), record)?;
                self.current_files.extend(restamped.outputs);
            }
        }
        Ok(())
    }

    /// Decides what becomes of a stage, and carries that out. The report is not yet timed.
    fn update(&mut self, stage: Stage, request: StageRequest) -> Result<StageReport> {
        let inputs = self.external_inputs(stage);
        let settings = &self.config.settings;
        let origin = Origin::new(settings, &stage.setting_keys(settings), &inputs.files);
        let record = self.folder.read_record(stage.name());

        let Some(reason) = self.reason_to_run(request, record.as_ref(), &origin) else {
            return Ok(self.adopt_fresh_stage(stage, request, record));
        };

        if matches!(request, StageRequest::Skip | StageRequest::NotNeeded) {
            if request == StageRequest::Skip && stage.is_foundation() {
                self.adopt_stale_stage(stage, record, &reason)?;
            }
            let reason = format!("not asked for; stale: {reason}");
            return Ok(untimed_report(stage, Status::Skipped, reason));
        }

        if self.mode == RunMode::DryRun {
            if self.stale_foundation.is_none() && stage.is_foundation() {
                self.stale_foundation = Some(stage);
            }
            return Ok(untimed_report(stage, Status::Stale, reason));
        }

        self.say(&format!("{}: running ({reason})", stage.name()));
        let log_cache = match (stage, request, record) {
            (Stage::Ingest, StageRequest::Update, Some(record)) => self.log_cache(&record, &origin),
            _ => None,
        };
        let detail = self.run_stage(stage, origin, inputs, log_cache)?;

        Ok(StageReport {
            detail: Some(detail),
            ..untimed_report(stage, Status::Ran, reason)
        })
    }

    /// Looks at the files outside the derived folder that a stage depends on.
    fn external_inputs(&self, stage: Stage) -> ExternalInputs {
        let mut inputs = ExternalInputs::default();
        match stage {
            Stage::Ingest => {
                inputs.listing = InputListing::from_config(&self.config);
                inputs.files = inputs.listing.pin(&self.config);
            }
            Stage::Validate => {
                let forecasts = forecast::NamedForecasts::read(&self.config);
                inputs.files = forecasts.as_stage_inputs();
                inputs.forecasts = Some(forecasts);
            }
            Stage::Policy | Stage::Learn => inputs.files = self.given_paths.files.clone(),
            Stage::Regionize | Stage::Calibrate | Stage::Simulate | Stage::Report => {}
        }
        inputs
    }

    /// Why a stage has to run, in words for the user. `None` if it is up to date.
    fn reason_to_run(
        &self,
        request: StageRequest,
        record: Option<&TaskRecord>,
        origin: &Origin,
    ) -> Option<String> {
        if request == StageRequest::Force {
            return Some("forced".into());
        }
        let Some(record) = record else {
            return Some("no earlier result".into());
        };
        if let Some(earlier) = self.stale_foundation {
            return Some(format!("comes after {}, which is stale", earlier.name()));
        }

        record.staleness(origin, &self.current_files, &self.config.out)
    }

    /// Takes up the tables of a stage that is up to date, whether or not it was asked for.
    fn adopt_fresh_stage(
        &mut self,
        stage: Stage,
        request: StageRequest,
        record: Option<TaskRecord>,
    ) -> StageReport {
        if let Some(record) = record {
            self.adopt(record);
        }
        self.fresh_stages.push(stage);

        if request == StageRequest::Update {
            untimed_report(stage, Status::Fresh, "up to date".into())
        } else {
            untimed_report(stage, Status::Skipped, "not asked for; up to date".into())
        }
    }

    /// Takes up the old tables of a skipped stage, with a warning. They must at least be whole.
    fn adopt_stale_stage(
        &mut self,
        stage: Stage,
        record: Option<TaskRecord>,
        reason: &str,
    ) -> Result<()> {
        let name = stage.name();
        let Some(record) = record.filter(|record| record.is_intact(&self.config.out)) else {
            let cause = "later stages need its tables, and there are no whole ones";
            return Err(Problem::new(format!("--skip {name}"), cause).into());
        };

        self.adopt(record);
        self.say(&format!(
            "warning: building on the stale tables of {name} ({reason})"
        ));
        Ok(())
    }

    /// The earlier result of `ingest`, from which it can take the logs that did not change. That
    /// must be whole, with nobody taken out, and written by this same program.
    fn log_cache(&self, earlier: &TaskRecord, origin: &Origin) -> Option<Store> {
        let out = &self.config.out;
        let is_reusable = earlier.origin.program == origin.program
            && !earlier.lost_participant
            && earlier.is_intact(out);
        is_reusable.then(|| Store::open(out))
    }

    /// Runs a stage and takes up its tables. Returns the line in which it says what it did.
    fn run_stage(
        &mut self,
        stage: Stage,
        origin: Origin,
        inputs: ExternalInputs,
        log_cache: Option<Store>,
    ) -> Result<String> {
        let people_before = (stage == Stage::Ingest).then(|| people_in(&self.config.out));

        let (detail, record) = self.run_task(stage.name(), origin, |store| {
            self.call_stage(stage, inputs, log_cache.as_ref(), store)
        })?;
        self.adopt(record);

        if let Some(people_before) = people_before {
            self.point_to_forget(&people_before);
        }

        // Learning is long and may be interrupted, so the scripted policies do not wait for it.
        if stage == Stage::Policy {
            self.merge_policies()?;
        }
        Ok(detail)
    }

    /// Says how to erase those of `people_before` who are no longer in the study.
    ///
    /// This is no notice of the stage, whose tables must equal those of a run from nothing.
    fn point_to_forget(&self, people_before: &BTreeSet<String>) {
        let people_now = people_in(&self.config.out);
        let gone: Vec<&String> = people_before.difference(&people_now).collect();
        let Some(first) = gone.first() else {
            return;
        };

        self.say(&format!(
            "note: no longer in the study, but still in the history and in older tables: {}. \
             If consent was withdrawn, run `pipeline forget {first}`, and likewise for any other",
            list_first_few(&gone)
        ));
    }

    /// Calls the module that does a stage's work.
    fn call_stage(
        &self,
        stage: Stage,
        inputs: ExternalInputs,
        log_cache: Option<&Store>,
        store: &Store,
    ) -> Result<String> {
        let config = &self.config;
        match stage {
            Stage::Ingest => ingest::run(config, inputs.listing, &inputs.files, log_cache, store),
            Stage::Regionize => regionize::run(config, store),
            Stage::Calibrate => calibrate::run(config, store),
            Stage::Simulate => simulation::run(config, None, store),
            Stage::Validate => {
                if let Some(forecasts) = &inputs.forecasts {
                    forecasts.score(config, store)?;
                }
                validate::run(config, store)
            }
            Stage::Policy => {
                let surrogate = self.given_paths.load_surrogate(config, store)?;
                policy::run(config, surrogate, &self.refits, store)
            }
            Stage::Learn => {
                let surrogate = self.given_paths.load_surrogate(config, store)?;
                let checkpoint = self.folder.checkpoint(stage.name());
                policy::learn::run(config, surrogate, &self.refits, store, &checkpoint)
            }
            Stage::Report => report::run(config, &Stage::names_before_report(), store),
        }
    }

    /// Refuses settings that name a region which the ingested building does not have.
    fn check_settings_against_building(&self) -> Result<()> {
        if !self.current_files.contains_key(&REGIONS.file()) {
            return Ok(());
        }

        let building = building_from_rows(&self.store().read(&REGIONS)?);
        let problems = check_region_ids(&building, &self.config.settings);
        if !problems.is_empty() {
            return Err(Error::Input(problems));
        }
        Ok(())
    }
}

/// A report without detail, whose time is still to be filled in.
fn untimed_report(stage: Stage, status: Status, reason: String) -> StageReport {
    StageReport {
        name: stage,
        status,
        reason,
        detail: None,
        seconds: 0.0,
    }
}
