//! Waits for a file that another program holds open.
//!
//! Windows will not replace or remove such a file, and may not even read it. A virus scanner lets
//! go within moments, and Excel once the user closes the file.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use crate::text::shown_path;

/// How long to go on trying, and how long to pause between two tries.
const PATIENCE: Duration = Duration::from_secs(20);
const PAUSE: Duration = Duration::from_millis(50);
/// After so long, someone at a terminal is told what is being waited for.
const NOTICE_AFTER: Duration = Duration::from_secs(2);

/// Windows's codes for "access denied", "sharing violation", "lock violation" and "mapped file".
const WINDOWS_HELD_CODES: [i32; 4] = [5, 32, 33, 1224];

/// Tries an operation on the file at `path` until that file is no longer held. If it stays so, the
/// error gives the likely cause.
pub fn patiently<T>(path: &Path, operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    retry(path, operation, sleep)
}

fn retry<T>(
    path: &Path,
    mut operation: impl FnMut() -> io::Result<T>,
    mut pause: impl FnMut(Duration),
) -> io::Result<T> {
    let mut waited = Duration::ZERO;
    loop {
        let error = match operation() {
            Err(error) if is_held(&error) => error,
            result => return result,
        };

        if waited >= PATIENCE {
            let cause = format!(
                "{error}. Another program, such as Excel or a virus scanner, probably has the file \
                 open. Close it there, and run again"
            );
            return Err(io::Error::new(error.kind(), cause));
        }
        if waited == NOTICE_AFTER && io::stderr().is_terminal() {
            let file = shown_path(path);
            let _ = writeln!(
                io::stderr(),
                "\nwaiting for another program to close {file}"
            );
        }

        pause(PAUSE);
        waited += PAUSE;
    }
}

/// On other systems, it is a Windows share that reports a file as busy.
fn is_held(error: &io::Error) -> bool {
    let code = error.raw_os_error().unwrap_or_default();
    let is_held_on_windows = cfg!(windows) && WINDOWS_HELD_CODES.contains(&code);
    is_held_on_windows || error.kind() == io::ErrorKind::ResourceBusy
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The outcome for a file that fails so many times in this way, and the time that was waited.
    fn outcome(kind: io::ErrorKind, mut failures: usize) -> (io::Result<()>, Duration) {
        let operation = || {
            if failures == 0 {
                return Ok(());
            }
            failures -= 1;
            Err(kind.into())
        };

        let mut waited = Duration::ZERO;
        let result = retry(Path::new("table"), operation, |pause| waited += pause);
        (result, waited)
    }

    #[test]
    fn only_a_held_file_is_waited_for_and_not_for_ever() {
        let (result, waited) = outcome(io::ErrorKind::ResourceBusy, 3);
        assert!(result.is_ok());
        assert_eq!(waited, 3 * PAUSE);

        let (result, waited) = outcome(io::ErrorKind::ResourceBusy, usize::MAX);
        assert!(result.unwrap_err().to_string().contains("Excel"));
        assert_eq!(waited, PATIENCE);

        let (result, waited) = outcome(io::ErrorKind::StorageFull, 1);
        assert!(result.is_err());
        assert_eq!(waited, Duration::ZERO);
    }
}
