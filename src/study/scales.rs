//! Fills in the settings that were left to the data.
//!
//! A scale is a setting in the logs' units, such as a cell's size or the top speed. `ingest`
//! measures the scales and stores them in a table. Later stages take from that table the ones that
//! the user did not set.

use crate::config::Config;
use crate::error::Result;
use crate::tables::{SCALES, ScaleRow, Store};
use crate::vocabulary::Scale;

/// A copy of `config` in which each scale that the user did not set has its value from `rows`.
pub fn with_scales(config: &Config, rows: &[ScaleRow]) -> Config {
    let mut filled = config.clone();
    let settings = &mut filled.settings;

    for row in rows {
        if !config.settings.measured.contains(&row.setting) {
            continue;
        }

        // The table's speeds are in the logs' units, and the settings' in those of
        // `crossing_scale`. The rows for that and for the cell size come before the speeds, so
        // both are already filled in.
        let is_speed = matches!(row.setting, Scale::TopSpeed | Scale::RobotSpeed);
        let factor = if is_speed {
            settings.episode.crossing_scale / settings.building.cell_size
        } else {
            1.0
        };
        settings.set_scale(row.setting, factor * row.value);
    }
    filled
}

/// A copy of `config` with the scales that `ingest` stored, if it stored any.
pub fn load_scales(config: &Config, store: &Store) -> Result<Config> {
    let rows = store.read_if_any(&SCALES)?;
    Ok(with_scales(config, &rows))
}
