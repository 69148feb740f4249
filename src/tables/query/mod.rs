//! The rows and columns of a table that a user asks `pipeline show` for.
//!
//! Polars does the work, in this order: keep the rows that meet every condition, sum them up by
//! group, sort, and choose columns. So a table can be filtered or sorted by a column that is not
//! shown.

mod condition;
#[cfg(test)]
mod tests;

use condition::Condition;
use polars::prelude::{Column, DataFrame, DataType, PolarsResult, SortMultipleOptions};

use super::Groups;
use crate::error::{Problem, did_you_mean};
use crate::text::joined;

/// A query as the user typed it, flag by flag. An empty one asks for the whole table.
#[derive(Debug, Clone, Default, clap::Args)]
pub struct Query {
    /// Only these columns, in this order
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub columns: Vec<String>,

    /// Only rows such as 'model=rate' or 'change_pct<-30'; also != <= > >=; may be repeated
    #[arg(long = "where", value_name = "CONDITION")]
    pub conditions: Vec<String>,

    /// Sort by these columns; a minus before a name puts the greatest first
    #[arg(long, value_name = "A,-B", value_delimiter = ',')]
    #[arg(allow_hyphen_values = true)]
    pub sort: Vec<String>,

    /// One row for each value of these columns, with its count `n` and each number's mean and SD
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub by: Vec<String>,
}

/// A query that has been checked against a table's columns, and can be run on its rows.
pub struct CheckedQuery {
    conditions: Vec<Condition>,
    by: Vec<String>,
    sort: Vec<SortKey>,
    /// The columns of the result, in order.
    shown: Vec<String>,
}

struct SortKey {
    column: String,
    descending: bool,
}

impl Query {
    /// Checks every name and value against the columns of `table`, which needs no rows.
    pub fn check(&self, table: &DataFrame) -> Result<CheckedQuery, Problem> {
        let mut conditions = Vec::new();
        for text in &self.conditions {
            let condition = Condition::parse(text, table);
            conditions.push(condition.map_err(|cause| flag_problem("--where", text, cause))?);
        }

        let mut by = Vec::new();
        for name in &self.by {
            let column = find_column(table, name);
            let column = column.map_err(|cause| flag_problem("--by", name, cause))?;
            push_once(&mut by, column.name());
        }

        // `--sort` and `--columns` name the columns of the summary, if there is one.
        let summary = summarise(table, &by)
            .map_err(|error| flag_problem("--by", &by.join(","), error.to_string()))?;
        let result_columns = |flag: &str, name: &str| {
            columns_in_summary(name, table, &summary)
                .map_err(|cause| flag_problem(flag, name, cause))
        };

        let mut sort = Vec::new();
        for key in &self.sort {
            let without_minus = key.trim().strip_prefix('-');
            let mut columns = result_columns("--sort", without_minus.unwrap_or(key))?;
            sort.push(SortKey {
                // A number that was summed up is sorted by its mean, which comes first.
                column: columns.swap_remove(0),
                descending: without_minus.is_some(),
            });
        }

        let mut shown = column_names(&summary);
        if !self.columns.is_empty() {
            // A summary makes no sense without its keys and its count.
            let always_shown = if by.is_empty() { 0 } else { by.len() + 1 };
            shown.truncate(always_shown);
            for name in &self.columns {
                for column in result_columns("--columns", name)? {
                    push_once(&mut shown, &column);
                }
            }
        }

        Ok(CheckedQuery {
            conditions,
            by,
            sort,
            shown,
        })
    }
}

impl CheckedQuery {
    /// Whether [`Self::arrange`] must be given all rows at once. If not, a table of any size can be
    /// handled a piece at a time.
    pub fn needs_all_rows(&self) -> bool {
        !self.by.is_empty() || !self.sort.is_empty()
    }

