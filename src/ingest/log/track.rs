//! The participants' own rows of a log, checked and thinned.

use super::lists::{Lists, counter, never_falls};
use super::position::{Position, PositionColumns};
use super::sample::{Sample, State};
use super::thin::{Thinned, Thinner};
use super::time::Time;
use super::timed::{ByName, Keys, Timed, too_many};
use super::{LogFile, Reading};
use crate::error::Problem;
use crate::ingest::sheet::{Column, StreamedRow};
use crate::limits;
use crate::text::composed;

/// Two rows nearer than this are of one moment.
const SHORTEST_STEP_S: f64 = 1e-4;

/// One participant's episode.
pub struct Track {
    pub participant: String,
    /// The log's time of the first row, and the time that the first sample has.
    pub start: Time,
    pub start_s: f64,
    pub samples: Vec<Sample>,
    /// The usual time between the log's own rows.
    pub row_step_s: f64,
    pub repeated_rows: usize,
    pub people: usize,
    pub notes: Vec<String>,
}

struct Columns {
    time: Column,
    position: PositionColumns,
    shots: Option<Column>,
    victims: Option<Column>,
    npcs: Option<Column>,
    robots: Option<Column>,
}

/// A track whose rows are still coming.
struct Open {
    start: Time,
    thinner: Thinner,
    lists: Lists,
    repeated_rows: usize,
    times_are_whole: bool,
    /// A fast log's clock may be too coarse to tell rows apart, so this counts only against a slow one.
    same_time: Option<Problem>,

    travel: Travel,
}

/// Tells one walk from several whose rows take turns. In a walk, the row before is the nearest of the earlier ones.
#[derive(Default)]
struct Travel {
    recent: [Position; 16],
    rows: usize,
    looks: usize,
    returns: usize,
}

impl Travel {
    #[inline]
    fn note(&mut self, position: Option<Position>) {
        let Some(position) = position else {
            return;
        };
        let length = self.recent.len();
        // A few rows tell as much as all, and a prime is in step with no number of objects.
        if self.rows >= length && self.rows.is_multiple_of(17) {
            let gap = |other: &Position| {
                (other[0] - position[0]).abs()
                    + (other[1] - position[1]).abs()
                    + (other[2] - position[2]).abs()
            };
            let step = gap(&self.recent[(self.rows - 1) % length]);
            let nearest = self.recent.iter().map(gap).fold(f64::MAX, f64::min);
            self.looks += 1;
            self.returns += usize::from(nearest < step / 4.0);
        }
        self.recent[self.rows % length] = position;
        self.rows += 1;
    }

    fn alternates(&self) -> bool {
        self.looks >= 5 && self.returns as f64 > 0.8 * self.looks as f64
    }
}

