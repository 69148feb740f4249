//! Stops long work early, for a program that hosts the library.
//!
//! The host runs the work through an [`Interrupt`], whose threads all know it, and long loops call
//! [`check`]. The `pipeline` command needs none of this, since it is safe to kill.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};

thread_local! {
    /// The interrupt that this thread heeds, if [`Interrupt::run`] started it.
    static THREAD_INTERRUPT: OnceCell<Interrupt> = const { OnceCell::new() };
}

/// A flag that asks work to stop. Its clones share the flag.
#[derive(Debug, Clone, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Asks the work to stop at its next check.
    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Runs `work` on new threads, which heed this interrupt. Without a number of threads, there is
    /// one for each core.
    pub fn run<T: Send>(
        &self,
        threads: Option<usize>,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        let interrupt = self.clone();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.unwrap_or(0))
            .start_handler(move |_| interrupt.attach_to_this_thread())
            .build()
            .map_err(Error::other)?;

        pool.install(work)
    }

    fn attach_to_this_thread(&self) {
        THREAD_INTERRUPT.with(|slot| {
            slot.get_or_init(|| self.clone());
        });
    }

    #[inline]
    fn is_requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Fails once the work on this thread has been asked to stop. Long loops call it.
#[inline]
pub fn check() -> Result<()> {
    let must_stop = THREAD_INTERRUPT.with(|slot| slot.get().is_some_and(Interrupt::is_requested));
    if must_stop {
        return Err(Error::other("interrupted"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;

    /// Makes 100 checks in parallel, and counts those that fail.
    fn count_failed_checks() -> Result<usize> {
        let failed = (0..100).into_par_iter().filter(|_| check().is_err());
        Ok(failed.count())
    }

    #[test]
    fn a_request_reaches_every_thread_of_its_own_work_and_no_other() {
        let stopped = Interrupt::default();
        let other = Interrupt::default();

        stopped.request();

        assert_eq!(stopped.run(Some(3), count_failed_checks).unwrap(), 100);
        assert_eq!(other.run(Some(3), count_failed_checks).unwrap(), 0);
        assert!(check().is_ok());
    }
}
