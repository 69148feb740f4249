//! Shows the operator's updates on stderr. A terminal gets the news and, below it, a status line
//! that is rewritten in place. A file or a pipe gets only the news.
//!
//! Writing can stall: Windows stops a console's output while text in it is selected. No answer may
//! wait for that, so another thread writes, and updates are dropped if it falls far behind.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use terminal_size::terminal_size_of;

use super::monitor::Update;

/// About four minutes of updates.
const MAX_WAITING_UPDATES: usize = 1000;
const USUAL_COLUMNS: usize = 80;

/// The way to the thread that writes, which ends when this is dropped.
pub struct Console {
    updates: SyncSender<Update>,
}

impl Console {
    /// Begins with the `warning`, if there is one. A `quiet` console shows nothing.
    pub fn open(quiet: bool, warning: Option<&str>) -> Self {
        let (updates, receiver) = sync_channel(MAX_WAITING_UPDATES);
        if !quiet {
            // A trial can do without its display.
            let _ = thread::Builder::new().spawn(move || write_updates(receiver));
        }

        let console = Self { updates };
        if let Some(warning) = warning {
            console.show(Update {
                news: vec![format!("warning: {warning}")],
                status: String::new(),
            });
        }
        console
    }

    pub fn show(&self, update: Update) {
        let _ = self.updates.try_send(update);
    }
}

/// Old consoles know no escape codes, so the status line is wiped with spaces.
fn write_updates(updates: Receiver<Update>) -> io::Result<()> {
    let mut stderr = io::stderr();
    let is_terminal = stderr.is_terminal();

    for update in updates {
        // A line that fills the last column would wrap.
        let size = terminal_size_of(&stderr);
        let width = size.map_or(USUAL_COLUMNS, |(columns, _)| columns.0.into()) - 1;

        let mut text = String::new();
        for line in &update.news {
            if is_terminal {
                text += &format!("\r{line:width$}\n");
            } else {
                text += &format!("{line}\n");
            }
        }
        if is_terminal {
            text += &format!("\r{:width$.width$}\r", update.status);
        }
        stderr.write_all(text.as_bytes())?;
    }
    Ok(())
}
