//! A thread that lasts as long as the process, for what GDAL keeps after a job has ended.
//!
//! GDAL puts every transformation that is freed into a cache that all threads share. Some of its parts go on
//! pointing at PROJ's state of the thread that made it, and write there when they are used or evicted. That
//! state is freed with its thread, and a job's threads end with the job.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Mutex, PoisonError};

use scanscape_base::{Result, refusal};

use super::library::{self, Gdal};

type Errand = Box<dyn FnOnce() + Send>;

/// The way to the thread, with the process that started it: a forked child has none of its parent's threads.
static KEEPER: Mutex<Option<(u32, Sender<Errand>)>> = Mutex::new(None);

/// Does `work` on that thread, and waits for it.
pub(super) fn run<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    let (done, outcome) = channel();
    let errand = move || {
        let _gdal = Gdal::enter();
        done.send(catch_unwind(AssertUnwindSafe(|| library::quietly(work)))).ok();
    };
    let outcome = way().and_then(|way| way.send(Box::new(errand)).ok()).and_then(|()| outcome.recv().ok());
    let outcome = outcome.ok_or_else(|| {
        refusal!(
            no_thread_for_proj,
            "Cannot start a thread for PROJ. Close other programs, or lower THREADS."
        )
    })?;
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}

fn way() -> Option<Sender<Errand>> {
    let mut keeper = KEEPER.lock().unwrap_or_else(PoisonError::into_inner);
    if keeper.as_ref().is_none_or(|known| known.0 != std::process::id()) {
        let (way, errands) = channel::<Errand>();
        let thread = std::thread::Builder::new().name("scanscape-proj".into()).stack_size(8 << 20);
        thread.spawn(move || errands.iter().for_each(|errand| errand())).ok()?;
        // To drop a parent's sender could wait for a lock that a thread of the parent held.
        std::mem::forget(keeper.replace((std::process::id(), way)));
    }
    keeper.as_ref().map(|known| known.1.clone())
}
