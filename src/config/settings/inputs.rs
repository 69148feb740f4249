//! The sections that describe a study's files: the building, the logs, the cohorts and the
//! external traces. Paths are relative to the setting `data`.

use std::collections::BTreeMap;

use crate::building::RegionId;
use crate::config::{MAIN_BATCH, Names};
use crate::vocabulary::choice;

section! {
    /// The building's files, and how its grid lies in the logs' coordinates.
    BuildingSettings {
        /// The path of the region table. It is empty if there is none.
        regions: String,
        /// The path of each floor's grid, lowest first.
        floors: Vec<String>,
        /// The path of a file of named polygons, in place of `regions` and `floors`.
        rooms: Option<String>,
        /// The path of a table of connections, in place of rooms that touch.
        doors: Option<String>,
        /// The path of the walking distances across regions. Without it they are estimated.
        crossings: Option<String>,
        /// The height at which each upper floor begins, in the logs' units.
        floor_heights: Vec<f64> = vec![12.0],
        /// The side of a cell, in the logs' units.
        cell_size: f64 = 3.0,
        /// The x and y of the middle of the first cell.
        origin: [f64; 2],
        /// A position outside every region takes the nearest one within this many cells.
        snap_cells: usize = 2,
        /// Where the regions that have no cells lie.
        centroids: BTreeMap<RegionId, Centroid>,
    }
}

section! {
    /// The middle of a region, as a place on a floor's grid.
    Centroid {
        row: f64,
        column: f64,
        floor: usize = 1,
    }
}

section! {
    /// How the logs are laid out, and how they are read.
    LogSettings {
        columns: LogColumns,
        /// The columns' names, for files without a header.
        header: Vec<String>,
        /// The rows that are the participant's.
        rows: RowFilter,
        up: UpAxis = UpAxis::Z,
        time_unit: Option<TimeUnit>,
        /// Frames a second, where the time is a frame number.
        frame_rate: Option<f64>,
        /// Fast logs are thinned to a frame this often. The default is the public study's step,
        /// for which the models were made.
        step_s: f64 = 0.5,
        /// How many people are in the scene. By default, the NPCs.
        people: Option<usize>,
        /// The robots, if they have rows or columns to themselves.
        robots: Option<TrackedObjects>,
        /// The non-player characters, if they have rows or columns to themselves.
        npcs: Option<TrackedObjects>,
        /// Shots and victims, if they are logged as timed events.
        events: Option<EventList>,
        /// A log with a smaller share of its positions in some region is refused.
        min_on_plan_share: f64 = 0.25,
        /// Whether to test if another order of the axes fits the plan better.
        check_axes: bool = true,
    }
}

choice! {
    /// The axis of height in the logs' coordinates.
    UpAxis {
        Z = "z",
        Y = "y",
    }
}

choice! {
    /// The unit of the logs' times.
    TimeUnit {
        Seconds = "s",
        Milliseconds = "ms",
        Microseconds = "us",
        Nanoseconds = "ns",
        Minutes = "min",
        /// .NET's unit of 100 nanoseconds.
        Ticks = "ticks",
    }
}

section! {
    /// The names of a log's columns. The defaults are the public study's.
    LogColumns {
        time: String = "t".into(),
        /// The participant's position: one column of vectors, or one for each of two or three axes.
        position: Names = Names(vec!["self_pos".into()]),
        /// Whose row it is, where a table holds many people. A second column names the trial.
        participant: Option<Names>,
        /// The running count of shots.
        shots: Option<String> = Some("gun".into()),
        /// The running count of victims.
        victims: Option<String>,
        /// The list of NPCs.
        npcs: Option<String> = Some("npcs".into()),
        /// The list of robots.
        robots: Option<String> = Some("robot".into()),
    }
}

/// A map from columns to values: only the rows that have them all are read. A value may hold `*`.
pub type RowFilter = BTreeMap<String, String>;

section! {
    /// Where to find robots or NPCs that are logged apart from the participant. A column that is
    /// not named here is named as in the logs.
    TrackedObjects {
        /// A pattern for their files, from the log's folder. Without it they are in the log itself.
        path: Option<String>,
        /// The rows that are theirs.
        rows: RowFilter,
        participant: Option<Names>,
        /// The column that tells one of them from another.
        object: Option<String>,
        time: Option<String>,
        position: Option<Names>,
        /// The column that says whether a robot sees the participant.
        sees: Option<String>,
        /// The column that says whether an NPC is alive.
        alive: Option<String>,
        /// The column that says whether an NPC is visible.
        visible: Option<String>,
    }
}

section! {
    /// Where to find shots and victims that are logged as timed events. A column that is not named
    /// here is named as in the logs.
    EventList {
        /// A pattern for their files, from the log's folder. Without it they are in the log itself.
        path: Option<String>,
        /// The rows that are events.
        rows: RowFilter,
        participant: Option<Names>,
        /// The column that names the NPC that was hit, which then counts once.
        object: Option<String>,
        time: Option<String>,
        /// The column that gives each event's kind.
        kind: String = "event".into(),
        /// The kinds that count as a shot.
        shot: Option<Names>,
        /// The kinds that count as a victim.
        victim: Option<Names>,
    }
}

section! {
    /// A set of logs that were recorded under one condition.
    Cohort {
        /// A folder, a pattern or a file.
        path: String,
        /// The rows that are this cohort's.
        rows: RowFilter,
        /// What the robots did to people. Each condition but `none` gets its own effects.
        condition: String,
        /// The experiment that the cohort belongs to.
        batch: String = MAIN_BATCH.into(),
        /// The policy that its robots followed, which lets the cohort be backtested.
        policy: Option<String>,
        /// The name of the forecast that it tests.
        forecast: Option<String>,
        /// Another cohort in which equal names stand for the same people as in this one.
        same_people_as: Option<String>,
    }
}

section! {
    /// A log that is left out of the study.
    Exclusion {
        /// `COHORT/PARTICIPANT`, or the log's path.
        log: String,
        reason: String,
    }
}

section! {
    /// External traces: paths from outside the study, on which the transition models are tested.
    TraceSettings {
        /// Whether to warn and go on if none of the cases' files is there.
        optional: bool,
        /// The traces' buildings, by their names.
        sites: BTreeMap<String, TraceSite>,
        /// The traces, by their names.
        cases: BTreeMap<String, TraceCase>,
    }
}

section! {
    /// The building of an external trace.
    TraceSite {
        /// The path of the region table.
        regions: String,
        /// The path of each floor's grid.
        floors: Vec<String>,
    }
}

section! {
    /// One external trace.
    TraceCase {
        path: String,
        /// The name of its site. Without one, the trace is in the study's building.
        site: Option<String>,
    }
}
