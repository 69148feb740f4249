//! The `pipeline` command: results to stdout, progress and warnings to stderr, and an exit code.

mod args;
mod check;
mod init;
mod print;
mod trial;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use args::{Cli, Command, Common};
use clap::{CommandFactory, Parser};

use crate::config::{Config, at_home};
use crate::error::{Error, Problem, Result, suggestion};
use crate::forecast::PlannedStudy;
use crate::history;
use crate::runner::{self, RunOptions, Stage};
use crate::tables::{FEATURE_RANKING, Format, print_file};

/// The `pipeline` command, on this process's arguments. It gives 0 on success, 2 for bad usage, settings or input, and
/// 1 otherwise.
pub fn run_command_line() -> ExitCode {
    run_arguments(std::env::args_os().collect()).into()
}

/// The first is the program's name.
pub fn run_arguments(arguments: Vec<std::ffi::OsString>) -> u8 {
    let mut output = io::BufWriter::new(io::stdout());
    match execute(Cli::parse_from(arguments), &mut output)
        .and_then(|()| output.flush().map_err(stdout_error))
    {
        Ok(()) => 0,
        // The reader has what it wanted, as with `| head`.
        Err(Error::Io { source, .. }) if source.kind() == io::ErrorKind::BrokenPipe => 0,
        Err(error) => {
            let _ = output.flush();
            let _ = writeln!(io::stderr(), "error: {error}");
            if matches!(error, Error::Input(_)) {
                2
            } else {
                1
            }
        }
    }
}

fn stdout_error(source: io::Error) -> Error {
    Error::Io {
        path: "stdout".into(),
        source,
    }
}

fn execute(Cli { command, common }: Cli, output: &mut impl Write) -> Result<()> {
    if let Some(threads) = common.threads {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads.into())
            .build_global()
            .map_err(Error::other)?;
    }
    let stage = |stage: Stage, force: args::Force| {
        let config = common.load()?;
        print::outcome(&config, &runner::run_one(&config, stage, force.force)?)
    };
    let text = match command {
        Command::Init { dir, from: None } => init::demo(&at_home(&dir))?,
        Command::Init {
            dir,
            from: Some(from),
        } => init::draft(&at_home(&dir), &at_home(&from))?,
        Command::Run {
            force,
            dry_run,
            until,
            skip,
        } => {
            let config = common.load()?;
            print::outcome(
                &config,
                &runner::run_all(
                    &config,
                    &RunOptions {
                        force: force.force,
                        dry_run,
                        until,
                        skip,
                    },
                )?,
            )?
        }
        Command::Ingest(force) => stage(Stage::Ingest, force)?,
        Command::Regionize(force) => stage(Stage::Regionize, force)?,
        Command::Calibrate(force) => stage(Stage::Calibrate, force)?,
        Command::Simulate { force, shard: None } => stage(Stage::Simulate, force)?,
        Command::Simulate {
            shard: Some(shard), ..
        } => {
            let config = common.load()?;
            format!(
                "Wrote {} to {}\n",
                runner::simulate_shard(&config, shard)?,
                config.out.join(shard.file("simulated_*")).display()
            )
        }
        Command::Validate(force) => stage(Stage::Validate, force)?,
        Command::Policy(force) => stage(Stage::Policy, force)?,
        Command::Learn(force) => stage(Stage::Learn, force)?,
        Command::Report(force) => stage(Stage::Report, force)?,
        Command::Check { plot } => {
            check::check(&common.load()?, plot.as_deref().map(at_home).as_deref())?
        }
        Command::Status { json } => {
            let stages = runner::run(
                &common.load()?,
                &RunOptions {
                    dry_run: true,
                    ..RunOptions::default()
                },
            )?;
            if json {
                format!("{:#}\n", serde_json::json!({"stages": stages}))
            } else {
                print::stages(&stages)
            }
        }
        Command::Show { table, format } => {
            return show(&common.out_folder()?, &table, format, output);
        }
        Command::Diff { from, to } => print::changes(
            &history::diff(&common.out_folder()?, from.as_deref(), to.as_deref())?,
            true,
        ),
        Command::Forecast {
            name,
            policy,
            mobility,
            participants,
            controls,
        } => {
            let plan = PlannedStudy {
                name: &name,
                participants,
                controls: controls.unwrap_or(participants),
            };
            trial::forecast(&common.load()?, &plan, &policy, mobility.mobility)?
        }
        Command::Serve(flags) => return trial::serve(&common.load()?, &flags, output),
        Command::Rehearse {
            folder,
            participants,
            port,
        } => trial::rehearse(
            &common.load()?,
            &at_home(&folder),
            participants.into(),
            port,
        )?,
        Command::SelectFeatures => {
            let config = common.load()?;
            let detail = runner::select_features(&config)?;
            show(&config.out, FEATURE_RANKING.name, Format::Table, output)?;
            format!(
                "Feature selection: {detail}. Figure: {}\n",
                config.out.join("feature_selection.svg").display()
            )
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "pipeline", &mut script);
            String::from_utf8_lossy(&script).into_owned()
        }
    };
    output.write_all(text.as_bytes()).map_err(stdout_error)
}

impl Common {
    fn load(&self) -> Result<Config> {
        let seed = self.seed.map(|seed| format!("seed={seed}"));
        let config = Config::load(
            at_home(&self.config),
            &self
                .set
                .iter()
                .chain(&seed)
                .map(String::as_str)
                .collect::<Vec<_>>(),
        )?;
        Ok(Config {
            data_root: self
                .data
                .as_deref()
                .map(at_home)
                .unwrap_or(config.data_root),
            out: self.out.as_deref().map(at_home).unwrap_or(config.out),
            quiet: self.quiet,
            ..config
        })
    }

    /// Reading tables needs no settings if `--out` says where they are.
    fn out_folder(&self) -> Result<std::path::PathBuf> {
        self.out
            .as_deref()
            .map_or_else(|| Ok(self.load()?.out), |out| Ok(at_home(out)))
    }
}

fn show(folder: &Path, table: &str, format: Format, output: &mut impl Write) -> Result<()> {
    let path = table_path(folder, table)?;
    print_file(&path, format, output).map_err(Error::io(&path))
}

/// Fails with the names that there are.
pub fn table_path(folder: &Path, table: &str) -> Result<std::path::PathBuf> {
    let path = folder.join(format!("{}.parquet", table.trim_end_matches(".parquet")));
    if !path.is_file() {
        let files = std::fs::read_dir(folder).into_iter().flatten().flatten();
        let names = crate::study::distinct(files.filter_map(|file| {
            Some(
                file.file_name()
                    .to_str()?
                    .strip_suffix(".parquet")?
                    .to_owned(),
            )
        }));
        let cause = match &names[..] {
            [] => "has no tables yet; run `pipeline run`".to_owned(),
            _ => format!(
                "has no table `{table}`{} It has {}",
                suggestion(table, names.iter().map(String::as_str)),
                names.join(", ")
            ),
        };
        return Err(Problem::new(folder.display().to_string(), cause).into());
    }
    Ok(path)
}
