//! The live page: a status above the report. A script fetches both again and again.

use std::path::Path;

use minijinja::{Value, context};

use super::{RunView, Stage, Watched};
use crate::html::{self, escape, render};
use crate::missing::MissingAgent;
use crate::report::{self, Planner};
use crate::{Cell, Result, Summary, Table, files, units};

/// What the page loads as `watch.js`.
pub const SCRIPT: &str = include_str!("watch.js");
/// So many missing agents are listed.
const MOST_MISSING: usize = 50;

/// The whole page, around a [`status`](Watched::status) and a [`report()`].
pub fn page(folder: &Path, status: &str, report: &str) -> String {
    let title = folder.file_name().unwrap_or(folder.as_os_str()).to_string_lossy();
    let style = [html::STYLE, include_str!("watch.css")].concat();
    render(include_str!("page.html"), context! { title, style, status, report })
}

/// The body of the report, which is empty until a run has begun.
pub fn report(watched: &Watched, planner: Planner) -> Result<String> {
    let has_begun = watched.manifest.is_some() || watched.path.join(files::SUMMARY).is_file();
    let body = if has_begun { report::body(&watched.path, planner)? } else { String::new() };
    Ok(format!("<div data-of=\"{}\">{body}</div>", escape(&watched.name)))
}

impl Watched {
    /// As HTML: how far it has come, and who is missing.
    pub fn status(&self) -> Result<String> {
        let runs = self.runs()?;
        let (stage, text, detail) = match &runs[..] {
            [run] if self.manifest.is_none() => progress_of(run),
            runs => progress_of_all(runs),
        };
        let share = format!("{:.4}", runs.iter().map(share_done).sum::<f64>() / runs.len() as f64);
        let absences: Value = runs.iter().filter_map(absences_of).collect();
        let values = context! { name => &self.name, stage => stage.name(), share, text, detail, absences };
        Ok(render(include_str!("status.html"), values))
    }

    /// Takes the place of a [`status`](Self::status) that cannot be given.
    pub fn notice(text: &str) -> String {
        format!("<p class=\"alert\">{}</p>\n", escape(text))
    }
}

fn share_done(run: &RunView) -> f64 {
    match &run.summary {
        Some(summary) if summary.is_final() => 1.0,
        // About eight digits are gained on the way.
        Some(summary) if summary.about.open_ended => {
            summary.relative_gap.map_or(0.0, |gap| (-gap.log10() / 8.0).clamp(0.0, 1.0))
        }
        Some(summary) => summary.ticks as f64 / summary.about.planned_ticks.max(1) as f64,
        None => 0.0,
    }
}

/// The stage, a sentence, and any HTML that follows it.
fn progress_of(run: &RunView) -> (Stage, String, String) {
    let Some(summary) = &run.summary else { return (run.stage, "No tick has been taken yet.".into(), String::new()) };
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
    (run.stage, text, if run.stage == Stage::Stopped { Watched::notice(stopped) } else { String::new() })
}

/// A run that has diverged is a result of the comparison, and no failure of it.
fn progress_of_all(runs: &[RunView]) -> (Stage, String, String) {
    let open: Vec<_> = runs.iter().filter(|run| !run.summary.as_ref().is_some_and(Summary::is_final)).collect();
    let stage = open.iter().map(|run| run.stage).min().unwrap_or(Stage::Finished);
    let row = |run: &&RunView| {
        let Summary { ticks, bits, about, .. } = run.summary.as_ref()?;
        let planned = Cell::from((!about.open_ended).then_some(about.planned_ticks));
        Some(vec![run.name.as_str().into(), Cell::Text(run.stage.name()), (*ticks).into(), planned, (*bits).into()])
    };
    let table = Table::new(&["run", "status", "tick", "of", "bits"], open.iter().filter_map(row));
    let under_way = if table.rows.is_empty() { String::new() } else { html::table(&table) };
    (stage, format!("{} of {} runs have ended.", runs.len() - open.len(), runs.len()), under_way)
}

fn absences_of(run: &RunView) -> Option<Value> {
    let listed = run.missing.as_ref()?;
    let row = |missing: &MissingAgent| {
        let name = Some(missing.name.as_str()).filter(|name| !name.is_empty());
        vec![Cell::Id(missing.agent as u32), name.into(), missing.reason.as_str().into()]
    };
    let table = Table::new(&["agent", "name", "why"], listed.missing.iter().take(MOST_MISSING).map(row));
    let table = (!table.rows.is_empty()).then(|| html::table(&table.without_empty_columns()));
    let [missing, nodes] = [listed.missing.len(), listed.nodes].map(|count| units::count(count as u64));
    let cut = (listed.missing.len() > MOST_MISSING).then_some(MOST_MISSING);
    Some(context! { trouble => listed.trouble.as_deref(), missing, nodes, cut, table })
}
