//! One pass down the pipeline: decides what each stage needs, and runs those that are wanted and stale.

use std::sync::Arc;
use std::time::Instant;

use super::folder::{Access, Folder};
use super::open::GivenPaths;
use super::record::{Origin, Usable};
use super::shards::set_aside_others;
use super::{Stage, StageReport, Status};
use crate::config::{Config, check_region_ids};
use crate::error::{Error, Result};
use crate::ingest::Listing;
use crate::simulate::Shard;
use crate::study::{InputFiles, building_from_rows, load_scales};
use crate::tables::{LEARNED_POLICIES, POLICIES, REGIONS, SCRIPTED_POLICIES, Stamp, Store};
use crate::{calibrate, forecast, history, ingest, policy, regionize, report, simulate, validate};

/// What the caller wants of a stage.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Wish {
    /// Run it if it is stale.
    Update,
    Force,
    /// Leave it alone. Later stages use its tables if they are fresh.
    Leave,
    /// Leave it alone, and let later stages build on its tables even if they are stale.
    Skip,
}

const SELECT_FEATURES: &str = "select-features";

pub struct Pass<'a> {
    /// After `ingest`, with the scales that were left to the data.
    config: Arc<Config>,
    folder: Folder<'a>,
    /// Only says what would run.
    dry: bool,
    usable: Usable,
    /// The stages that were found up to date.
    fresh: Vec<Stage>,
    refits: Arc<policy::Refits>,
    paths: Arc<GivenPaths>,
    /// In a dry run: the first stage that would run and that others build on.
    waiting_for: Option<Stage>,
    /// Whether this pass recorded a new calibration or new policies.
    pub history_changed: bool,
}

impl<'a> Pass<'a> {
    pub fn open(config: &'a Config, access: Access, dry: bool) -> Result<Self> {
        Ok(Self {
            config: Arc::new(config.clone()),
            folder: Folder::open(config, access)?,
            dry,
            usable: Usable::new(),
            fresh: Vec::new(),
            refits: Arc::default(),
            paths: Arc::new(GivenPaths::read(config)),
            waiting_for: None,
            history_changed: false,
        })
    }

    pub fn every_stage(&mut self, wish: impl Fn(Stage) -> Wish) -> Result<Vec<StageReport>> {
        let mut reports = Vec::new();
        for stage in Stage::ALL {
            if stage == Stage::Report {
                self.restamp()?;
                self.gather()?;
            }
            reports.push(self.stage(stage, wish(stage))?);
        }
        Ok(reports)
    }

    /// Brings the fresh stages' footers up to date. It comes after the work, so that a run that fails changes nothing.
    pub fn restamp(&mut self) -> Result<()> {
        for stage in self.fresh.iter().filter(|_| !self.dry) {
            if let Some(record) = self.folder.record(stage.name()) {
                self.usable
                    .extend(self.folder.restamp(stage.name(), record)?.outputs);
            }
        }
        Ok(())
    }

    /// The derived folder as far as this pass found it whole and current.
    pub fn store(&self) -> Store {
        Store::new(
            &self.config.out,
            &self.config.out,
            Stamp::default(),
            self.usable.keys().cloned().collect(),
        )
    }

    /// A hash of those files, the settings and the given paths.
    pub fn version(&self) -> String {
        crate::tables::hash(
            format!(
                "{:?} {:?} {:?}",
                self.usable,
                self.config.settings.flattened(),
                self.paths.files.0
            )
            .as_bytes(),
        )
    }

    pub fn stage(&mut self, stage: Stage, wish: Wish) -> Result<StageReport> {
        let report = self.update(stage, wish)?;
        if stage == Stage::Ingest {
            self.config = Arc::new(load_scales(&self.config, &self.store())?);
        }
        // `ingest` checks these when it runs, but does not run again for them.
        if stage == Stage::Ingest
            && report.status != Status::Ran
            && !self.folder.is_only_looked_at()
            && self.usable.contains_key(&REGIONS.file())
        {
            let problems = check_region_ids(
                &building_from_rows(&self.store().read(&REGIONS)?),
                &self.config.settings,
            );
            if !problems.is_empty() {
                return Err(Error::Input(problems));
            }
        }
        Ok(report)
    }

