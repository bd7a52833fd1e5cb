//! Ctrl-C, SIGTERM and SIGHUP stop a run at the end of its window. A second Ctrl-C or SIGTERM exits at once.

use std::sync::{Arc, OnceLock};

use dissent_coordinator::StopSignal;
use dissent_protocol::RunError;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::error::{Error, Result};

/// Installs the handlers at the first call. Every call returns the same signal.
pub(crate) fn stop_on_signals() -> Result<StopSignal> {
    static STOP: OnceLock<Result<StopSignal>> = OnceLock::new();
    STOP.get_or_init(|| watch().map_err(unwatched)).clone()
}

/// For a command that has nothing to save. As process 1 of a container, it would ignore these with no handler.
pub(crate) fn exit_on_signals() -> Result {
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, 128 + signal, Arc::new(true.into()))
            .map_err(unwatched)?;
    }
    Ok(())
}

fn unwatched(error: std::io::Error) -> Error {
    Error::Run(format!("cannot watch for signals: {error}"))
}

fn watch() -> std::io::Result<StopSignal> {
    // With SIGXFSZ caught, a file that outgrows its limit gives an error in place of a core dump.
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGXFSZ])?;
    if !may_ignore_hangups() {
        signals.add_signal(SIGHUP)?;
    }
    let stop = StopSignal::default();
    let raised = stop.clone();
    std::thread::spawn(move || {
        let mut requests = signals.forever().filter(|&signal| signal != SIGXFSZ);
        requests.next();
        raised.raise(RunError::Interrupted);
        // `timeout` and some shells deliver one request twice.
        let first = std::time::Instant::now();
        requests.find(|&signal| signal != SIGHUP && first.elapsed().as_millis() > 500);
        std::process::exit(130);
    });
    Ok(stop)
}

/// Under `nohup` the signal is ignored, and catching it would stop the run that was meant to outlive its terminal.
/// Only Linux shows whether it is ignored without unsafe code, so elsewhere it is assumed to be.
fn may_ignore_hangups() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_none_or(|mask| mask & (1 << (SIGHUP - 1)) != 0)
}
