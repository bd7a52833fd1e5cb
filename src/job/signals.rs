//! Ctrl-C and SIGTERM stop a run at the end of its window. A second signal stops it at once.

use std::sync::OnceLock;

use dissent_coordinator::Alarm;
use dissent_model::Setback;
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::failure::{Failure, Outcome};

/// The process has one alarm, however often it is asked for.
pub(crate) fn alarm_on_signals() -> Outcome<Alarm> {
    static ALARM: OnceLock<Result<Alarm, String>> = OnceLock::new();
    ALARM
        .get_or_init(|| watch().map_err(|error| format!("cannot watch for signals: {error}")))
        .clone()
        .map_err(Failure::Run)
}

fn watch() -> std::io::Result<Alarm> {
    // With SIGXFSZ caught, a file that outgrows its limit gives an error in place of a core dump.
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGXFSZ])?;
    let alarm = Alarm::default();
    let raised = alarm.clone();
    std::thread::spawn(move || {
        let mut stops = signals.forever().filter(|&signal| signal != SIGXFSZ);
        stops.next();
        raised.raise(Setback::Interrupted);
        // `timeout` and some shells deliver one request twice.
        let first = std::time::Instant::now();
        stops.find(|_| first.elapsed().as_millis() > 500);
        std::process::exit(130);
    });
    Ok(alarm)
}