    fn update(&mut self, stage: Stage, wish: Wish) -> Result<StageReport> {
        let config = &*self.config.clone();
        let name = stage.name();
        let started = Instant::now();
        let listing = (stage == Stage::Ingest).then(|| Listing::of(config));
        let forecasts = (stage == Stage::Validate).then(|| forecast::Named::read(config));
        let files = match (&listing, stage) {
            (Some(listing), _) => listing.pin(config),
            (_, Stage::Policy | Stage::Learn) => self.paths.files.clone(),
            _ => forecasts
                .as_ref()
                .map(forecast::Named::pinned)
                .unwrap_or_default(),
        };
        let origin = Origin::new(&config.settings, &stage.settings(&config.settings), &files);
        let record = self.folder.record(name);
        let staleness = match (&record, self.waiting_for) {
            _ if wish == Wish::Force => Some("forced".into()),
            (None, _) => Some("no earlier result".into()),
            (Some(_), Some(earlier)) => {
                Some(format!("comes after {}, which is stale", earlier.name()))
            }
            (Some(record), None) => record.staleness(&origin, &self.usable, &config.out),
        };
        let report = |status, reason: String, detail| StageReport {
            name: stage,
            status,
            reason,
            detail,
            seconds: started.elapsed().as_secs_f64(),
        };
        let Some(reason) = staleness else {
            self.usable
                .extend(record.into_iter().flat_map(|record| record.outputs));
            self.fresh.push(stage);
            let wanted = wish == Wish::Update;
            return Ok(if wanted {
                report(Status::Fresh, "up to date".into(), None)
            } else {
                report(Status::Skipped, "not asked for; up to date".into(), None)
            });
        };
        let intact =
            record.filter(|record| stage.is_foundation() && record.damage(&config.out).is_none());
        if wish == Wish::Skip && stage.is_foundation() {
            let unusable = || {
                Error::from(crate::error::Problem::new(
                    format!("--skip {name}"),
                    "later stages need its tables, and there are no whole ones",
                ))
            };
            self.usable.extend(intact.ok_or_else(unusable)?.outputs);
            self.say(format_args!(
                "warning: building on the stale tables of {name} ({reason})"
            ));
            return Ok(report(
                Status::Skipped,
                format!("not asked for; stale: {reason}"),
                None,
            ));
        }
        if matches!(wish, Wish::Skip | Wish::Leave) {
            return Ok(report(
                Status::Skipped,
                format!("not asked for; stale: {reason}"),
                None,
            ));
        }
        if self.dry {
            self.waiting_for = self.waiting_for.or(stage.is_foundation().then_some(stage));
            return Ok(report(Status::Stale, reason, None));
        }
        self.say(format_args!("{name}: running ({reason})"));
        let earlier = intact
            .filter(|record| wish != Wish::Force && record.origin.program == origin.program)
            .map(|_| Store::open(&config.out));
        let checkpoint = self.folder.checkpoint(name);
        let refits = self.refits.clone();
        let paths = self.paths.clone();
        let detail = self.perform(name, origin, |store| match stage {
            Stage::Ingest => ingest::run(
                config,
                listing.unwrap_or_default(),
                &files,
                earlier.as_ref(),
                store,
            ),
            Stage::Regionize => regionize::run(config, store),
            Stage::Calibrate => calibrate::run(config, store),
            Stage::Simulate => simulate::run(config, None, store),
            Stage::Validate => {
                forecasts
                    .iter()
                    .try_for_each(|forecasts| forecasts.score(config, store))?;
                validate::run(config, store)
            }
            Stage::Policy => policy::run(config, paths.surrogate(config, store)?, &refits, store),
            Stage::Learn => policy::learn::run(
                config,
                paths.surrogate(config, store)?,
                &refits,
                store,
                &checkpoint,
            ),
            Stage::Report => report::run(
                config,
                &Stage::ALL.map(Stage::name)[..Stage::Report as usize],
                store,
            ),
        })?;
        if stage == Stage::Policy {
            // Learning is long and may be interrupted; the scripted policies need not wait for it.
            self.merge_policies()?;
        }
        Ok(report(Status::Ran, reason, Some(detail)))
    }

    fn perform(
        &mut self,
        task: &str,
        origin: Origin,
        work: impl FnOnce(&Store) -> Result<String>,
    ) -> Result<String> {
        // The report repeats the warnings of the stages before it.
        let is_reported = Stage::ALL
            .iter()
            .any(|stage| *stage < Stage::Report && stage.name() == task);
        let with_notices = |store: &Store| {
            Ok((
                work(store)?,
                if is_reported {
                    store.save_notices(task)?
                } else {
                    store.notices()
                },
            ))
        };
        let ((detail, notices), record) =
            self.folder.perform(origin, &self.usable, with_notices)?;
        self.folder.commit(task, &record)?;
        self.usable.extend(record.outputs);
        notices
            .iter()
            .for_each(|notice| self.say(format_args!("{}: {}", notice.kind, notice.message)));
        Ok(detail)
    }

