//! The tables that belong to no single stage.

use crate::tables::row::rows;

rows! {
    /// A warning, or word of work that was left out. Each stage has a table of these.
    NoticeRow in {
        kind: String,
        message: String,
    }

    /// One difference between the latest calibration and the one before it.
    ChangeRow in CHANGES = "history/changes" {
        kind: String,
        subject: String,
        before: f64,
        after: f64,
        message: String,
    }
}