/// The tracks of all but the excluded, and the names of those.
pub fn read(file: &LogFile, reading: &Reading) -> Result<(Vec<Track>, Vec<String>), Problem> {
    let settings = &reading.settings.logs;
    let names = &reading.settings.logs.columns;
    let required = [&names.shots, &names.victims, &names.npcs]
        .into_iter()
        .flatten()
        .map(String::as_str);
    let keys = Keys {
        time: &names.time,
        participant: names.participant.as_ref(),
        filters: [&settings.rows]
            .into_iter()
            .chain(
                reading
                    .settings
                    .cohorts
                    .get(&file.cohort)
                    .map(|cohort| &cohort.rows),
            )
            .collect(),
        values: names.position.iter().chain(required).collect(),
        names: &settings.header,
    };
    let table = Timed::open((reading.open)(&file.path), keys, settings)?;
    let start = &table.stream.start;
    let named = |name: &Option<String>| name.as_ref().map_or(Ok(None), |name| start.optional(name));
    let mut columns = Columns {
        time: table.clock.column.clone(),
        position: PositionColumns::new(start, &names.position, settings.up)?,
        shots: named(&names.shots)?,
        victims: named(&names.victims)?,
        npcs: named(&names.npcs)?,
        robots: named(&names.robots)?,
    };
    let optional = [
        &columns.shots,
        &columns.victims,
        &columns.npcs,
        &columns.robots,
    ]
    .into_iter()
    .flatten();
    let used: Vec<Column> = columns
        .position
        .columns
        .iter()
        .chain(optional)
        .cloned()
        .collect();
    let mut people = ByName::<Option<Open>>::default();
    let is_first_format = settings.are_in_first_format();
    table.for_each(&used.iter().collect::<Vec<_>>(), |row, name, time| {
        let open =
            || (!file.excludes(reading.settings, name)).then(|| Open::new(time, settings.step_s));
        let Some(track) = people
            .entry(name, open)
            .ok_or_else(|| row.problem(&columns.time, too_many("participants")))?
        else {
            return Ok(());
        };
        let elapsed_s = time.since(track.start);
        if elapsed_s > limits::LOG_SECONDS || !time.is_comparable(track.start) {
            return Err(row.problem(&columns.time, table.clock.too_long(limits::LOG_SECONDS)));
        }
        track.times_are_whole = track.times_are_whole && time.seconds.fract() == 0.0;
        track.push(
            row,
            if is_first_format && time.is_number() {
                time.seconds
            } else {
                elapsed_s
            },
            &mut columns,
            reading,
        )
    })?;
    if columns.position.dimensions == Some(2) && reading.locator.floors() > 1 {
        return Err(Problem::new(
            &file.path,
            "has positions without a height, but the building has several floors",
        ));
    }
    if people.items.is_empty() {
        let hint = if table.is_filtered() {
            " among the `rows` that the settings ask for"
        } else {
            ""
        };
        return Err(Problem::new(
            &file.path,
            format!("has fewer than two frames{hint}"),
        ));
    }
    let mut tracks = Vec::new();
    let mut excluded = Vec::new();
    for (name, open) in people.items {
        match open {
            Some(open) => tracks.push(open.finish(file, &name, &table, is_first_format)?),
            None => excluded.push(composed(&name)),
        }
    }
    Ok((tracks, excluded))
}

impl Open {
    fn new(start: Time, step_s: f64) -> Self {
        Self {
            start,
            thinner: Thinner::new(step_s),
            lists: Lists::default(),
            repeated_rows: 0,
            times_are_whole: true,
            same_time: None,
            travel: Travel::default(),
        }
    }

    #[inline]
    fn push(
        &mut self,
        row: &StreamedRow,
        time_s: f64,
        columns: &mut Columns,
        reading: &Reading,
    ) -> Result<(), Problem> {
        let last = self.thinner.last();
        let up = reading.settings.logs.up;
        if let Some(before) = last
            .map(|last| last.time_s)
            .filter(|&before| time_s < before)
        {
            let hint = "; if the table holds several people or objects, set `logs.columns.participant` or `logs.rows`";
            let hint = if reading.settings.logs.are_in_first_format() {
                ""
            } else {
                hint
            };
            return Err(row.problem(
                &columns.time,
                format!("time runs backwards, from {before} to {time_s} s{hint}"),
            ));
        }
        let (shots, victims) = last.map_or((0, 0), |last| (last.state.shots, last.state.victims));
        let mut state = State {
            position: columns.position.read(row)?,
            ..State::default()
        };
        if let Some(column) = &columns.shots {
            state.shots = counter(row, column, "shots", shots)?;
        }
        if let Some(column) = &columns.victims {
            state.victims = counter(row, column, "victims", victims)?;
        }
        if let Some(column) = &columns.npcs {
            let crowd = self.lists.npcs(row, column, up, reading.locator)?;
            if columns.victims.is_none() {
                state.victims = never_falls("victims", victims, crowd.victims)
                    .map_err(|cause| row.problem(column, cause))?;
            }
            state.crowd = Some(crowd);
        }
        if let Some(column) = &columns.robots {
            state.robots = self.lists.robots(row, column, up)?;
        }
        self.travel.note(state.position);
        if let Some(last) = last.filter(|last| time_s - last.time_s < SHORTEST_STEP_S) {
            if last.state == state {
                self.repeated_rows += 1;
                return Ok(());
            }
            self.same_time.get_or_insert_with(|| {
                row.problem(
                    &columns.time,
                    format!("two different frames have the time {time_s} s"),
                )
            });
        }
        self.thinner.push(Sample { time_s, state });
        Ok(())
    }

