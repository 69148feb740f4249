//! Progress bars, drawn on a terminal only.

use std::io::IsTerminal;
use std::sync::Mutex;

use kdam::{Bar, BarExt};

/// A bar that any thread may advance, and that clears itself when dropped.
pub struct Progress(Option<Mutex<Bar>>);

impl Progress {
    pub fn new(label: &str, total: usize, quiet: bool) -> Self {
        // kdam writes escape codes wherever stderr leads, so the check is ours.
        let shown = !quiet && std::io::stderr().is_terminal();
        let bar = shown.then(|| {
            Bar::builder()
                .desc(label)
                .total(total)
                .leave(false)
                .build()
                .ok()
        });
        Self(bar.flatten().map(Mutex::new))
    }

    pub fn advance(&self, by: usize) {
        self.draw(|bar| bar.update(by).map(drop));
    }

    fn draw(&self, change: impl FnOnce(&mut Bar) -> std::io::Result<()>) {
        if let Some(Ok(mut bar)) = self.0.as_ref().map(Mutex::lock) {
            // A bar that cannot be drawn is no reason to stop the work.
            let _ = change(&mut bar);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.draw(|bar| bar.clear().map(|()| eprint!("\r")));
    }
}
