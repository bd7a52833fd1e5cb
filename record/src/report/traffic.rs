//! The parts of a report on what crossed the network, what the run waited for, and who came and went.

use std::collections::BTreeMap;

use dissent_numerics::graph::Site;

use super::curves::Trace;
use super::part::{Figure, Outline, Part};
use crate::bits::{Grouping, LEFT_OUT, Ledger};
use crate::comparison::{Case, Run};
use crate::events::{self, Event};
use crate::plot::{self, Bar, Map, Marks};
use crate::{Bottleneck, Cell, Missing, Placement, Result, Status, Table, legend};

/// At most this many series get a map, or a timeline.
const MAX_DRAWINGS: usize = 8;
/// So many of the latest events are drawn, and so many are listed.
const MOST_EVENTS: (usize, usize) = (5000, 100);

/// The traffic, and then the bottlenecks if there are any. Each series is shown by its first run.
pub(super) fn parts(case: &Case, traces: &[Trace], outlines: &[Option<Outline>]) -> Result<Vec<Part>> {
    let (mut figures, mut groups, mut bottlenecks) = (Vec::new(), Vec::new(), Vec::new());
    let (mut is_measured, mut is_too_large) = (false, false);
    // A layout takes time, so the series that have one graph share it.
    let mut maps = BTreeMap::new();
    for (trace, outline) in traces.iter().zip(outlines) {
        let Some((run, outline)) = trace.series.runs.first().zip(outline.as_ref()) else { continue };
        let name = trace.series.name();
        let ledger = Ledger::read_if_any(&run.folder, &run.summary)?;
        let bottleneck = ledger.as_ref().and_then(Ledger::bottleneck);
        if figures.len() < MAX_DRAWINGS {
            let is_alike = |other: &Outline| other.plan.graph == outline.plan.graph && other.places == outline.places;
            let first = outlines.iter().flatten().position(is_alike);
            let map = maps.entry(first).or_insert_with(|| Map::of(&outline.plan.graph, &outline.places));
            let marks = marks(run, ledger.as_ref(), bottleneck.as_ref())?;
            let svg = map.as_ref().map(|map| map.draw(&case.titled(&format!("Bits by link, {name}")), &marks));
            is_too_large |= svg.is_none();
            figures.extend(svg.map(|svg| Figure { name: format!("graph {name}"), svg }));
        }
        bottlenecks.extend(bottleneck.map(|bottleneck| (name.clone(), bottleneck)));
        let Some(ledger) = ledger else { continue };
        let name = if run.summary.diverged { format!("{name} (until it diverged)") } else { name };
        groups.push((name, trace.colour(), bars(&ledger)));
        is_measured |= ledger.peer_bytes().is_some();
    }
    let title = case.titled(if is_measured { "Charged bits and measured bytes" } else { "Charged bits" });
    figures.extend(plot::bars(&title, &groups).map(|svg| Figure { name: "bytes".to_owned(), svg }));
    let is_on_network = |run: &Run| run.summary.about.engine != Placement::Simulate && !run.summary.is_final();
    let measured = match is_measured {
        true => format!(
            "Measured bytes are all that was written to sockets: gRPC's framing, TLS, and the messages that only keep \
             pace. They leave out {LEFT_OUT}."
        ),
        false if case.runs().any(is_on_network) => "No bytes are counted yet.".to_owned(),
        false => "No bytes were measured, since the agents were simulated.".to_owned(),
    };
    let omitted = match is_too_large {
        true => " The graph is too large to draw.".to_owned(),
        _ if traces.len() > MAX_DRAWINGS => format!(" The graph is drawn for the first {MAX_DRAWINGS} only."),
        _ => String::new(),
    };
    let text = format!("Charged bits are the paper's, from the first run of each scheme. {measured}{omitted}");
    Ok([Part::new("Traffic", text, None, figures)].into_iter().chain(waiting(&bottlenecks, traces.len())).collect())
}

fn marks(run: &Run, ledger: Option<&Ledger>, bottleneck: Option<&Bottleneck>) -> Result<Marks> {
    let listed = Missing::read(&run.folder).filter(|_| run.summary.status != Status::Finished);
    Ok(Marks {
        bits: ledger.iter().flat_map(|it| it.by_ends(Grouping::Link)).map(|(ends, sent)| (ends, sent.bits)).collect(),
        names: legend::read_agents(&run.folder)?,
        missing: listed.into_iter().flat_map(|listed| listed.missing).map(|missing| missing.agent).collect(),
        bottleneck: bottleneck.map(|bottleneck| bottleneck.places.clone()).unwrap_or_default(),
    })
}

fn bars(ledger: &Ledger) -> Vec<Bar> {
    let if_any = |bytes| Some(bytes).filter(|&bytes| bytes > 0);
    let bars = [
        ("charged", Some(ledger.all.sent.bits.div_ceil(8)), false),
        ("of which lost", if_any(ledger.all.lost.bits.div_ceil(8)), false),
        ("of which resent", if_any(ledger.all.resent.bits.div_ceil(8)), false),
        ("measured between agents", ledger.peer_bytes(), true),
        ("charged to the oracle", if_any(ledger.summary.oracle_bits / 8), false),
        ("measured at the coordinator", ledger.coordination_bytes(), true),
    ];
    bars.into_iter().filter_map(|(label, bytes, is_measured)| Some(Bar { label, bytes: bytes?, is_measured })).collect()
}

fn waiting(bottlenecks: &[(String, Bottleneck)], series: usize) -> Option<Part> {
    let sentence = |(name, Bottleneck { sentence, shares, .. }): &(String, Bottleneck)| {
        let whose = if series > 1 { format!(" of {name}") } else { String::new() };
        format!("The bottleneck{whose} is {sentence}. In all, the time goes to {shares}.")
    };
    let text = bottlenecks.iter().map(sentence).reduce(|text, next| format!("{text}\n{next}"))?;
    Some(Part::new("Bottleneck", text, None, Vec::new()))
}

/// A timeline for each networked run. One that stands alone has its events listed too.
pub(super) fn history(case: &Case) -> Result<Option<Part>> {
    let (mut figures, mut table) = (Vec::new(), None);
    let mut text = "Who came and went, as events.csv has it.".to_owned();
    for (series, run) in case.series.iter().filter_map(|series| Some((series, series.runs.first()?))).take(MAX_DRAWINGS)
    {
        let (events, names) = (events::read(&run.folder)?, legend::read_agents(&run.folder)?);
        let latest = |count: usize| &events[events.len().saturating_sub(count)..];
        let svg = plot::timeline(&format!("Timeline, {}", series.name()), latest(MOST_EVENTS.0), &names);
        figures.extend(svg.map(|svg| Figure { name: format!("timeline {}", series.name()), svg }));
        let row = |Event { time, tick, agent, kind, detail }: &Event| {
            let agent = agent.map(|agent| Cell::Text(Site::among(&names, agent).name_or_id()));
            let time = Cell::Text(time.strftime("%F %T").to_string());
            vec![time, (*tick).into(), agent.into(), Cell::Text(kind.name()), detail.as_str().into()]
        };
        if case.series.len() == 1 {
            table = Some(Table::new(
                &["time, UTC", "tick", "agent", "event", "detail"],
                latest(MOST_EVENTS.1).iter().map(row),
            ));
            if events.len() > MOST_EVENTS.1 {
                text += &format!(" The table has the last {} of its {} rows.", MOST_EVENTS.1, events.len());
            }
        }
    }
    let mut part = Part::new("Timeline", text, table, figures);
    part.is_folded = case.series.len() == 1;
    Ok(Some(part).filter(|part| !part.figures.is_empty()))
}
