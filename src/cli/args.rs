//! The command line's grammar. Clap prints the doc comments of commands and flags as their help.

use std::net::IpAddr;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::config::Mobility;
use crate::runner::Stage;
use crate::simulate::Shard;
use crate::tables::{Format, Query};

/// Calibrates a simulator on a VR study's logs, shows how far it can be trusted, and evaluates
/// protective robot policies.
#[derive(Debug, Parser)]
#[command(
    name = "pipeline",
    version,
    after_help = "Example:\n  pipeline init demo && cd demo && pipeline run"
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,

    #[command(flatten)]
    pub common: CommonFlags,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Options of every command")]
pub struct CommonFlags {
    /// The settings file
    #[arg(
        short,
        long,
        global = true,
        value_name = "FILE",
        default_value = "pipeline.yaml"
    )]
    pub config: PathBuf,

    /// The root of the inputs, in place of the `data` setting
    #[arg(long, global = true, value_name = "DIR")]
    pub data: Option<PathBuf>,

    /// The derived folder, in place of the `out` setting
    #[arg(long, global = true, value_name = "DIR")]
    pub out: Option<PathBuf>,

    /// Any setting, by its dotted key; may be repeated
    #[arg(long, global = true, value_name = "KEY=VALUE")]
    pub set: Vec<String>,

    /// The seed of all random numbers, in place of the `seed` setting
    #[arg(long, global = true, value_name = "N")]
    pub seed: Option<u64>,

    /// Threads to use; the results are the same with any number [default: all cores]
    #[arg(long, global = true, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,

    /// No progress or warnings on stderr; the report still lists the warnings
    #[arg(short, long, global = true)]
    pub quiet: bool,
}

#[derive(Debug, Args)]
pub struct ForceFlag {
    /// Run even if up to date
    #[arg(long)]
    pub force: bool,
}

#[derive(Debug, Args)]
pub struct MobilityFlag {
    /// For a policy that the table has with both [default: multi]
    #[arg(long, value_name = "single|multi", value_parser = parse_mobility)]
    pub mobility: Option<Mobility>,
}

fn parse_mobility(word: &str) -> Result<Mobility, &'static str> {
    Mobility::named(word).ok_or("expected `single` or `multi`")
}

#[derive(Debug, Args)]
pub struct RunFlags {
    #[command(flatten)]
    pub force: ForceFlag,

    /// Only say what would run, and why
    #[arg(long)]
    pub dry_run: bool,

    /// Stop after this stage
    #[arg(long, value_name = "STAGE")]
    pub until: Option<Stage>,

    /// Leave this stage as it is; may be repeated
    #[arg(long, value_name = "STAGE", value_delimiter = ',')]
    pub skip: Vec<Stage>,
}

#[derive(Debug, Args)]
pub struct ShowFlags {
    /// Its name, such as events, validation or policies
    pub table: String,

    /// How to print it
    #[arg(long, value_enum, default_value_t = Format::Table)]
    pub format: Format,

    #[command(flatten)]
    pub query: Query,
}

#[derive(Debug, Args)]
pub struct ForecastFlags {
    /// Its name, and that of its files
    pub name: String,

    /// A policy of the `policies` table
    #[arg(long)]
    pub policy: String,

    #[command(flatten)]
    pub mobility: MobilityFlag,

    /// The policy that the controls will meet; `none` is no robots
    #[arg(long, value_name = "POLICY", default_value = "none")]
    pub against: String,

    /// The mobility of that policy, if it has both
    #[arg(long, value_name = "single|multi", value_parser = parse_mobility)]
    pub against_mobility: Option<Mobility>,

    /// How many will meet the policy
    #[arg(long, value_name = "N")]
    pub participants: usize,

    /// How many will be randomised to be controls [default: as many]
    #[arg(long, value_name = "N")]
    pub controls: Option<usize>,
}

#[derive(Debug, Args)]
pub struct RehearseFlags {
    /// Where to write the logs
    pub folder: PathBuf,

    /// How many
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub participants: u16,

    /// The server's port on this machine; without it there are no robots, as for a control
    /// cohort
    #[arg(long, value_name = "N")]
    pub port: Option<u16>,
}

#[derive(Debug, Args)]
pub struct ServeFlags {
    /// A policy of the `policies` table, or with --forecast the policy of one of its arms
    #[arg(long, required_unless_present = "forecast")]
    pub policy: Option<String>,

    #[command(flatten)]
    pub mobility: MobilityFlag,

    /// The forecast whose frozen policy to run
    #[arg(long, value_name = "NAME", conflicts_with = "mobility")]
    pub forecast: Option<String>,

    /// The port; 0 takes a free one
    #[arg(long, value_name = "N", default_value_t = 7420)]
    pub port: u16,

    /// The address to listen on. Anyone who can reach it can send frames
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1")]
    pub host: IpAddr,

