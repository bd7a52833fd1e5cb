//! What work in the engine needs of the Python process: threads that are alive, and a safe exit.

use std::sync::{Condvar, Mutex, PoisonError};
use std::thread::{self, ThreadId};

use dissent::Error;
use pyo3::prelude::*;

use crate::errors::{outside_ticks, stopped};
use crate::log::Log;

/// The process in which the engine last worked.
static OWNER: Mutex<Option<u32>> = Mutex::new(None);

/// Python's lock is free while the engine works.
pub(crate) fn work<T: Send>(py: Python, log: &Log, work: impl FnOnce() -> Result<T, Error> + Send) -> PyResult<T> {
    let work = || refuse_fork().and_then(|()| log.during(|| outside_ticks(work)));
    let (outcome, _returning) = py.detach(|| (work(), Returning::begin()));
    outcome.map_err(stopped)
}

/// A fork may have inherited the pool of threads but not the threads, so any work for them would wait for ever.
fn refuse_fork() -> Result<(), Error> {
    let mut owner = OWNER.lock().unwrap_or_else(PoisonError::into_inner);
    let is_fork = owner.is_some_and(|process| process != std::process::id());
    if is_fork && rayon::ThreadPoolBuilder::new().build_global().is_err() {
        let cause = "this process was forked from one in which dissent had started threads";
        return Err(Error::Input(format!("{cause}; start it with `multiprocessing.get_context(\"spawn\")`")));
    }
    *owner = Some(std::process::id());
    Ok(())
}

static EXIT: Mutex<Exit> = Mutex::new(Exit { by: None, returning: 0 });
static RETURNED: Condvar = Condvar::new();

struct Exit {
    /// The thread that is shutting the interpreter down.
    by: Option<ThreadId>,
    returning: usize,
}

/// A thread on its way from the engine back to Python. An interpreter that shuts down kills any thread that asks for
/// its lock, and with Rust on the stack that aborts the process.
struct Returning;

impl Returning {
    /// Never returns if the interpreter has begun to shut down.
    fn begin() -> Self {
        let exit = EXIT.lock().unwrap_or_else(PoisonError::into_inner);
        let is_too_late = |exit: &mut Exit| exit.by.is_some_and(|by| by != thread::current().id());
        RETURNED.wait_while(exit, is_too_late).unwrap_or_else(PoisonError::into_inner).returning += 1;
        Self
    }
}

impl Drop for Returning {
    fn drop(&mut self) {
        EXIT.lock().unwrap_or_else(PoisonError::into_inner).returning -= 1;
        RETURNED.notify_all();
    }
}

/// For `atexit`. From here on, work that was left to end by itself stays in the engine.
#[pyfunction]
pub(crate) fn prepare_to_exit(py: Python) {
    py.detach(|| {
        let mut exit = EXIT.lock().unwrap_or_else(PoisonError::into_inner);
        exit.by = Some(thread::current().id());
        drop(RETURNED.wait_while(exit, |exit| exit.returning > 0));
    });
}
