//! What the engine needs of the Python process: somewhere for its logs, and threads that are alive.

use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};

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
