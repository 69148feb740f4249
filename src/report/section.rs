//! The parts that the page is made of: sections, which hold figures, tables and the replay.

use super::exhibits::Exhibit;
use super::plot::Figure;

/// One thing in a section, besides its sentences.
pub enum SectionItem {
    Figure(Figure),
    Table(Exhibit),
    /// The player of one episode, with its data as JSON.
    Replay(String),
}

impl SectionItem {
    fn is_empty(&self) -> bool {
        match self {
            Self::Figure(figure) => figure.is_empty(),
            Self::Table(table) => table.shown.rows.is_empty(),
            Self::Replay(_) => false,
        }
    }
}

impl From<Figure> for SectionItem {
    fn from(figure: Figure) -> Self {
        Self::Figure(figure)
    }
}

impl From<Exhibit> for SectionItem {
    fn from(table: Exhibit) -> Self {
        Self::Table(table)
    }
}

/// A part of the page under one heading.
pub struct PageSection {
    /// The anchor that links point to.
    pub id: &'static str,
    pub title: &'static str,
    /// The section's findings, in sentences.
    pub lead: Vec<String>,
    /// The items that are in view from the start.
    pub shown: Vec<SectionItem>,
    /// The items that are folded away until the reader asks for them.
    pub folded: Vec<SectionItem>,
}

impl PageSection {
    pub fn new(id: &'static str, title: &'static str) -> Self {
        Self {
            id,
            title,
            lead: Vec::new(),
            shown: Vec::new(),
            folded: Vec::new(),
        }
    }

    /// Adds sentences to the section's findings.
    pub fn say(mut self, sentences: Vec<String>) -> Self {
        self.lead.extend(sentences);
        self
    }

    /// Adds an item that is in view from the start, unless it is empty.
    pub fn show(mut self, item: impl Into<SectionItem>) -> Self {
        let item = item.into();
        if !item.is_empty() {
            self.shown.push(item);
        }
        self
    }

    /// Adds an item that is folded away, unless it is empty.
    pub fn fold(mut self, item: impl Into<SectionItem>) -> Self {
        let item = item.into();
        if !item.is_empty() {
            self.folded.push(item);
        }
        self
    }

    pub fn has_items(&self) -> bool {
        !self.shown.is_empty() || !self.folded.is_empty()
    }

    pub fn figure_count(&self) -> usize {
        let items = self.shown.iter().chain(&self.folded);
        items
            .filter(|item| matches!(item, SectionItem::Figure(_)))
            .count()
    }
}
