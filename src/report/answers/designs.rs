//! Sentences on which VR study to run next.

use crate::report::data::{NO_ROBOTS_POLICY, ReportTables};
use crate::report::words::{chance, number};
use crate::tables::DesignRow;

/// The recommended study and the reason for it, or that no study would settle anything. It is one
/// paragraph of two sentences.
pub fn recommendation(tables: &ReportTables) -> Vec<String> {
    let designs = &tables.designs;
    let Some(first) = designs.first() else {
        return Vec::new();
    };
    let people = first.participants;

    let Some(row) = designs.iter().find(|row| row.recommended) else {
        return vec![format!(
            "No study of {people} people would settle anything. The best of them, {}, {}.",
            arms(first),
            worth(first)
        )];
    };

    let rank = if row == first {
        "best"
    } else {
        "best that would settle something"
    };
    vec![format!(
        "Run {}, with {people} people randomised between the two. Of {} studies of that size it is \
         the {rank}: it {}.",
        arms(row),
        designs.len(),
        worth(row)
    )]
}

/// What the robots of the recommended study would do, and where that goes beyond the data.
pub fn recommended_policies(tables: &ReportTables) -> Vec<String> {
    let mut paragraphs = Vec::new();
    for row in tables.recommended_policies() {
        let mut text = format!("“{}”: {}", row.policy, tables.policy_description(row));
        if row.extrapolates {
            text += &format!(" That goes beyond the data: {}.", row.beyond_data);
        }
        paragraphs.push(text);
    }
    paragraphs
}

fn arms(row: &DesignRow) -> String {
    if row.against == NO_ROBOTS_POLICY {
        format!("“{}” against no robots", row.policy)
    } else {
        format!("“{}” against “{}”", row.policy, row.against)
    }
}

/// What a study would bring, as the rest of a sentence whose subject is that study.
fn worth(row: &DesignRow) -> String {
    let success = format!(
        "has a chance of {} to find a significant difference",
        chance(row.chance_of_success)
    );
    if row.doubt_removed_pct.is_nan() {
        return success;
    }

    format!(
        "would remove {}% of today's doubt about the effect of the best policy, “{}”, and {success}",
        number(row.doubt_removed_pct, 0),
        row.best_policy
    )
}
