//! Results go to stdout. Logs and progress go to stderr.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::{LazyLock, OnceLock};
use std::time::Duration;

use clap::ValueEnum;
use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::Value;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::error::{Error, Result};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum LogFormat {
    Text,
    Json,
}

static FORMAT: OnceLock<LogFormat> = OnceLock::new();
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

pub(crate) fn logs_json() -> bool {
    FORMAT.get() == Some(&LogFormat::Json)
}

pub(crate) fn start_logging(format: LogFormat) {
    FORMAT.get_or_init(|| format);
    let filter = std::env::var("RUST_LOG").ok().filter(|filter| !filter.is_empty());
    let (targets, unread) = targets(filter.as_deref().unwrap_or("warn,dissent=info,h2=error,rustls=error"));
    let logs = tracing_subscriber::fmt::layer().with_target(false).log_internal_errors(false).with_writer(|| LogWriter);
    let logs = match format {
        LogFormat::Json => logs.json().flatten_event(true).boxed(),
        LogFormat::Text if io::stderr().is_terminal() => logs.without_time().boxed(),
        LogFormat::Text => logs.with_ansi(false).boxed(),
    };
    // A program that calls `main` may have a subscriber of its own, which then stays.
    let _ = tracing_subscriber::registry().with(logs).with(targets).try_init();
    for directive in unread {
        tracing::error!("`{directive}` in RUST_LOG is ignored; write a level, or TARGET=LEVEL");
    }
}

/// The filter of those directives that can be read, and the others. With none, errors are still shown.
fn targets(directives: &str) -> (Targets, Vec<&str>) {
    let directives = directives.split(',').map(str::trim).filter(|directive| !directive.is_empty());
    let (read, unread): (Vec<_>, Vec<_>) = directives.partition(|directive| directive.parse::<Targets>().is_ok());
    let targets = Some(read.join(",")).filter(|read| !read.is_empty()).and_then(|read| read.parse().ok());
    (targets.unwrap_or_else(|| Targets::new().with_default(tracing::Level::ERROR)), unread)
}

/// Writes to stderr, above any progress bars.
struct LogWriter;

impl Write for LogWriter {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        BARS.suspend(|| io::stderr().write_all(line)).map(|()| line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Prints the error that ends a command, whatever the log level.
pub(crate) fn error(message: &str) {
    let line = if logs_json() {
        serde_json::json!({ "timestamp": jiff::Timestamp::now().to_string(), "level": "ERROR", "message": message })
            .to_string()
    } else {
        format!("error: {message}")
    };
    let _ = LogWriter.write_all(format!("{line}\n").as_bytes());
}

/// A bar that shows only on a terminal, and is cleared when it is dropped.
pub(crate) fn progress_bar(length: u64, template: &str) -> ProgressBar {
    if logs_json() || !io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let style =
        ProgressStyle::with_template(template).expect("templates are written in the source").progress_chars("=> ");
    let bar = BARS.add(ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear));
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}

/// Writes to stdout. A broken pipe, as after `| head`, is not an error.
pub(crate) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Run(format!("cannot write the results: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints values after their labels, in two columns.
pub(crate) fn print_labelled(lines: &[(&str, String)]) -> Result {
    let width = lines.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
    print(|out| lines.iter().try_for_each(|(label, value)| writeln!(out, "{label:width$}  {value}")))
}

/// Prints the fields that `--json` would, as two columns of text.
pub(crate) fn print_facts(facts: &[(&str, Value)]) -> Result {
    let show = |value: &Value| match value {
        Value::String(text) => text.replace(char::is_control, " "),
        Value::Object(keys) => {
            keys.iter().map(|(key, value)| format!("{key} = {value}")).collect::<Vec<_>>().join(", ")
        }
        other => other.to_string(),
    };
    print_labelled(&facts.iter().map(|(label, value)| (*label, show(value))).collect::<Vec<_>>())
}
