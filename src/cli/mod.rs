//! The `pipeline` command: results go to stdout, progress and warnings to stderr.
//!
//! [`args`] has the grammar. Each command is a thin layer on the library, and returns its text.

mod args;
mod check;
mod forget;
mod init;
mod print;
mod show;
mod side_by_side;
mod trial;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use args::{Cli, Command, CommonFlags, ForceFlag, RunFlags};
use clap::{CommandFactory, Parser};
pub use show::table_path;

use crate::config::{Config, Needs, expand_home};
use crate::error::{Error, Result};
use crate::history;
use crate::runner::{self, RunOptions, Stage};
use crate::simulate::Shard;
use crate::tables::FEATURE_RANKING;
use crate::text::shown_path;

const SUCCESS: u8 = 0;
const FAILURE: u8 = 1;
/// The exit code for bad usage, settings or input. Clap uses it too.
const BAD_INPUT: u8 = 2;

/// Runs the `pipeline` command on this process's arguments.
///
/// The exit code is 0 on success, 2 for bad usage, settings or input, and 1 otherwise.
pub fn run_command_line() -> ExitCode {
    run_arguments(std::env::args_os().collect()).into()
}

/// Runs the `pipeline` command and gives its exit code. The first argument is the program's name.
pub fn run_arguments(arguments: Vec<OsString>) -> u8 {
    let cli = Cli::parse_from(arguments);
    let mut output = io::BufWriter::new(io::stdout());

    let result = execute(cli, &mut output);
    let flushed = output.flush().map_err(stdout_error);

    match result.and(flushed) {
        Ok(()) => SUCCESS,
        // The reader has what it wanted, as with `| head`.
        Err(Error::Io { source, .. }) if source.kind() == io::ErrorKind::BrokenPipe => SUCCESS,
        Err(error) => {
            tell(&format!("error: {error}"));
            match error {
                Error::Input(_) => BAD_INPUT,
                _ => FAILURE,
            }
        }
    }
}

/// Writes a line to stderr. Unlike `eprintln!`, it does not panic if stderr is closed.
fn tell(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

fn stdout_error(source: io::Error) -> Error {
    Error::Io {
        path: "stdout".into(),
        source,
    }
}

fn execute(cli: Cli, output: &mut impl Write) -> Result<()> {
    let common = &cli.common;
    if let Some(threads) = common.threads {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads.into())
            .build_global()
            .map_err(Error::other)?;
    }

    let text = match cli.command {
        Command::Init { dir, from } => match from {
            None => init::demo(&expand_home(&dir))?,
            Some(from) => init::draft(&expand_home(&dir), &expand_home(&from))?,
        },

        Command::Run(flags) => run_all(common, flags)?,
        Command::Ingest(force) => run_stage(common, Stage::Ingest, force)?,
        Command::Regionize(force) => run_stage(common, Stage::Regionize, force)?,
        Command::Calibrate(force) => run_stage(common, Stage::Calibrate, force)?,
        Command::Simulate { force, shard } => match shard {
            None => run_stage(common, Stage::Simulate, force)?,
            Some(shard) => simulate_shard(common, shard)?,
        },
        Command::Validate(force) => run_stage(common, Stage::Validate, force)?,
        Command::Policy(force) => run_stage(common, Stage::Policy, force)?,
        Command::Learn(force) => run_stage(common, Stage::Learn, force)?,
        Command::Report(force) => run_stage(common, Stage::Report, force)?,
        Command::SelectFeatures => select_features(common, output)?,

        Command::Check { plot } => {
            let plot = plot.as_deref().map(expand_home);
            check::check(&common.load()?, plot.as_deref())?
        }
        Command::Status { json } => status(common, json)?,
        Command::Show(flags) => return show::show(&common.out_folder()?, &flags, output),
        Command::Diff { from, to } => {
            let changes = history::diff(&common.out_folder()?, from.as_deref(), to.as_deref())?;
            print::changes(&changes)
        }
        Command::Forget { person } => forget::forget(&common.load()?, &person)?,

        Command::Forecast(flags) => trial::forecast(&common.load()?, &flags)?,
        Command::Serve(flags) => {
            let needs = match flags.forecast {
                Some(_) => Needs::Building,
                None => Needs::Study,
            };
            return trial::serve(&common.load_needing(needs)?, &flags, output);
        }
        Command::Rehearse(flags) => trial::rehearse(&common.load()?, &flags)?,

        Command::Completions { shell } => completions(shell),
    };

    output.write_all(text.as_bytes()).map_err(stdout_error)
}

fn run_all(common: &CommonFlags, flags: RunFlags) -> Result<String> {
    let config = common.load()?;
    let options = RunOptions {
        force: flags.force.force,
        dry_run: flags.dry_run,
        until: flags.until,
        skip: flags.skip,
    };

    let outcome = runner::run_all(&config, &options)?;
    print::run_summary(&config, &outcome)
}

fn run_stage(common: &CommonFlags, stage: Stage, flag: ForceFlag) -> Result<String> {
    let config = common.load()?;
    let outcome = runner::run_stage(&config, stage, flag.force)?;
    print::run_summary(&config, &outcome)
}

fn simulate_shard(common: &CommonFlags, shard: Shard) -> Result<String> {
    let config = common.load()?;
    let written = runner::simulate_shard(&config, shard)?;

    let files = config.out.join(shard.file("simulated_*"));
    Ok(format!("Wrote {written} to {}\n", shown_path(&files)))
}

fn select_features(common: &CommonFlags, output: &mut impl Write) -> Result<String> {
    let config = common.load()?;
    let detail = runner::select_features(&config)?;
    show::show_whole(&config.out, FEATURE_RANKING.name, output)?;

    let figure = config.out.join("feature_selection.svg");
    Ok(format!(
        "Feature selection: {detail}. Figure: {}\n",
        shown_path(&figure)
    ))
}

fn status(common: &CommonFlags, as_json: bool) -> Result<String> {
    let options = RunOptions {
        dry_run: true,
        ..RunOptions::default()
    };
    let stages = runner::run(&common.load()?, &options)?;

    if as_json {
        Ok(format!("{:#}\n", serde_json::json!({ "stages": stages })))
    } else {
        Ok(print::stages(&stages))
    }
}

fn completions(shell: clap_complete::Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "pipeline", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

impl CommonFlags {
    /// Reads the settings file, and lets these flags override it.
    fn load(&self) -> Result<Config> {
        self.load_needing(Needs::Study)
    }

    fn load_needing(&self, needs: Needs) -> Result<Config> {
        let seed = self.seed.map(|seed| format!("seed={seed}"));
        let mut overrides: Vec<&str> = self.set.iter().map(String::as_str).collect();
        overrides.extend(seed.as_deref());

        let mut config = Config::load_needing(&expand_home(&self.config), &overrides, needs)?;
        if let Some(data) = &self.data {
            config.data_root = expand_home(data);
        }
        if let Some(out) = &self.out {
            config.out = expand_home(out);
        }
        config.quiet = self.quiet;
        Ok(config)
    }

    /// The derived folder. No settings file is needed if `--out` says where it is.
    fn out_folder(&self) -> Result<PathBuf> {
        match &self.out {
            Some(out) => Ok(expand_home(out)),
            None => Ok(self.load()?.out),
        }
    }
}
