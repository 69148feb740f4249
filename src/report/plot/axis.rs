//! A panel's axes, and how their ranges and ticks are chosen where none are given.

use crate::stats::range;

/// The share of the values' spread that a fitted axis adds at each end.
const PADDING: f64 = 0.04;
/// Differences below this are taken for rounding error.
const TOLERANCE: f64 = 1e-9;

/// A value on an axis, and the text that stands beside it.
pub type AxisTick = (f64, String);

/// The values at the two ends of an axis. `end` is below `start` if the axis is reversed.
#[derive(Debug, Clone, Copy)]
pub struct AxisRange {
    /// The value at the left or at the bottom.
    pub start: f64,
    pub end: f64,
}

impl AxisRange {
    /// A range that holds all the finite values. An empty or constant one is widened.
    fn around(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = range(values.filter(|value| value.is_finite()));

        if high - low > TOLERANCE {
            let padding = PADDING * (high - low);
            Self::new(low - padding, high + padding)
        } else if low.is_finite() {
            Self::new(low - 1.0, low + 1.0)
        } else {
            Self::new(0.0, 1.0)
        }
    }

    fn new(start: f64, end: f64) -> Self {
        Self { start, end }
    }

    pub fn length(self) -> f64 {
        (self.end - self.start).abs()
    }

    /// How far along the axis a value lies, from 0 to 1. A value beyond an end is put at that end.
    pub fn share(self, value: f64) -> f64 {
        ((value - self.start) / (self.end - self.start)).clamp(0.0, 1.0)
    }

    /// Ticks that are 1, 2 or 5 times a power of ten apart, with at most `max_steps` steps.
    fn round_ticks(self, max_steps: f64) -> Vec<AxisTick> {
        let least_step = self.length() / max_steps;
        let power_of_ten = 10_f64.powf(least_step.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|factor| factor * power_of_ten)
            .find(|&step| step >= least_step)
            .unwrap_or(10.0 * power_of_ten);

        let first = (self.start.min(self.end) / step - TOLERANCE).ceil() as i64;
        let last = (self.start.max(self.end) / step + TOLERANCE).floor() as i64;
        let decimals = (-step.log10().floor()).max(0.0) as usize;

        let mut ticks = Vec::new();
        for multiple in first..=last {
            let value = multiple as f64 * step;
            let text = format!("{value:.decimals$}").replace('-', "−");
            ticks.push((value, text));
        }
        ticks
    }
}

/// The description of one axis.
#[derive(Debug, Clone, Default)]
pub struct Axis {
    pub(super) label: String,
    /// `None` fits the range to the marks.
    range: Option<AxisRange>,
    /// `None` picks round numbers.
    pub(super) ticks: Option<Vec<AxisTick>>,
    /// Whether the ticks name rows, which are made as high as their names need.
    pub(super) has_rows: bool,
}

impl Axis {
    /// A numeric axis whose range and ticks follow from the marks.
    pub fn new(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            ..Self::default()
        }
    }

    /// A vertical axis of named rows, which lie at y = 0, 1, 2, ... from the top.
    pub fn rows(names: impl IntoIterator<Item = String>) -> Self {
        let ticks: Vec<AxisTick> = names
            .into_iter()
            .enumerate()
            .map(|(row, name)| (row as f64, name))
            .collect();

        let bottom = ticks.len() as f64 - 0.4;
        let top = -0.8;
        Self {
            has_rows: true,
            ..Self::default().with_range(bottom, top).with_ticks(ticks)
        }
    }

    pub fn with_label(mut self, label: &str) -> Self {
        self.label = label.into();
        self
    }

    /// Fixes the values at the two ends. `start` is at the left or at the bottom.
    pub fn with_range(mut self, start: f64, end: f64) -> Self {
        self.range = Some(AxisRange::new(start, end));
        self
    }

    pub fn with_ticks(mut self, ticks: impl IntoIterator<Item = AxisTick>) -> Self {
        self.ticks = Some(ticks.into_iter().collect());
        self
    }

    /// The given range if it has a usable length, or else one around the marks' `values`.
    pub(super) fn range_for(&self, values: impl Iterator<Item = f64>) -> AxisRange {
        match self.range {
            Some(range) if range.length().is_normal() => range,
            _ => AxisRange::around(values),
        }
    }

    /// The given ticks, or else round numbers that part `range` into at most `max_steps` steps.
    pub(super) fn ticks_for(&self, range: AxisRange, max_steps: f64) -> Vec<AxisTick> {
        match &self.ticks {
            Some(ticks) => ticks.clone(),
            None => range.round_ticks(max_steps),
        }
    }
}
