//! What the engine needs of the Python process: somewhere for its logs, threads that are alive, and a safe exit.

use std::io::{self, Write};
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread::{self, ThreadId};

use dissent::Error;
use pyo3::prelude::*;

static LOGS: Mutex<Vec<String>> = Mutex::new(Vec::new());
/// The process in which the engine last worked.
static OWNER: Mutex<Option<u32>> = Mutex::new(None);

/// Call this before any work. It refuses a fork that has inherited the pool of threads but not the threads, since any
/// work for them would wait for ever.
pub(crate) fn prepare() -> Result<(), Error> {
    let mut owner = OWNER.lock().unwrap_or_else(PoisonError::into_inner);
    match *owner {
        Some(process) if process == std::process::id() => {}
        Some(_) => rayon::ThreadPoolBuilder::new().build_global().map_err(|_| {
            let remedy = "start it with `multiprocessing.get_context(\"spawn\")`";
            Error::Input(format!("this process was forked from one in which dissent had started threads; {remedy}"))
        })?,
        None => collect_logs(),
    }
    *owner = Some(std::process::id());
    Ok(())
}

fn collect_logs() {
    let logs = tracing_subscriber::fmt().with_env_filter("warn,dissent=info,h2=error,rustls=error");
    let _ = logs.without_time().with_target(false).with_ansi(false).with_writer(|| LogWriter).try_init();
}

/// Each write is one whole event.
struct LogWriter;

impl Write for LogWriter {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        LOGS.lock().unwrap_or_else(PoisonError::into_inner).push(String::from_utf8_lossy(line).trim().to_owned());
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What the engine has logged since the last call. Each line begins with its level.
#[pyfunction]
pub(crate) fn take_logs() -> Vec<String> {
    std::mem::take(&mut LOGS.lock().unwrap_or_else(PoisonError::into_inner))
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
pub(crate) struct Returning(());

impl Returning {
    /// Never returns if the interpreter has begun to shut down.
    pub(crate) fn begin() -> Self {
        let exit = EXIT.lock().unwrap_or_else(PoisonError::into_inner);
        let is_too_late = |exit: &mut Exit| exit.by.is_some_and(|by| by != thread::current().id());
        RETURNED.wait_while(exit, is_too_late).unwrap_or_else(PoisonError::into_inner).returning += 1;
        Self(())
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
