//! The memory that a benchmark's process has used.

use std::fs;

/// The most physical memory that this process has held so far. Only Linux reports it.
pub fn peak_kilobytes() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;

    // The line reads, for example, `VmHWM:    5120 kB`.
    let (_, after_label) = status.split_once("VmHWM:")?;
    let number = after_label.split_whitespace().next()?;
    number.parse().ok()
}
