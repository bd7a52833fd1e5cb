//! What the report says about one case.

use std::collections::BTreeSet;

use dissent_analysis::Theory;
use dissent_protocol::Plan;
use serde::Serialize;

use super::curves::{Charts, Trace};
use super::{Figure, Planner};
use crate::bits::Ledger;
use crate::comparison::{Case, Manifest, Run, Series, Verdict, slug};
use crate::plot::{self, Bar, GraphDrawing, Nodes};
use crate::{Cell, Missing, Placement, Result, Status, Summary, Table, describe_network, html, legend, units};

/// At most this many series get a drawing of the graph.
const MAX_DRAWINGS: usize = 8;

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

#[derive(Serialize)]
struct Part {
    heading: &'static str,
    text: String,
    /// As HTML.
    table: String,
    figures: Vec<Figure>,
}

impl Part {
    fn new(heading: &'static str, text: String, table: Option<Table>, figures: Vec<Figure>) -> Self {
        Self { heading, text, table: table.as_ref().map(html::table).unwrap_or_default(), figures }
    }
}

impl Section {
    pub(super) fn new(case: &Case, manifest: &Manifest, is_comparison: bool, planner: Planner) -> Result<Self> {
        let traces = case.series.iter().map(|series| Trace::new(case, series)).collect::<Result<_>>()?;
        let plan_of = |series: &Series| series.runs.first().map(|run| planner(&run.folder)).transpose();
        let plans = case.series.iter().map(plan_of).collect::<Result<Vec<_>, _>>()?;
        let charts = Charts { case, traces };
        let first = case.runs().next();
        let figures = charts.convergence(is_comparison);
        let bands = "A line is the mean of the repeats, and its band runs from their least to their greatest.";
        let text = match is_comparison {
            true => format!("{} {bands}", case.goal()),
            false if figures.is_empty() => "There are too few rows to draw.".to_owned(),
            false => String::new(),
        };
        let convergence = Part::new("Convergence", text, is_comparison.then(|| case.table_with_ranges()), figures);
        let verdicts = case.verdicts();
        let headlines = verdicts.iter().map(|(label, verdict)| (*label, verdict.headline().to_owned())).collect();
        let open = verdicts.iter().filter(|(_, verdict)| !matches!(verdict, Verdict::First(_)));
        let keys = manifest.scheme_keys(case).map(|(text, table)| Part::new("Settings", text, Some(table), Vec::new()));
        let parts = [Some(convergence), keys, Some(traffic(case, &plans)?), theory(&charts, &plans)];
        Ok(Self {
            title: case.label.clone(),
            description: first.map_or("No run has begun.".to_owned(), |run| describe(&run.summary, is_comparison))
                + &describe_networks(&plans),
            highlights: if is_comparison { headlines } else { first.map(highlights).unwrap_or_default() },
            remarks: open.map(|(label, verdict)| format!("F{}: {verdict}.", &label[1..])).collect(),
            parts: parts.into_iter().flatten().collect(),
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
fn describe_networks(plans: &[Option<Plan>]) -> String {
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

fn traffic(case: &Case, plans: &[Option<Plan>]) -> Result<Part> {
    let mut figures = Vec::new();
    let mut groups = Vec::new();
    let mut is_measured = false;
    let graph = plans.iter().flatten().next().map(|plan| &plan.graph);
    let drawing = graph.and_then(GraphDrawing::of);
    for (series, plan) in case.series.iter().zip(plans) {
        let Some(run) = series.runs.first() else { continue };
        let ledger = Ledger::exists(&run.folder, &run.summary).then(|| Ledger::read(&run.folder)).transpose()?;
        let colour = case.colour(series);
        let has_that_graph = plan.as_ref().map(|plan| &plan.graph) == graph;
        if let Some(drawing) = drawing.as_ref().filter(|_| has_that_graph && figures.len() < MAX_DRAWINGS) {
            let title = case.titled(&format!("Bits by edge, {}", series.name()));
            let bits = |i, j| ledger.as_ref().map_or(0, |ledger| ledger.bits_between(i, j));
            let svg = drawing.draw(&title, colour, bits, &nodes_of(run)?);
            figures.push(Figure { name: format!("graph {}", series.name()), svg });
        }
        let Some(ledger) = ledger else { continue };
        let if_any = |bytes| Some(bytes).filter(|&bytes| bytes > 0);
        let bars = [
            ("charged", Some(ledger.total().bits.div_ceil(8)), false),
            ("of which lost", if_any(ledger.all.lost.bits.div_ceil(8)), false),
            ("of which resent", if_any(ledger.all.resent.bits.div_ceil(8)), false),
            ("measured between agents", ledger.peer_bytes(), true),
            ("charged to the oracle", if_any(ledger.summary.oracle_bits / 8), false),
            ("measured at the coordinator", ledger.coordination_bytes(), true),
        ];
        let bars =
            bars.into_iter().filter_map(|(label, bytes, is_measured)| Some(Bar { label, bytes: bytes?, is_measured }));
        let name = if run.summary.diverged { format!("{} (until it diverged)", series.name()) } else { series.name() };
        groups.push((name, colour, bars.collect()));
        is_measured |= ledger.peer_bytes().is_some();
    }
    let bars =
        plot::bars(&case.titled(if is_measured { "Charged bits and measured bytes" } else { "Charged bits" }), &groups);
    figures.extend(bars.map(|svg| Figure { name: "bytes".to_owned(), svg }));
    let is_on_network = |run: &Run| run.summary.about.engine != Placement::Simulate && !run.summary.is_final();
    let measured = match is_measured {
        true => {
            "Measured bytes are all that was written to sockets: gRPC's framing, TLS, and the messages that only keep pace."
        }
        false if case.runs().any(is_on_network) => "No bytes are counted yet.",
        false => "No bytes were measured, since the agents were simulated.",
    };
    let omitted = match drawing {
        None if graph.is_some() => " The graph is too large to draw.".to_owned(),
        _ if case.series.len() > MAX_DRAWINGS => format!(" The graph is drawn for the first {MAX_DRAWINGS} only."),
        _ => String::new(),
    };
    let text = format!("Charged bits are the paper's, from the first run of each scheme. {measured}{omitted}");
    Ok(Part::new("Traffic", text, None, figures))
}

fn nodes_of(run: &Run) -> Result<Nodes> {
    let listed = Missing::read(&run.folder).filter(|_| run.summary.status != Status::Finished);
    let missing = listed.into_iter().flat_map(|listed| listed.missing).map(|missing| missing.agent).collect();
    Ok(Nodes { names: legend::read_agents(&run.folder)?, missing })
}

/// An algorithm that takes its own steps has no averaging to measure, and is left out.
fn theory(charts: &Charts, plans: &[Option<Plan>]) -> Option<Part> {
    let theories: Vec<_> = plans.iter().map(|plan| plan.as_ref().and_then(Theory::of)).collect();
    let row = |(trace, theory): (&Trace, &Option<Theory>)| {
        let bound = theory.map(|theory| theory.margin);
        let achieved = trace.variance_removed().points.last().map(|point| point.y);
        let ratio = achieved.zip(bound).map(|(achieved, bound)| achieved / bound);
        let numbers = [theory.map(|theory| theory.delta), theory.map(Theory::k), bound, achieved, ratio];
        [Cell::Text(trace.series.name())].into_iter().chain(numbers.map(Cell::from)).collect()
    };
    let columns = ["scheme", "δ", "K", "guaranteed, 1 − λ", "achieved", "times the guarantee"];
    let averages = |(_, plan): &(_, &Option<Plan>)| !plan.as_ref().is_some_and(|plan| plan.rules.has_own_step());
    let averaging = charts.traces.iter().zip(&theories).zip(plans).filter(averages);
    let table = Table::new(&columns, averaging.map(|(shown, _)| row(shown)));
    let text = "The paper guarantees that one tick's averaging removes, in expectation, at least 1 − λ of the variance. \
                Beside it stands the share that was really removed, as a mean over the logged ticks. \
                Nothing is guaranteed under a sketch or quantization, where messages are dropped or the graph is at \
                times disconnected, or for a scheme that states no δ.";
    let figure = charts.contraction(theories.iter().map(|theory| theory.map(|theory| theory.margin)));
    (!table.rows.is_empty()).then(|| Part::new("Contraction", text.to_owned(), Some(table), Vec::from_iter(figure)))
}
