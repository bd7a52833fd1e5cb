//! Runs a job or a comparison in the foreground: with a progress bar, and with its results printed at the end.

use std::path::Path;
use std::time::{Duration, Instant};

use dissent_analysis::Metrics;
use dissent_experiment::data::Predictor;
use dissent_record::{Bottleneck, Status, Summary, files, model, units};

use super::console;
use super::hint::Hint;
use crate::comparison::{self, Comparison, Event};
use crate::error::{Error, Result};
use crate::job::{Job, Outcome, Position};

const LOG_INTERVAL: Duration = Duration::from_secs(5);
/// After so many lines they come ever more seldom, so that the log of a run of any length stays small.
const STEADY_LINES: u32 = 200;
/// The length of the bar of a run with no last tick.
const OPEN_STEPS: u64 = 100;

/// `resume_flags` go into the `resume` command that is suggested if the run stops early.
pub(super) fn run(job: Job, resume_flags: &[String]) -> Result {
    let (path, ticks) = (job.path().to_owned(), job.ticks());
    let outcome = job.execute(&mut show_progress(ticks))?;
    let resume = Hint::on("resume", &path).with(resume_flags);
    match outcome.summary.status {
        Status::Failed => Err(failure(&path, &outcome, &resume)),
        _ => print_summary(&path, &outcome.summary, &resume),
    }
}

/// As [`run`], for all the runs of a comparison.
pub(super) fn compare(comparison: Comparison, resume_flags: &[String]) -> Result {
    let Comparison { folder, manifest, settings } = &comparison;
    let bar = console::progress_bar(comparison.steps(), "[{bar:20}] {percent:>3}%  {wide_msg} {eta:>4}");
    comparison.complete(&|event| match event {
        Event::Started(run) => bar.set_message(run.display().to_string()),
        Event::Advanced(steps) => bar.inc(steps),
    })?;
    bar.finish_and_clear();

    let path = folder.path();
    let cases = manifest.cases(path)?;
    console::print(|out| comparison::write_standings(out, manifest, &cases))?;
    let result = settings.stop_signal()?.check();
    let next = if result.is_ok() { Hint::on("report", path) } else { Hint::on("resume", path).with(resume_flags) };
    let rows = path.join(files::COMPARISON);
    console::print_labelled(&[("rows", rows.display().to_string()), ("next", next.to_string())])?;
    Ok(result?)
}

/// A bar on a terminal, and a log line now and then elsewhere. `ticks` is empty for an open-ended run.
fn show_progress(ticks: Option<u64>) -> impl FnMut(Position) {
    let bar = match ticks {
        Some(ticks) => console::progress_bar(ticks, "[{bar:20}] tick {human_pos}/{human_len}  {wide_msg} {eta:>4}"),
        None => console::progress_bar(OPEN_STEPS, "[{bar:20}] tick {prefix}  {wide_msg}"),
    };
    let (began, mut last_logged) = (Instant::now(), Instant::now());
    move |position| {
        let Position { tick, bits, measured: &Metrics { variance, loss, .. }, nearness } = position;
        bar.set_position(if ticks.is_some() { tick } else { (position.share_done(None) * OPEN_STEPS as f64) as u64 });
        bar.set_prefix(units::count(tick));
        bar.set_message(position.note());
        if bar.is_hidden() && last_logged.elapsed() >= LOG_INTERVAL.max(began.elapsed() / STEADY_LINES) {
            let relative_gap = nearness.map(|nearness| nearness.gap);
            tracing::info!(tick, bits, variance, loss, relative_gap, "so far");
            last_logged = Instant::now();
        }
    }
}

fn failure(path: &Path, Outcome { summary, blames_algorithm }: &Outcome, resume: &Hint) -> Error {
    let reason = summary.reason.as_deref().unwrap_or_default();
    let mut text = format!("{reason}\nThe rows up to tick {} are in {}", summary.ticks, path.display());
    if !summary.diverged && !blames_algorithm {
        text += &if summary.result_tick(path).is_some() && summary.estimates_tick.is_none() {
            format!(", with the estimates; `{resume} --ticks N` goes on to tick N")
        } else {
            format!("; `{resume}` goes on")
        };
    }
    if let Some(tick) = summary.estimates_tick {
        text += &format!("\nIts estimates are still those of tick {tick}, at which it had finished");
    }
    Error::Run(text)
}

fn print_summary(path: &Path, summary: &Summary, resume: &Hint) -> Result {
    let Summary { status, ticks, bits, oracle_bits, seconds, about, .. } = summary;
    let [done, agents] = [*ticks, about.nodes as u64].map(units::count);
    let (headline, title) = (status.to_string(), about.title());
    let mut lines = vec![(&*headline, format!("{done} ticks of {title} among {agents} agents, in {seconds:.2} s"))];
    if *status == Status::Finished && *ticks < about.planned_ticks && !about.open_ended {
        lines.push(("stop", format!("reached a value in [stop] before tick {}", units::count(about.planned_ticks))));
    }
    let answer = if summary.converged == Some(true) { "yes" } else { "no" };
    lines.extend(summary.nearness().map(|nearness| ("converged", format!("{answer}: {nearness}"))));
    lines.extend(summary.measures());

    lines.extend(summary.worst_gap.map(|gap| ("worst gap", units::real(gap))));
    lines.extend(summary.worst_test_loss.map(|loss| ("worst test loss", units::real(loss))));
    lines.extend(summary.worst_test_accuracy.map(|share| ("worst test accuracy", units::real(share))));
    lines.extend(summary.drift.map(|drift| ("drift", format!("{}, in the sum of the estimates", units::real(drift)))));
    let modelled = summary.network_seconds.filter(|&seconds| seconds > 0.0);
    lines.extend(modelled.map(|seconds| ("network", format!("{} s, as modelled", units::real(seconds)))));
    lines.extend(Bottleneck::read(path)?.map(|bottleneck| ("bottleneck", bottleneck.sentence)));
    lines.extend(summary.measured_tick.map(|tick| ("measured", format!("at tick {}", units::count(tick)))));
    lines.extend(
        summary.estimates_tick.map(|tick| ("estimates", format!("still those of tick {}", units::count(tick)))),
    );
    let oracle = (*oracle_bits > 0).then(|| format!(", and {} read by the oracle", units::count(*oracle_bits)));
    lines.push(("bits", units::count(*bits) + &oracle.unwrap_or_default()));
    lines.extend((about.setup_bits > 0).then(|| ("setup bits", units::count(about.setup_bits))));
    lines.push(("folder", path.display().to_string()));
    if *status == Status::Interrupted {
        lines.push(("next", resume.to_string()));
        return console::print_labelled(&lines).and(Err(Error::Interrupted));
    }
    lines.push(("next", Hint::on("bits", path).with(["--by", "agent"]).to_string()));
    lines.push(("", Hint::on("report", path).to_string()));
    if model::read_predictor::<Predictor>(path)?.is_some_and(|predictor| !predictor.is_own()) {
        lines.push(("", Hint::on("predict", path).with(["--data", "FILE"]).to_string()));
    }
    console::print_labelled(&lines)
}
