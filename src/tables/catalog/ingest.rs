//! The tables of the `ingest` stage: the building, the logs and their frames.

use crate::building::RegionId;
use crate::tables::row::rows;
use crate::vocabulary::Scale;

rows! {
    /// A region of the study's building, or of the site of an external trace.
    RegionRow in REGIONS = "regions", TRACE_REGIONS = "trace_regions" {
        site: String,
        region: RegionId,
        name: String,
        group: String,
        neighbours: Vec<RegionId>,
        area: f64,
        cells: usize,
        /// The highest floor on which it has cells.
        floor: usize,
        centroid_row: f64,
        centroid_column: f64,
        robot_zones: String,
        is_outside: bool,
        is_entrance: bool,
        is_stair: bool,
        is_hallway: bool,
        is_classroom: bool,
        is_common: bool,
    }

    /// The walking distance through a region, from one neighbour to another.
    CrossingRow in CROSSINGS = "crossings" {
        from_region: RegionId,
        through: RegionId,
        to_region: RegionId,
        cells: f64,
    }

    /// A run of cells of one region along one row of a floor's grid.
    PlanRow in FLOOR_PLAN = "floor_plan" {
        floor: usize,
        row: usize,
        column: usize,
        length: usize,
        region: RegionId,
    }

    /// One log: where it came from, and what reading it found.
    LogRow in LOGS = "logs" {
        cohort: String,
        participant: String,
        file: String,
        /// A hash of its bytes, and of the tables that go with it.
        fingerprint: String,
        /// A hash of the building and the settings that gave its frames their regions.
        read_with: String,
        /// A hash of its first 100 steps, by which a second export of it is recognised.
        episode_digest: String,
        frames: usize,
        duration_s: f64,
        people: usize,
        on_plan_share: f64,
        repeated_frames: usize,
        missing_positions: usize,
        robots: usize,
        frames_without_robots: usize,
        robot_travel: f64,
        /// Another order or direction of the axes, if that would fit the plan better.
        better_axes: String = String::new(),
        notes: String = String::new(),
    }

    /// How many rows a second one log has, before it is thinned.
    LogRateRow in LOG_RATES = "log_rates" {
        cohort: String,
        participant: String,
        rate_hz: f64,
    }

    /// One cohort's logs in a few numbers, by which it can be compared with the others.
    CohortProfileRow in COHORT_PROFILES = "cohort_profiles" {
        cohort: String,
        participants: usize,
        logs: usize,
        /// The median over the logs, as are the next three.
        length_s: f64,
        rate_hz: f64,
        /// The 90th percentile of a log's speeds, in its units a second.
        speed: f64,
        /// The diagonal of the rectangle around a log's track.
        extent: f64,
        on_plan_share: f64,
        shortest_s: f64,
        longest_s: f64,
        x_min: f64,
        x_max: f64,
        y_min: f64,
        y_max: f64,
    }

    /// What the data give for a setting that depends on a lab's units or design.
    ScaleRow in SCALES = "scales" {
        setting: Scale,
        value: f64,
        /// What the value was measured from, in words.
        basis: String,
    }

    /// A file that `ingest` read, with a hash of its bytes.
    InputRow in INPUTS = "inputs" {
        file: String,
        fingerprint: String,
    }

    /// One frame of a log, with each position replaced by its region.
    FrameRow in FRAMES = "frames" {
        cohort: String,
        participant: String,
        time_s: f64,
        region: Option<RegionId>,
        /// A running total, as is `victims`.
        shots: usize,
        victims: usize,
        robots: Vec<RegionId>,
        living_in: Vec<RegionId>,
        visible_in: Vec<RegionId>,
        victims_in: Vec<RegionId>,
    }

    /// The participant's place in a frame, or a robot's.
    PositionRow in POSITIONS = "positions" {
        cohort: String,
        participant: String,
        frame: usize,
        time_s: f64,
        /// The robot's number, from 1. The participant has none.
        robot: Option<usize>,
        x: f64,
        y: f64,
        floor: usize,
        /// Whether the robot sees the participant.
        sees: Option<bool>,
    }

    /// One visit of a trace, which is a sequence of regions from outside the study.
    TraceRow in TRACES = "traces" {
        trace: String,
        site: String,
        region: RegionId,
        targets: Vec<RegionId>,
        victims: Vec<RegionId>,
    }
}
