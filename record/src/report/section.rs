//! What the report says about one case.

use std::collections::BTreeSet;
use std::path::Path;

use dissent_analysis::Theory;
use dissent_protocol::Plan;
use serde::Serialize;

use super::curves::{Charts, Trace};
use super::part::{Figure, Outline, Part, Subject};
use super::traffic;
use crate::bits::Ledger;
use crate::comparison::{Case, Run, Series, Verdict, slug};
use crate::{Cell, Placement, Result, Status, Summary, Table, describe_network, units};

/// A function that loads the outline of the experiment in a run folder. The caller supplies it, since this crate cannot
/// parse experiments.
pub type Planner<'a> = &'a dyn Fn(&Path) -> Result<Outline>;

#[derive(Serialize)]
pub(super) struct Section {
    title: String,
    description: String,
    /// Labels and values, shown large.
    highlights: Vec<(&'static str, String)>,
    /// The explanations of verdicts that name no winner.
    remarks: Vec<String>,
    parts: Vec<Part>,
}

impl Section {
    /// `keys` are those that a comparison has set for each scheme, with a text about them.
    pub(super) fn new(case: &Case, subject: Subject, keys: Option<(String, Table)>, planner: Planner) -> Result<Self> {
        let traces = (0..case.series.len()).map(|index| Trace::new(case, index, subject)).collect::<Result<_>>()?;
        let outline_of = |series: &Series| series.runs.first().map(|run| planner(&run.folder)).transpose();
        let outlines = case.series.iter().map(outline_of).collect::<Result<Vec<_>, _>>()?;
        let plans: Vec<_> = outlines.iter().map(|outline| outline.as_ref().map(|outline| &outline.plan)).collect();
        let charts = Charts { case, traces };
        let first = case.runs().next();
        let figures = charts.convergence(subject);
        let bands = "A line is the mean of the repeats, and its band runs from their least to their greatest.";
        let (text, table) = match subject {
            Subject::Comparison => (format!("{} {bands}", case.goal()), Some(case.table_with_ranges())),
            Subject::Overlay => (
                "The table has each run as it ended. Their values can be compared only if they solve one problem."
                    .to_owned(),
                Some(endings(case)?),
            ),
            Subject::Run if figures.is_empty() => ("There are too few rows to draw.".to_owned(), None),
            Subject::Run => (String::new(), None),
        };
        let mut parts = vec![Part::new("Convergence", text, table, figures)];
        parts.extend(keys.map(|(text, table)| Part::new("Settings", text, Some(table), Vec::new())));
        parts.extend(traffic::parts(case, &charts.traces, &outlines)?);
        if subject != Subject::Comparison {
            parts.extend(traffic::history(case)?);
        }
        parts.extend(theory(&charts, &plans));
        let verdicts = case.verdicts();
        let headlines = verdicts.iter().map(|(label, verdict)| (*label, verdict.headline().to_owned())).collect();
        let open = verdicts.iter().filter(|(_, verdict)| !matches!(verdict, Verdict::First(_)));
        let description = match first {
            None => "No run has begun.".to_owned(),
            Some(_) if subject == Subject::Overlay => format!("{} runs, laid over one another.", case.series.len()),
            Some(run) => describe(&run.summary, subject == Subject::Comparison),
        };
        Ok(Self {
            title: case.label.clone(),
            description: description + &describe_networks(&plans),
            highlights: first.filter(|_| subject == Subject::Run).map_or(headlines, highlights),
            remarks: open.map(|(label, verdict)| format!("F{}: {verdict}.", &label[1..])).collect(),
            parts,
        })
    }

