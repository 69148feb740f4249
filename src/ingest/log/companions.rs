//! The tables that go with a log, and whose rows are joined to its frames by time.

use super::time::Time;
use super::timed::{ByName, Timed};
use super::track::Track;
use crate::error::Problem;
use crate::ingest::listing::Companion;
use crate::ingest::sheet::{Column, StreamedRow};
use crate::text::composed;

/// The times of one participant's rows in a table, in seconds from their first frame.
#[derive(Clone, Copy)]
struct Span {
    first_s: f64,
    last_s: f64,
}

/// Visits each row that belongs to one of the tracks, with that track's number.
pub fn for_each_row(
    companion: &Companion,
    table: &Timed,
    values: &[&Column],
    tracks: &[Track],
    mut visit: impl FnMut(&StreamedRow, usize, Time) -> Result<(), Problem>,
) -> Result<(), Problem> {
    let refuse = |cause: &str| Problem::new(&companion.path, cause);
    if let Some(cause) = table
        .stream
        .start
        .unread_sheets()
        .filter(|_| !companion.is_the_log)
    {
        return Err(refuse(&cause));
    }
    if !table.has_participants() && companion.participant.is_none() && tracks.len() > 1 {
        return Err(refuse(
            "does not say whose rows these are; name its `participant` column, or put {participant} in its path",
        ));
    }
    let mut owners = ByName::default();
    let mut spans = vec![None::<Span>; tracks.len()];
    table.for_each(values, |row, name, time| {
        let owner = || match (name, &companion.participant) {
            ("", None) => Some(0).filter(|_| !tracks.is_empty()),
            ("", Some(name)) => tracks.iter().position(|track| track.participant == *name),
            _ => tracks
                .iter()
                .position(|track| track.participant == composed(name)),
        };
        let Some(&mut Some(owner)) = owners.entry(name, owner) else {
            return Ok(());
        };
        if !time.is_comparable(tracks[owner].start) {
            return Err(row.problem(
                &table.clock.column,
                "is written in another form than the log's time, so the two cannot be joined",
            ));
        }
        let time_s = time.since(tracks[owner].start);
        let span = spans[owner].get_or_insert(Span {
            first_s: time_s,
            last_s: time_s,
        });
        *span = Span {
            first_s: span.first_s.min(time_s),
            last_s: span.last_s.max(time_s),
        };
        visit(row, owner, time)
    })?;
    for (track, span) in tracks.iter().zip(spans) {
        // Something placed once, before the episode began, is no sign of another clock.
        let Some(Span { first_s, last_s }) = span else {
            continue;
        };
        let duration_s = track.duration_s();
        if first_s > 1.1 * duration_s || (last_s < 0.0 && last_s - first_s > duration_s / 2.0) {
            return Err(refuse(&format!(
                "runs from {first_s:.1} to {last_s:.1} s of the {duration_s:.1} s of participant {}; the two must share a clock and a unit",
                track.participant
            )));
        }
    }
    Ok(())
}
