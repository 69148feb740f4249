//! The commands around a trial in VR.

use std::io::Write;
use std::path::Path;

use super::args::Serve;
use crate::config::{Config, Mobility, at_home};
use crate::error::{Error, Result};
use crate::forecast::{Forecast, PlannedStudy};
use crate::runner::Lab;
use crate::serve::Service;
use crate::text::count;
use crate::{report, synth};

pub fn forecast(
    config: &Config,
    plan: &PlannedStudy,
    policy: &str,
    mobility: Option<Mobility>,
) -> Result<String> {
    plan.files(config)?;
    let (lab, contender) = Lab::with_policy(config, policy, mobility)?;
    let (forecast, [json, page]) = lab.forecast(plan, &contender)?;
    let mut text = report::forecast::summary(&forecast)
        + if forecast.synthetic {
            " The data are synthetic.\n"
        } else {
            "\n"
        };
    if !forecast.beyond_data.is_empty() {
        text += &format!(
            "The policy goes beyond the data: {}.\n",
            forecast.beyond_data.join(", ")
        );
    }
    Ok(text
        + &format!(
            "\nForecast: {}\nPage: {}\nSeal: {}\n",
            json.display(),
            page.display(),
            forecast.seal
        ))
}

pub fn serve(config: &Config, flags: &Serve, output: &mut impl Write) -> Result<()> {
    let service = match &flags.forecast {
        Some(name) => Service::of_forecast(config, &Forecast::read(config, name)?, None)?,
        None => Service::of_policy(
            config,
            flags.policy.as_deref().unwrap_or_default(),
            flags.mobility.mobility,
        )?,
    };
    service.serve(
        config,
        (flags.host, flags.port).into(),
        flags.record.as_deref().map(at_home).as_deref(),
        |address, record| {
            if !config.quiet {
                let _ = writeln!(
                    std::io::stderr(),
                    "For VR experiments only. Recording to {}; stop with Ctrl-C.",
                    record.display()
                );
            }
            writeln!(output, "listening on {address}")
                .and_then(|()| output.flush())
                .map_err(super::stdout_error)
        },
    )
}

pub fn rehearse(
    config: &Config,
    folder: &Path,
    participants: usize,
    port: Option<u16>,
) -> Result<String> {
    if !config.settings.synthetic {
        return Err(Error::setting(
            "synthetic",
            "is not true, and `rehearse` writes synthetic logs of the demo's building",
        ));
    }
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    let seconds = config.settings.episode.length_s;
    synth::rehearse(
        folder,
        participants,
        seconds,
        port,
        config.seed("rehearsal").child(&name),
    )?;
    Ok(format!(
        "Wrote {} to {}\n",
        count(participants, "synthetic log"),
        folder.display()
    ))
}
