//! The threads that step a batch of episodes beside the caller's thread.
//!
//! Python often forks worker processes. A fork copies a pool but not its threads, so the pool is
//! started anew in each process that uses it.

use std::process;

use rayon::{ThreadPool, ThreadPoolBuilder};
use vr_surrogate::{Error, Result};

/// Fewer episodes than this take less time to step than a thread takes to wake.
const MIN_EPISODES_PER_THREAD: usize = 64;

/// A pool of threads that is started when it is first needed, and again after a fork.
pub struct HelperThreads {
    count: usize,
    started: Option<StartedPool>,
}

struct StartedPool {
    pool: ThreadPool,
    /// The process in which the pool's threads run.
    process_id: u32,
}

impl HelperThreads {
    /// As many helpers as so many episodes are worth. `max_threads` counts the caller's thread too.
    pub fn new(max_threads: usize, episodes: usize) -> Self {
        let threads = max_threads.min(episodes / MIN_EPISODES_PER_THREAD);
        Self {
            count: threads.saturating_sub(1),
            started: None,
        }
    }

    /// This process's pool, which is started if need be; `None` if the caller works alone.
    pub fn get_or_start(&mut self) -> Result<Option<&ThreadPool>> {
        self.forget_pool_if_forked();

        if self.started.is_none() && self.count > 0 {
            let pool = ThreadPoolBuilder::new()
                .num_threads(self.count)
                .build()
                .map_err(|error| Error::Other(error.to_string()))?;
            self.started = Some(StartedPool {
                pool,
                process_id: process::id(),
            });
        }
        Ok(self.started.as_ref().map(|started| &started.pool))
    }

    /// Leaks a pool that another process started. Dropping it could wait for a lock that one of
    /// its missing threads held.
    fn forget_pool_if_forked(&mut self) {
        let inherited = self
            .started
            .take_if(|started| started.process_id != process::id());
        std::mem::forget(inherited);
    }
}

impl Drop for HelperThreads {
    fn drop(&mut self) {
        self.forget_pool_if_forked();
    }
}