    /// Where to record each request and answer [default: trials/TIME.jsonl beside the settings]
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Write a demo study with synthetic logs, or draft the settings for your own files
    #[command(after_help = "Example:\n  \
        pipeline init demo\n  \
        pipeline init mine --from /mnt/study")]
    Init {
        /// Where to write it
        #[arg(default_value = ".")]
        dir: PathBuf,
        /// Look at the logs and the plan in this folder, and draft settings for them
        #[arg(long, value_name = "FOLDER")]
        from: Option<PathBuf>,
    },

    /// Bring every stage up to date
    #[command(after_help = "Example:\n  \
        pipeline run -c studies/annsim26.yaml --data ../vr-shooter-des/data --skip learn")]
    Run(RunFlags),

    /// Read and check the logs and the building
    #[command(after_help = "Example:\n  pipeline ingest --data /mnt/study")]
    Ingest(ForceFlag),

    /// Cut frames into visits, with robot influence
    #[command(after_help = "Example:\n  pipeline regionize --set influence.window_s=30")]
    Regionize(ForceFlag),

    /// Fit the outcome models, the robot effects and the transition models
    #[command(after_help = "Example:\n  pipeline calibrate && pipeline show effects")]
    Calibrate(ForceFlag),

    /// Generate whole episodes
    #[command(after_help = "Example:\n  \
        pipeline simulate --set simulate.episodes=1000000 --shard 3/8")]
    Simulate {
        #[command(flatten)]
        force: ForceFlag,
        /// Write only part I of N, into OUT/shards; I may run from 1 to N or from 0 to N-1
        #[arg(long, value_name = "I/N")]
        shard: Option<Shard>,
    },

    /// Cross-validate the models, score them, and run the placebo test and the backtests
    #[command(after_help = "Example:\n  pipeline validate && pipeline show validation")]
    Validate(ForceFlag),

    /// Evaluate and search robot policies
    #[command(after_help = "Example:\n  \
        pipeline policy --set robots.delay_s=10 && pipeline show policies")]
    Policy(ForceFlag),

    /// Learn a robot policy by Double DQN; resumes after an interruption
    #[command(after_help = "Example:\n  \
        pipeline learn --set learn.model=rate --set learn.reward=victims")]
    Learn(ForceFlag),

    /// Write the report from the tables that are up to date
    #[command(after_help = "Example:\n  pipeline report --set title='Spring cohort'")]
    Report(ForceFlag),

    /// Read the inputs and list every problem, writing no table
    #[command(after_help = "Example:\n  \
        pipeline check -c my-study.yaml --plot tracks.png")]
    Check {
        /// Draw the tracks over the plan, as PNG or SVG, even if the check fails
        #[arg(long, value_name = "FILE")]
        plot: Option<PathBuf>,
    },

    /// Say what is stale, and why
    #[command(after_help = "Example:\n  pipeline status --json")]
    Status {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },

    /// Print a table, or some of its rows and columns, or a summary by group
    #[command(after_help = "Example:\n  \
        pipeline show policies --where model=rate --sort change_pct\n  \
        pipeline show episodes --by cohort --columns shots,victims\n  \
        pipeline show policies --format csv > policies.csv")]
    Show(ShowFlags),

    /// Compare two calibrations: logs, moments, effects and the ranking of policies
    #[command(after_help = "Example:\n  pipeline diff 1 3")]
    Diff {
        /// A number from OUT/history, or a derived folder [default: the one before the latest]
        from: Option<String>,
        /// The same [default: the latest]
        to: Option<String>,
    },

    /// Take a participant who withdrew consent out of the derived folder and its history
    #[command(after_help = "Example:\n  pipeline forget spring/P07")]
    Forget {
        /// Who, with all their trials
        #[arg(value_name = "COHORT/PARTICIPANT")]
        person: String,
    },

    /// Freeze what a planned cohort should show under a policy
    #[command(after_help = "Example:\n  \
        pipeline forecast spring --policy race --participants 30\n  \
        pipeline forecast autumn --policy bold-chase --against follow --participants 30")]
    Forecast(ForecastFlags),

    /// Drive the robots of a VR scene over UDP; not for real robots or real emergencies
    #[command(after_help = "Example:\n  pipeline serve --forecast spring --port 7420")]
    Serve(ServeFlags),

    /// Play a synthetic VR scene of the demo study against `serve`, and write its logs
    #[command(after_help = "Example:\n  \
        pipeline rehearse data/raw/logs/trial --participants 30 --port 7420")]
    Rehearse(RehearseFlags),

    /// Choose the network's features by greedy forward selection; resumes after an interruption
    #[command(after_help = "Example:\n  \
        pipeline select-features --set select_features.max_features=6")]
    SelectFeatures,

    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  \
        pipeline completions bash > ~/.local/share/bash-completion/completions/pipeline")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}
