//! Recovers a list of neighbours that Excel has turned into a number.
//!
//! Excel takes the comma for a thousands separator or for a decimal mark. So `140, 141` becomes
//! 140141 or 140.141, and `132, 140` becomes 132.14. A backtracking search tries every way to cut
//! the digits into ids, and keeps those that agree with the other rows of the region table.

use super::region_table::NeighbourLists;
use crate::building::RegionId;

/// The search is tried on numbers of at most this many characters.
const LONGEST_NUMBER: usize = 24;
/// How many trailing zeros the id after a decimal point may have lost.
const MOST_LOST_ZEROS: usize = 3;

/// The neighbours of `region` that `text` stands for, if exactly one list agrees with the table.
pub fn recover_merged_list(
    text: &str,
    region: RegionId,
    lists: &NeighbourLists,
) -> Option<Vec<RegionId>> {
    let is_number = text
        .bytes()
        .all(|byte| byte.is_ascii_digit() || byte == b'.');
    if !is_number || text.len() > LONGEST_NUMBER {
        return None;
    }

    let mut search = ListSearch {
        region,
        lists,
        partial_list: Vec::new(),
        solutions: Vec::new(),
    };
    search.continue_with(text);

    if search.solutions.len() == 1 {
        search.solutions.pop()
    } else {
        None
    }
}

/// The state of the search for one region's neighbours.
struct ListSearch<'a> {
    region: RegionId,
    lists: &'a NeighbourLists<'a>,
    /// The ids that have been cut off the number so far.
    partial_list: Vec<RegionId>,
    /// The whole lists that agree with the table.
    solutions: Vec<Vec<RegionId>>,
}

impl ListSearch<'_> {
    /// Tries each way to complete the partial list with the `digits` that are left.
    fn continue_with(&mut self, digits: &str) {
        if digits.is_empty() {
            if self.is_solution() {
                self.solutions.push(self.partial_list.clone());
            }
            return;
        }

        for (id_text, rest) in first_cuts(digits) {
            // A second solution already shows that the number is ambiguous.
            if self.solutions.len() >= 2 {
                return;
            }

            if let Some(id) = parse_exactly(&id_text)
                && self.may_be_next(id)
            {
                self.partial_list.push(id);
                self.continue_with(rest);
                self.partial_list.pop();
            }
        }
    }

    /// Whether `id` could be a further neighbour.
    fn may_be_next(&self, id: RegionId) -> bool {
        // A region whose own list is damaged, or that is closed, cannot speak against it.
        let is_contradicted = self
            .lists
            .intact_list(id)
            .is_some_and(|ids| !ids.contains(&self.region));

        self.lists.has_region(id)
            && !is_contradicted
            && id != self.region
            && !self.partial_list.contains(&id)
    }

    /// Whether the partial list has several ids, and among them every region that lists this one.
    fn is_solution(&self) -> bool {
        let mut listing_this_region = self.lists.regions().filter(|&other| {
            let ids = self.lists.listed_by(other);
            ids.is_some_and(|ids| ids.contains(&self.region))
        });

        self.partial_list.len() > 1
            && listing_this_region.all(|other| self.partial_list.contains(&other))
    }
}

/// Each way to take the first id off `digits`: the text of that id, and the digits left over.
fn first_cuts(digits: &str) -> Vec<(String, &str)> {
    match digits.split_once('.') {
        // Without a decimal point, the id may end after any digit.
        None => (1..=digits.len())
            .map(|length| (digits[..length].to_owned(), &digits[length..]))
            .collect(),
        Some((whole, "")) => vec![(whole.to_owned(), "")],
        // All that follows the point is one id, which has lost any trailing zeros.
        Some(("", decimals)) => (0..=MOST_LOST_ZEROS)
            .map(|zeros| (format!("{decimals}{}", "0".repeat(zeros)), ""))
            .collect(),
        // All that precedes the point is one id. The point stays with the rest.
        Some((whole, _)) => vec![(whole.to_owned(), &digits[whole.len()..])],
    }
}

/// The id that is written exactly so, which rules out leading zeros.
fn parse_exactly(text: &str) -> Option<RegionId> {
    let id = RegionId(text.parse().ok()?);
    (id.to_string() == text).then_some(id)
}