    /// The rows that meet every condition.
    pub fn filter(&self, mut table: DataFrame) -> PolarsResult<DataFrame> {
        for condition in &self.conditions {
            table = table.filter(&condition.is_met(&table)?)?;
        }
        Ok(table)
    }

    /// Sums up, sorts, and chooses the columns. Rows that tie keep their order, and nulls go last.
    pub fn arrange(&self, table: &DataFrame) -> PolarsResult<DataFrame> {
        let mut result = summarise(table, &self.by)?;

        if !self.sort.is_empty() {
            let options = SortMultipleOptions::default()
                .with_order_descending_multi(self.sort.iter().map(|key| key.descending))
                .with_nulls_last(true)
                .with_maintain_order(true);
            result = result.sort(self.sort.iter().map(|key| &key.column), options)?;
        }

        result.select(&self.shown)
    }
}

/// A row for each group: its keys, its count, and the mean and SD of each column that is not text.
/// Without any keys, the table is left as it is.
fn summarise(table: &DataFrame, keys: &[String]) -> PolarsResult<DataFrame> {
    if keys.is_empty() {
        return Ok(table.clone());
    }

    let groups = Groups::new(table, keys)?;
    let mut summary = groups.keys()?;

    // Some tables have a column `n` of their own, and it may be a key.
    let n_is_taken = keys.iter().any(|key| key == "n");
    let count_name = if n_is_taken { "n_rows" } else { "n" };
    let counts: Vec<i64> = groups.count().into_iter().map(|n| n as i64).collect();
    summary.with_column(Column::new(count_name.into(), counts))?;

    for column in table.columns() {
        let name = column.name().as_str();
        if column.dtype() == &DataType::String || keys.iter().any(|key| key == name) {
            continue;
        }

        let [mean_name, sd_name] = summary_names(name);
        summary.with_column(numbers_or_nulls(&mean_name, groups.mean(name)?))?;
        summary.with_column(numbers_or_nulls(&sd_name, groups.sd(name)?))?;
    }
    Ok(summary)
}

/// The names under which a summary has a column's mean and SD.
fn summary_names(column: &str) -> [String; 2] {
    [format!("{column}_mean"), format!("{column}_sd")]
}

/// A column in which NaN is null, as in every stored table.
fn numbers_or_nulls(name: &str, numbers: Vec<f64>) -> Column {
    let cells: Vec<Option<f64>> = numbers
        .into_iter()
        .map(|number| (!number.is_nan()).then_some(number))
        .collect();
    Column::new(name.into(), cells)
}

/// The columns of `summary` that `name` stands for: its own column of that name, or else the mean
/// and the SD of the table's.
fn columns_in_summary(
    name: &str,
    table: &DataFrame,
    summary: &DataFrame,
) -> Result<Vec<String>, String> {
    let name = name.trim();
    if summary.column(name).is_ok() {
        return Ok(vec![name.to_owned()]);
    }

    if find_column(table, name)?.dtype() == &DataType::String {
        return Err("is text, which has no mean; add it to `--by`, or leave it out".to_owned());
    }
    Ok(summary_names(name).to_vec())
}

/// The column of this name. The error gives the nearest name, and then all of them.
fn find_column<'a>(table: &'a DataFrame, name: &str) -> Result<&'a Column, String> {
    let name = name.trim();

    table.column(name).map_err(|_| {
        let names = column_names(table);
        let nearest = did_you_mean(name, names.iter().map(String::as_str));
        let all = joined(&names, ", ");
        format!("the table has no column `{name}`{nearest} It has {all}")
    })
}

fn column_names(table: &DataFrame) -> Vec<String> {
    let columns = table.columns().iter();
    columns.map(|column| column.name().to_string()).collect()
}

fn push_once(names: &mut Vec<String>, name: &str) {
    if !names.iter().any(|earlier| earlier == name) {
        names.push(name.to_owned());
    }
}

fn flag_problem(flag: &str, value: &str, cause: String) -> Problem {
    Problem::new(format!("{flag} {value}"), cause)
}
