//! Stops long work early. The command has no need of this, since a kill is safe; a program that hosts the library has.

#![allow(missing_docs, reason = "not public interface")]

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};

thread_local! {
    static OF_THIS_THREAD: OnceCell<Interrupt> = const { OnceCell::new() };
}

#[derive(Debug, Clone, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Runs `work` on threads of its own, which heed this interrupt. `None` is one for each core.
    pub fn run<T: Send>(
        &self,
        threads: Option<usize>,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        let interrupt = self.clone();
        let heed = move |_| OF_THIS_THREAD.with(|own| drop(own.set(interrupt.clone())));
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.unwrap_or(0))
            .start_handler(heed)
            .build();
        pool.map_err(Error::other)?.install(work)
    }
}

/// Fails once the work on this thread is to stop. Long loops call it.
#[inline]
pub fn check() -> Result<()> {
    let is_requested =
        OF_THIS_THREAD.with(|own| own.get().is_some_and(|own| own.0.load(Ordering::Relaxed)));
    if is_requested {
        Err(Error::other("interrupted"))
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;

    #[test]
    fn a_request_reaches_every_thread_of_its_own_work_and_no_other() {
        let stopped = Interrupt::default();
        let other = Interrupt::default();
        stopped.request();
        let failures = || {
            Ok((0..100)
                .into_par_iter()
                .filter(|_| check().is_err())
                .count())
        };
        assert_eq!(
            (
                stopped.run(Some(3), failures).unwrap(),
                other.run(Some(3), failures).unwrap()
            ),
            (100, 0)
        );
        assert!(check().is_ok());
    }
}