    /// For each figure: its part's heading, a name that suits a file, and its SVG.
    pub(super) fn figures(&self) -> impl Iterator<Item = (&'static str, String, &str)> {
        let prefix: String = slug(&self.title).chars().take(40).collect();
        let all = self.parts.iter().flat_map(|part| part.figures.iter().map(|figure| (part.heading, figure)));
        all.map(move |(heading, Figure { name, svg })| (heading, slug(&format!("{prefix} {name}")), svg.as_str()))
    }
}

fn describe(summary: &Summary, is_comparison: bool) -> String {
    let about = &summary.about;
    let [nodes, edges, dimension] = [about.nodes, about.edges, about.dimension].map(|count| units::count(count as u64));
    let [ticks, planned] = [summary.ticks, about.planned_ticks].map(units::count);
    let length = if about.open_ended { "until converged".to_owned() } else { format!("{planned} ticks") };
    let setting = format!("{nodes} agents, {edges} edges, dimension {dimension}, {length}.");
    let status = match (&summary.reason, summary.is_final()) {
        _ if is_comparison => return setting,
        (Some(reason), _) => format!(" The run failed: {reason}."),
        (None, false) if summary.status == Status::Running => format!(" The run has reached tick {ticks}."),
        (None, false) => format!(" The run is {}, at tick {ticks}.", summary.status),
        (None, true) => String::new(),
    };
    format!("{}: {setting}{status}", about.title())
}

/// The series of a case may differ in what they do about a loss.
fn describe_networks(plans: &[Option<&Plan>]) -> String {
    let networks = plans.iter().flatten().filter_map(|plan| plan.rules.network.as_ref());
    let distinct: BTreeSet<_> = networks.map(describe_network).collect();
    let listed = distinct.into_iter().reduce(|list, next| format!("{list}, or {next}"));
    listed.map(|list| format!(" The network has {list}.")).unwrap_or_default()
}

fn highlights(Run { summary, .. }: &Run) -> Vec<(&'static str, String)> {
    let mut highlights = summary.measures();
    highlights.extend(summary.drift.map(|drift| ("drift", units::real(drift))));
    highlights.extend(summary.measured_tick.map(|tick| ("measured at tick", units::count(tick))));
    highlights.push(("bits", units::count(summary.bits)));
    highlights.extend((summary.oracle_bits > 0).then(|| ("oracle bits", units::count(summary.oracle_bits))));
    let modelled = summary.network_seconds.filter(|&seconds| seconds > 0.0);
    highlights.extend(modelled.map(|seconds| ("network seconds", units::real(seconds))));
    highlights.push(("seconds", units::real(summary.seconds)));
    highlights
}

fn endings(case: &Case) -> Result<Table> {
    let mut rows = Vec::new();
    for (series, Run { folder, summary, .. }) in case.series.iter().zip(case.runs()) {
        let ledger = Ledger::read_if_any(folder, summary)?;
        let about = &summary.about;
        let texts = [series.entry.variant.clone(), about.title(), format!("{:?}", about.engine).to_lowercase()];
        let mut cells = texts.into_iter().chain([summary.status.to_string()]).map(Cell::Text).collect::<Vec<_>>();
        cells.extend([about.nodes as u64, summary.ticks].map(Cell::from));
        cells.extend([summary.get(case.metric.name()).into(), summary.bits.into()]);
        cells.push(ledger.as_ref().and_then(Ledger::peer_bytes).into());
        let measured = (about.engine != Placement::Simulate).then_some(summary.seconds);
        cells.extend([summary.network_seconds, measured].map(Cell::from));
        rows.push(cells);
    }
    let metric = case.metric.name();
    let columns =
        ["run", "scheme", "engine", "status", "agents", "ticks", metric, "bits", "bytes", "network seconds", "seconds"];
    Ok(Table::new(&columns, rows).without_empty_columns())
}

/// An algorithm that takes its own steps has no averaging to measure, and is left out.
fn theory(charts: &Charts, plans: &[Option<&Plan>]) -> Option<Part> {
    let theories: Vec<_> = plans.iter().map(|plan| plan.and_then(Theory::of)).collect();
    let row = |(trace, theory): (&Trace, &Option<Theory>)| {
        let bound = theory.map(|theory| theory.margin);
        let achieved = trace.variance_removed().points.last().map(|point| point.y);
        let ratio = achieved.zip(bound).map(|(achieved, bound)| achieved / bound);
        let numbers = [theory.map(|theory| theory.delta), theory.map(Theory::k), bound, achieved, ratio];
        [Cell::Text(trace.series.name())].into_iter().chain(numbers.map(Cell::from)).collect()
    };
    let columns = ["scheme", "δ", "K", "guaranteed, 1 − λ", "achieved", "times the guarantee"];
    let averages = |(_, plan): &(_, &Option<&Plan>)| !plan.is_some_and(|plan| plan.rules.has_own_step());
    let averaging = charts.traces.iter().zip(&theories).zip(plans).filter(averages);
    let table = Table::new(&columns, averaging.map(|(shown, _)| row(shown)));
    let text = "The paper guarantees that one tick's averaging removes, in expectation, at least 1 − λ of the variance. \
                Beside it stands the share that was really removed, as a mean over the logged ticks. \
                Nothing is guaranteed under a sketch or quantization, where messages are dropped or the graph is at \
                times disconnected, or for a scheme that states no δ.";
    let figure = charts.contraction(theories.iter().map(|theory| theory.map(|theory| theory.margin)));
    (!table.rows.is_empty()).then(|| Part::new("Contraction", text.to_owned(), Some(table), Vec::from_iter(figure)))
}
