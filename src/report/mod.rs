//! r
use crate::{config::Config, error::Result, tables::*};
pub fn run(_: &Config, _: &[&str], _: &Store) -> Result<String> { Ok(String::new()) }
pub fn headlines(_: &Config, _: &Store) -> Result<Vec<String>> { Ok(vec![]) }
pub fn selection_figure(_: &Config, _: &Store) -> Result<Vec<(String, Vec<u8>)>> { Ok(vec![]) }
