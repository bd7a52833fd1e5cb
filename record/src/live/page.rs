//! The live page: a status above the report. A script fetches both again and again.

use std::path::Path;

use super::{RunView, Stage, Watched};
use crate::missing::MissingAgent;
use crate::plot::escape;
use crate::report::{self, Planner};
use crate::{Cell, RecordError, Table, files, units};

/// What the page loads as `watch.js`.
pub const SCRIPT: &str = include_str!("watch.js");
const STYLE: &str = include_str!("watch.css");
/// So many missing agents are listed.
const MOST_MISSING: usize = 50;

/// The whole page, around a [`status`](Watched::status) and a [`report`].
pub fn page(folder: &Path, status: &str, report: &str) -> String {
    let title = escape(&folder.file_name().unwrap_or(folder.as_os_str()).to_string_lossy());
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · dissent watch</title>
<link rel="icon" href="data:,">
<style>{}{STYLE}</style>
<noscript><meta http-equiv="refresh" content="5"></noscript>
<p id="offline" class="alert" role="alert" hidden>dissent watch does not answer, so this page may be out of date.</p>
<div id="status">{status}</div>
<div id="report">{report}</div>
<footer><a href="results.tar">Download the results</a> · <a href="metrics">Metrics for Prometheus</a> · dissent {}</footer>
<script src="watch.js"></script>
</html>
"#,
        report::STYLE,
        env!("CARGO_PKG_VERSION")
    )
}

/// The body of the report, which is empty until a run has begun.
pub fn report(watched: &Watched, planner: Planner) -> Result<String, RecordError> {
    let has_begun = watched.manifest.is_some() || watched.path.join(files::SUMMARY).is_file();
    let body = if has_begun { report::body(&watched.path, planner)? } else { String::new() };
    Ok(format!("<div data-of=\"{}\">{body}</div>", escape(&watched.name)))
}

impl Watched {
    /// As HTML: how far it has come, and who is missing.
    pub fn status(&self) -> Result<String, RecordError> {
        let runs = self.runs()?;
        let (stage, progress) = match &runs[..] {
            [run] if self.manifest.is_none() => (run.stage, progress_of(run)),
            runs => (stage_of_all(runs), progress_of_all(runs)),
        };
        let name = escape(&self.name);
        let stage = stage.name();
        let missing: String = runs.iter().map(missing_of).collect();
        Ok(format!(
            "<header data-of=\"{name}\"><h1>{name}</h1><span class=\"stage {stage}\">{stage}</span></header>\n{progress}{missing}"
        ))
    }

    /// Takes the place of a [`status`](Self::status) that cannot be given.
    pub fn notice(text: &str) -> String {
        format!("<p class=\"alert\">{}</p>\n", escape(text))
    }
}

fn bar(share: f64, text: &str) -> String {
    format!("<progress value=\"{share:.4}\"></progress>\n<p>{}</p>\n", escape(text))
}

impl RunView {
    fn share_done(&self) -> f64 {
        match &self.summary {
            Some(summary) if summary.is_final() => 1.0,
            // About eight digits are gained on the way.
            Some(summary) if summary.about.open_ended => {
                summary.relative_gap.map_or(0.0, |gap| (-gap.log10() / 8.0).clamp(0.0, 1.0))
            }
            Some(summary) => summary.ticks as f64 / summary.about.planned_ticks.max(1) as f64,
            None => 0.0,
        }
    }
}

fn progress_of(run: &RunView) -> String {
    let Some(summary) = &run.summary else { return bar(0.0, "No tick has been taken yet.") };
    let [ticks, planned] = [summary.ticks, summary.about.planned_ticks].map(units::count);
    let planned = if summary.about.open_ended { String::new() } else { format!(" of {planned}") };
    let mut text = format!("Tick {ticks}{planned}, after {:.1} s and {}.", summary.seconds, units::bits(summary.bits));
    if let Some(nearness) = summary.nearness() {
        text += &format!(" At the last check, {nearness}.");
    } else if run.stage == Stage::Running && summary.ticks > 0 && !summary.about.open_ended {
        let left = summary.about.planned_ticks.saturating_sub(summary.ticks) as f64 / summary.ticks as f64;
        text += &format!(" At this rate the rest takes {} s.", units::count((left * summary.seconds).ceil() as u64));
    }
    let stopped = "No process holds this folder, so the run was probably killed. The command `resume` goes on with it.";
    bar(run.share_done(), &text) + &if run.stage == Stage::Stopped { Watched::notice(stopped) } else { String::new() }
}

/// A run that has diverged is a result of the comparison, and no failure of it.
fn stage_of_all(runs: &[RunView]) -> Stage {
    let open: Vec<_> = runs.iter().filter(|run| !has_ended(run)).map(|run| run.stage).collect();
    let by_precedence =
        [Stage::Waiting, Stage::Running, Stage::Failed, Stage::Stopped, Stage::Interrupted, Stage::Pending];
    by_precedence.into_iter().find(|stage| open.contains(stage)).unwrap_or(Stage::Finished)
}

fn has_ended(run: &RunView) -> bool {
    run.summary.as_ref().is_some_and(|summary| summary.is_final())
}

fn progress_of_all(runs: &[RunView]) -> String {
    let ended = runs.iter().filter(|run| has_ended(run)).count();
    let share = runs.iter().map(RunView::share_done).sum::<f64>() / runs.len() as f64;
    let row = |run: &RunView| {
        let summary = run.summary.as_ref().filter(|_| !has_ended(run))?;
        let [ticks, planned, bits] = [summary.ticks, summary.about.planned_ticks, summary.bits].map(Cell::from);
        Some(vec![
            run.name.as_str().into(),
            run.stage.name().into(),
            ticks,
            if summary.about.open_ended { Cell::Empty } else { planned },
            bits,
        ])
    };
    let table = Table::new(&["run", "status", "tick", "of", "bits"], runs.iter().filter_map(row));
    let under_way = if table.rows.is_empty() { String::new() } else { report::table(&table) };
    bar(share, &format!("{ended} of {} runs have ended.", runs.len())) + &under_way
}

fn missing_of(run: &RunView) -> String {
    let Some(listed) = &run.missing else { return String::new() };
    let mut html = listed.trouble.as_deref().map(Watched::notice).unwrap_or_default();
    if listed.missing.is_empty() {
        return html;
    }
    let row = |missing: &MissingAgent| {
        let name = run.agent_names.get(missing.agent).map(String::as_str);
        vec![Cell::Id(missing.agent as u32), name.into(), missing.reason.as_str().into()]
    };
    let table = Table::new(&["agent", "name", "why"], listed.missing.iter().take(MOST_MISSING).map(row));
    let [missing, nodes] = [listed.missing.len(), listed.nodes].map(|count| units::count(count as u64));
    let cut = if listed.missing.len() > MOST_MISSING {
        format!(", of which the first {MOST_MISSING}")
    } else {
        String::new()
    };
    html += &format!("<h3 class=\"missing\">Missing: {missing} of {nodes} agents{cut}</h3>\n");
    html + &report::table(&table.without_empty_columns())
}