    /// Whether a task that is not a stage is fresh; if so its files become usable.
    fn is_fresh(&mut self, task: &str, origin: &Origin) -> bool {
        let fresh = self.folder.record(task).filter(|record| {
            record
                .staleness(origin, &self.usable, &self.config.out)
                .is_none()
        });
        fresh
            .map(|record| self.usable.extend(record.outputs))
            .is_some()
    }

    fn origin(&self, keys: &[&str]) -> Origin {
        Origin::new(&self.config.settings, keys, &InputFiles::default())
    }

    /// `policies` holds the rows of two stages, so neither owns it.
    fn merge_policies(&mut self) -> Result<()> {
        const TASK: &str = "policies";
        let origin = self.origin(&["seed"]);
        let parts = [SCRIPTED_POLICIES, LEARNED_POLICIES];
        if !parts
            .iter()
            .any(|part| self.usable.contains_key(&part.file()))
            || self.is_fresh(TASK, &origin)
            || self.dry
        {
            return Ok(());
        }
        let merge = |store: &Store| {
            let mut rows = parts
                .iter()
                .map(|part| store.read_if_any(part))
                .collect::<Result<Vec<_>>>()?
                .concat();
            rows.sort_by_key(|row| row.model);
            store.write(&POLICIES, &rows).map(|()| String::new())
        };
        self.perform(TASK, origin, merge).map(drop)
    }

    /// Brings together what the report needs from outside the stages.
    fn gather(&mut self) -> Result<()> {
        const TASK: &str = "history";
        self.merge_policies()?;
        self.is_fresh(SELECT_FEATURES, &self.selection_origin());
        let origin = self.origin(&[]);
        let out = &self.config.out.clone();
        let calibration = self
            .folder
            .record(Stage::Calibrate.name())
            .filter(|record| {
                record
                    .outputs
                    .keys()
                    .all(|file| self.usable.contains_key(file))
            });
        if let Some(calibration) =
            calibration.filter(|_| !self.is_fresh(TASK, &origin) && !self.dry)
        {
            let usable = self.usable.clone();
            self.perform(TASK, origin, |store| {
                history::archive(out, calibration.outputs.keys(), &usable, store)
                    .map(|()| String::new())
            })?;
            self.history_changed = true;
        }
        Ok(())
    }

    fn selection_origin(&self) -> Origin {
        self.origin(&["seed", "transitions.graphsage", "select_features"])
    }

    pub fn select_features(&mut self) -> Result<String> {
        let config = &*self.config.clone();
        let origin = self.selection_origin();
        let checkpoint = self.folder.checkpoint(SELECT_FEATURES);
        if self.is_fresh(SELECT_FEATURES, &origin) {
            return Ok("up to date".into());
        }
        self.perform(SELECT_FEATURES, origin, |store| {
            let detail = calibrate::transitions::selection::run(config, store, &checkpoint)?;
            report::write_selection_figure(config, store)?;
            Ok(detail)
        })
    }

    /// A shard keeps no record: its job runs once, and others may be writing beside it.
    pub fn simulate_shard(&self, shard: Shard) -> Result<String> {
        let origin = self.origin(&Stage::Simulate.settings(&self.config.settings));
        let work = |store: &Store| {
            let detail = simulate::run(&self.config, Some(shard), store)?;
            // The turn is held until this job's files are in place.
            let turn = self.folder.take_turn("publishing")?;
            let split = format!("{} parts of {}", shard.parts(), store.fingerprint());
            if let Some(aside) = set_aside_others(&self.config.out, &split)? {
                self.say(format_args!(
                    "warning: moved the parts of another split or run to {}",
                    aside.display()
                ));
            }
            Ok((detail, turn))
        };
        let ((detail, _turn), _) = self.folder.perform(origin, &self.usable, work)?;
        Ok(detail)
    }

    fn say(&self, line: std::fmt::Arguments) {
        use std::io::Write;
        if !self.config.quiet {
            // A closed stderr is no reason to stop the work.
            let _ = writeln!(std::io::stderr(), "{line}");
        }
    }
}