    fn finish(
        self,
        file: &LogFile,
        name: &str,
        table: &Timed,
        is_first_format: bool,
    ) -> Result<Track, Problem> {
        let Thinned {
            mut samples,
            row_step_s,
            was_fast,
            coarse_tick_s,
        } = self.thinner.finish();
        let refuse = |cause: String, place: String| Err(Problem::new(&file.path, cause).at(place));
        if samples.len() < 2 {
            let problem = Problem::new(&file.path, "has fewer than two frames");
            return Err(if name.is_empty() {
                problem
            } else {
                problem.at(format!("participant {name}"))
            });
        }
        if let Some(problem) = self.same_time.filter(|_| !was_fast) {
            return Err(problem);
        }
        if self.travel.alternates() && !is_first_format {
            let cause = "its position jumps back and forth, as if several people or objects took turns; set `logs.columns.participant` or `logs.rows`";
            return Err(Problem::new(&file.path, cause));
        }
        let doubt = table.clock.doubt(
            row_step_s,
            samples[samples.len() - 1].time_s,
            self.times_are_whole,
        );
        if let Some(cause) = doubt.filter(|_| self.start.is_number() && !is_first_format) {
            return refuse(cause, format!("column `{}`", table.clock.column.name));
        }
        if let Some(tick_s) = coarse_tick_s {
            let cause = format!(
                "changes only every {tick_s} s, so the moves in between would be lost; was it rounded? Use a finer column, or a frame number"
            );
            return refuse(cause, format!("column `{}`", table.clock.column.name));
        }
        let mut notes: Vec<String> = table.clock.note.iter().cloned().collect();
        notes.extend(table.stream.start.unread_sheets());
        if !is_first_format && blank_lost_tracking(&mut samples) {
            notes.push("a position of (0, 0, 0) is taken for lost tracking".into());
        }
        Ok(Track {
            participant: if name.is_empty() {
                file.participant.clone()
            } else {
                composed(name)
            },
            start: self.start,
            start_s: samples[0].time_s,
            row_step_s,
            repeated_rows: if was_fast { 0 } else { self.repeated_rows },
            people: samples
                .last()
                .and_then(|last| last.state.crowd.as_ref())
                .map_or(0, |crowd| crowd.people),
            notes,
            samples,
        })
    }
}

/// Trackers report the origin while they have no fix. Where nothing else is at height 0, nobody was there.
/// Returns whether there was any such sample.
fn blank_lost_tracking(samples: &mut [Sample]) -> bool {
    const ORIGIN: Position = [0.0; 3];
    let (at_origin, elsewhere): (Vec<Position>, Vec<Position>) = samples
        .iter()
        .filter_map(|sample| sample.state.position)
        .partition(|&position| position == ORIGIN);
    if at_origin.is_empty()
        || elsewhere.is_empty()
        || elsewhere.iter().any(|&[_, _, height]| height == 0.0)
    {
        return false;
    }
    for sample in samples {
        sample
            .state
            .position
            .take_if(|position| *position == ORIGIN);
    }
    true
}

impl Track {
    /// The first frame at or after a time in one of the episode's other tables; past the last frame, their number.
    pub fn frame_at(&self, time: Time) -> usize {
        // A frame is the row nearest to it, so the same row of another table may be that much later.
        let time_s = self.start_s + time.since(self.start) - self.row_step_s / 2.0;
        self.samples
            .partition_point(|sample| sample.time_s < time_s)
    }

    pub fn duration_s(&self) -> f64 {
        self.samples[self.samples.len() - 1].time_s - self.start_s
    }
}
