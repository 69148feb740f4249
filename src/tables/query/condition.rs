//! One `--where` condition, such as `model=rate` or `change_pct<-30`.

use polars::prelude::{
    BooleanChunked, ChunkCompareEq, ChunkCompareIneq, Column, DataFrame, DataType, PolarsResult,
};

use super::find_column;
use crate::text::{compose_accents, excerpt};

#[derive(Clone, Copy, PartialEq)]
enum Operator {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// Each spelling comes before any other that it begins with, so the first match is the right one.
const OPERATORS: [(&str, Operator); 7] = [
    ("==", Operator::Equal),
    ("!=", Operator::NotEqual),
    ("<=", Operator::AtMost),
    (">=", Operator::AtLeast),
    ("=", Operator::Equal),
    ("<", Operator::Less),
    (">", Operator::Greater),
];

/// A comparison of one column with one value.
pub struct Condition {
    column: String,
    operator: Operator,
    /// A column of one cell, which polars compares with every row. A null stands for no value.
    value: Column,
}

impl Condition {
    /// Reads `COLUMN OPERATOR VALUE`, with the value as the type that the column has in `table`.
    /// The first operator ends the column's name, so a value may hold any sign.
    pub fn parse(text: &str, table: &DataFrame) -> Result<Self, String> {
        const EXPECTED: &str = "expected a column, one of = != < <= > >=, and a value, all in \
            quotes, such as 'victims>=10'";

        let operator_start = text.find(['=', '!', '<', '>']).ok_or(EXPECTED)?;
        let (name, rest) = text.split_at(operator_start);
        let (spelling, operator) = OPERATORS
            .into_iter()
            .find(|(spelling, _)| rest.starts_with(spelling))
            .ok_or(EXPECTED)?;
        let value_text = without_quotes(rest[spelling.len()..].trim());

        let column = find_column(table, name)?;
        let value = parse_value(value_text, column)?;

        let asks_for_order = !matches!(operator, Operator::Equal | Operator::NotEqual);
        if asks_for_order && value_text.is_empty() {
            return Err(format!("has no value after `{spelling}`"));
        }

        Ok(Self {
            column: column.name().to_string(),
            operator,
            value,
        })
    }

    /// Whether each row meets the condition. A null equals only a null, and is neither less nor
    /// greater than anything.
    pub fn is_met(&self, table: &DataFrame) -> PolarsResult<BooleanChunked> {
        // A column of integers may be compared with a fraction.
        let cells = table.column(&self.column)?.cast(self.value.dtype())?;

        match self.operator {
            Operator::Equal => cells.equal_missing(&self.value),
            Operator::NotEqual => cells.not_equal_missing(&self.value),
            Operator::Less => cells.lt(&self.value),
            Operator::AtMost => cells.lt_eq(&self.value),
            Operator::Greater => cells.gt(&self.value),
            Operator::AtLeast => cells.gt_eq(&self.value),
        }
    }
}

/// The value as a column of one cell, of a type that `column` can be compared with.
fn parse_value(text: &str, column: &Column) -> Result<Column, String> {
    let name = column.name().clone();
    let mismatch = |kind: &str| format!("`{}` holds {kind}, not {}", column.name(), excerpt(text));

    match column.dtype() {
        // Names are stored with each accent joined to its letter, however they were typed.
        DataType::String => Ok(Column::new(name, [compose_accents(text)])),
        kind if text.is_empty() => Ok(Column::full_null(name, 1, kind)),
        DataType::Boolean => match text.to_lowercase().parse::<bool>() {
            Ok(flag) => Ok(Column::new(name, [flag])),
            Err(_) => Err(mismatch("true or false")),
        },
        // A double cannot hold every integer, and a region's id may be any.
        DataType::Int64 if let Ok(integer) = text.parse::<i64>() => {
            Ok(Column::new(name, [integer]))
        }
        // The docs and the report print a minus as `−`, and people paste from them.
        _ => match text.replace('−', "-").parse::<f64>() {
            Ok(number) if !number.is_nan() => Ok(Column::new(name, [number])),
            _ => Err(mismatch("numbers")),
        },
    }
}

/// Drops a pair of quotes around a value, as people who know SQL write them.
fn without_quotes(text: &str) -> &str {
    for quote in ['\'', '"'] {
        let inside = text.strip_prefix(quote);
        if let Some(inside) = inside.and_then(|rest| rest.strip_suffix(quote)) {
            return inside;
        }
    }
    text
}
