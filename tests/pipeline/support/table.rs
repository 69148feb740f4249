//! A table that the pipeline wrote, with ways to pick out rows and columns.

use serde_json::Value;

/// A table's rows, each a JSON object whose keys are the columns.
#[derive(Clone)]
pub struct Table(pub Vec<Value>);

impl Table {
    pub fn rows(&self) -> &[Value] {
        &self.0
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The rows whose cell in `column`, as text, is `value`.
    pub fn only(&self, column: &str, value: &str) -> Self {
        let rows = self.0.iter().filter(|row| as_text(&row[column]) == value);
        Self(rows.cloned().collect())
    }

    /// A column of any type as text, such as `race`, `3` or `true`.
    pub fn texts(&self, column: &str) -> Vec<String> {
        self.0.iter().map(|row| as_text(&row[column])).collect()
    }

    /// A column of numbers, with NaN for a cell that holds none.
    pub fn numbers(&self, column: &str) -> Vec<f64> {
        self.0
            .iter()
            .map(|row| row[column].as_f64().unwrap_or(f64::NAN))
            .collect()
    }

    pub fn mean(&self, column: &str) -> f64 {
        self.numbers(column).iter().sum::<f64>() / self.len() as f64
    }

    /// A number in the table's only row.
    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        assert_eq!(self.len(), 1);
        self.numbers(column)[0]
    }
}

fn as_text(cell: &Value) -> String {
    match cell {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
