//! The commands around a trial in VR: `forecast` before it, `serve` during it, and `rehearse` to
//! practise both without participants.

use std::io::Write;
use std::net::SocketAddr;
use std::path::Path;

use super::args::{ForecastFlags, RehearseFlags, ServeFlags};
use super::{stdout_error, tell};
use crate::config::{Config, expand_home};
use crate::error::{Error, Result};
use crate::forecast::{Forecast, PlannedStudy};
use crate::runner::CalibratedStudy;
use crate::serve::Service;
use crate::text::{count, shown_path};
use crate::{report, synth};

/// Freezes a forecast, and says what it predicts and where its files are.
pub fn forecast(config: &Config, flags: &ForecastFlags) -> Result<String> {
    let planned = PlannedStudy {
        name: &flags.name,
        participants: flags.participants,
        controls: flags.controls.unwrap_or(flags.participants),
    };

    // A name that is taken is refused here, before the minutes of calibration and refits.
    planned.files(config)?;

    let (calibrated, policy) =
        CalibratedStudy::with_policy(config, &flags.policy, flags.mobility.mobility)?;
    let against = CalibratedStudy::policy_against(config, &flags.against, flags.against_mobility)?;
    let (forecast, [json, page]) = calibrated.forecast(&planned, &policy, against.as_ref())?;

    let mut text = report::forecast::summary(&forecast);
    if forecast.synthetic {
        text += " The data are synthetic.";
    }
    text += "\n";
    for arm in forecast.arms().filter(|arm| !arm.beyond_data.is_empty()) {
        let reasons = arm.beyond_data.join(", ");
        let subject = match forecast.against {
            Some(_) => format!("“{}”", arm.policy),
            None => "The policy".into(),
        };
        text += &format!("{subject} goes beyond the data: {reasons}.\n");
    }

    text += &format!("\nForecast: {}\n", shown_path(&json));
    text += &format!("Page: {}\n", shown_path(&page));
    text += &format!("Seal: {}\n", forecast.seal);
    Ok(text)
}

/// Answers a VR scene's frames with orders for its robots, until the program is stopped.
pub fn serve(config: &Config, flags: &ServeFlags, output: &mut impl Write) -> Result<()> {
    let service = match &flags.forecast {
        Some(name) => {
            let forecast = Forecast::read(config, name)?;
            let arm = forecast.arm_of(flags.policy.as_deref())?;
            Service::for_forecast(config, &forecast, arm, None)?
        }
        None => {
            // The grammar demands a policy when there is no forecast.
            let policy = flags.policy.as_deref().unwrap_or_default();
            Service::for_policy(config, policy, flags.mobility.mobility)?
        }
    };

    // A program that starts the server waits for the line on stdout, so it is flushed at once.
    let announce = |address: SocketAddr, record: &Path| {
        if !config.quiet {
            tell(&format!(
                "For VR experiments only. Recording to {}; stop with Ctrl-C.",
                shown_path(record)
            ));
        }
        writeln!(output, "listening on {address}").map_err(stdout_error)?;
        output.flush().map_err(stdout_error)
    };

    let address = SocketAddr::new(flags.host, flags.port);
    let record = flags.record.as_deref().map(expand_home);
    service.serve(config, address, record.as_deref(), announce)
}

/// Plays synthetic participants in the demo's building, and writes their logs.
pub fn rehearse(config: &Config, flags: &RehearseFlags) -> Result<String> {
    if !config.settings.synthetic {
        let cause = "is not true, and `rehearse` writes synthetic logs of the demo's building";
        return Err(Error::setting("synthetic", cause));
    }

    let folder = expand_home(&flags.folder);
    let participants = usize::from(flags.participants);
    let seconds = config.settings.episode.length_s;

    // Each folder gets other people, so that two rehearsed cohorts are independent.
    let folder_name = folder.file_name().unwrap_or_default().to_string_lossy();
    let seed = config.seed("rehearsal").child(&folder_name);
    synth::rehearse(&folder, participants, seconds, flags.port, seed)?;

    Ok(format!(
        "Wrote {} to {}\n",
        count(participants, "synthetic log"),
        shown_path(&folder)
    ))
}
