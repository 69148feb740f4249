//! Shares a very short piece of work between the calling thread and a pool of helpers.
//!
//! One step of a vector environment takes about as long as a sleeping thread takes to wake. So the
//! calling thread begins at once, and the helpers join in when they can.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::ThreadPool;

/// How long the calling thread spins while the helpers finish, before it goes to sleep.
const MAX_SPIN: Duration = Duration::from_micros(100);

/// Calls `work` on every task, and returns when all are done.
///
/// The calling thread takes tasks from the front and the helpers from the back. From one call to
/// the next, that keeps the data of most tasks in the cache of one core.
pub fn share_out<Task>(
    tasks: impl DoubleEndedIterator<Item = Task> + Send,
    helpers: Option<&ThreadPool>,
    work: impl Fn(Task) + Sync,
) {
    let Some(helpers) = helpers else {
        for task in tasks {
            work(task);
        }
        return;
    };

    // The lock is held only while a task is taken, never while it is worked on.
    let queue = Mutex::new(tasks);
    let take_first = || queue.lock().ok()?.next();
    let take_last = || queue.lock().ok()?.next_back();
    let busy_helpers = AtomicUsize::new(helpers.current_num_threads());

    helpers.in_place_scope(|scope| {
        scope.spawn_broadcast(|_, _| {
            while let Some(task) = take_last() {
                work(task);
            }
            busy_helpers.fetch_sub(1, Ordering::Relaxed);
        });

        while let Some(task) = take_first() {
            work(task);
        }

        // Spin for a while, since the scope's own wait would put this thread to sleep.
        let spin_start = Instant::now();
        while busy_helpers.load(Ordering::Relaxed) > 0 && spin_start.elapsed() < MAX_SPIN {
            std::hint::spin_loop();
        }
    });
}
