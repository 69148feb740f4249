//! The commands around a trial in VR.

use crate::config::{Config, Mobility};
use crate::error::Result;
use crate::forecast::Plan;
use crate::runner::Ready;
use crate::{policy, report};

pub fn forecast(config: &Config, plan: &Plan, policy: &str, mobility: Option<Mobility>) -> Result<String> {
    plan.files(config)?;
    let ready = Ready::new(config, Some(policy))?;
    let (forecast, [json, page]) =
        ready.forecast(config, plan, &policy::named(policy, mobility, &ready.surrogate, &ready.store)?)?;
    let mut text =
        report::forecast::summary(&forecast) + if forecast.synthetic { " The data are synthetic.\n" } else { "\n" };
    if !forecast.beyond_data.is_empty() {
        text += &format!("The policy goes beyond the data: {}.\n", forecast.beyond_data.join(", "));
    }
    Ok(text + &format!("\nForecast: {}\nPage: {}\nSeal: {}\n", json.display(), page.display(), forecast.seal))
}
