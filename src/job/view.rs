//! What the user sees of a run.

use std::path::Path;
use std::time::{Duration, Instant};

use dissent_model::Metrics;
use dissent_record::{Status, Summary, units};
use indicatif::ProgressBar;

use crate::console;
use crate::error::{Error, Result};
use crate::hint::Hint;

const LOG_INTERVAL: Duration = Duration::from_secs(5);

/// A bar on a terminal, and a log line now and then elsewhere.
pub(super) struct View {
    bar: ProgressBar,
    last_logged: Instant,
}

impl View {
    pub(super) fn new(ticks: u64) -> Self {
        Self {
            bar: console::progress_bar(ticks, "[{bar:20}] tick {human_pos}/{human_len}  {wide_msg} {eta:>4}"),
            last_logged: Instant::now(),
        }
    }

    pub(super) fn update(&mut self, metrics: &Metrics) {
        let Metrics { tick, bits, error, variance, loss, .. } = *metrics;
        let (name, value) = error.map_or(("loss", loss), |error| ("error", error));
        self.bar.set_position(tick);
        self.bar.set_message(format!("{name} {}  {}", units::real(value), units::bits(bits)));
        if self.bar.is_hidden() && self.last_logged.elapsed() >= LOG_INTERVAL {
            tracing::info!(tick, bits, variance, loss, "so far");
            self.last_logged = Instant::now();
        }
    }
}

/// Why a run did not finish, in words for its agents.
pub(super) fn setback(outcome: &Result<Summary>) -> Option<String> {
    match outcome {
        Ok(Summary { status: Status::Finished, .. }) => None,
        Ok(Summary { reason: Some(reason), .. })
        | Err(Error::Input(reason) | Error::Run(reason) | Error::Diverged(reason)) => Some(reason.clone()),
        _ => Some("the run was interrupted; start this agent again when it is resumed".to_owned()),
    }
}

pub(super) fn conclude(path: &Path, summary: &Summary, resume: &Hint) -> Result {
    let Summary { status, ticks, bits, oracle_bits, seconds, about, .. } = summary;
    let folder = path.display();
    if *status == Status::Failed {
        let reason = summary.reason.as_deref().unwrap_or_default();
        let next = if summary.diverged { String::new() } else { format!("; `{resume}` goes on") };
        return Err(Error::Run(format!("{reason}\nThe rows up to tick {ticks} are in {folder}{next}")));
    }
    let (done, agents) = (units::count(*ticks), units::count(about.nodes as u64));
    let headline = status.to_string();
    let mut lines = vec![(
        headline.as_str(),
        format!("{done} ticks of {} among {agents} agents, in {seconds:.2} s", about.title()),
    )];
    lines.extend(summary.measures());
    let oracle = (*oracle_bits > 0).then(|| format!(", and {} read by the oracle", units::count(*oracle_bits)));
    lines.push(("bits", units::count(*bits) + &oracle.unwrap_or_default()));
    lines.push(("folder", path.display().to_string()));
    if *status == Status::Interrupted {
        lines.push(("next", resume.to_string()));
        return console::print_labelled(&lines).and(Err(Error::Interrupted));
    }
    lines.push(("next", Hint::on("bits", path).with(["--by", "agent"]).to_string()));
    lines.push(("", Hint::on("report", path).to_string()));
    console::print_labelled(&lines)
}
