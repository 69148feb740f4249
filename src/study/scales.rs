//! Fills in the settings that were left to the data.

use crate::config::Config;
use crate::error::Result;
use crate::tables::{SCALES, ScaleRow, Store};
use crate::vocabulary::Scale;

pub fn with_scales(config: &Config, rows: &[ScaleRow]) -> Config {
    let mut filled = config.clone();
    for row in rows
        .iter()
        .filter(|row| config.settings.measured.contains(&row.setting))
    {
        // The table's speeds are in the logs' units and the settings' in those of `crossing_scale`, which comes before them.
        let is_speed = matches!(row.setting, Scale::TopSpeed | Scale::RobotSpeed);
        let factor = if is_speed {
            filled.settings.episode.crossing_scale / filled.settings.building.cell_size
        } else {
            1.0
        };
        filled.settings.set_scale(row.setting, factor * row.value);
    }
    filled
}

pub fn load_scales(config: &Config, store: &Store) -> Result<Config> {
    Ok(with_scales(config, &store.read_if_any(&SCALES)?))
}
