//! Joins a scheme's rounds with the wire and the method: what really travels in a tick, and in what order.

use super::Rules;
use crate::Code;
use crate::algorithm::{Content, Route};
use crate::wire::{Compressor, Format, RecordFormat, Top};

/// What the driver does in a phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Wake,
    Probe,
    Oracle,
    /// The algorithm sends messages of its own.
    Own,
    Offer,
    Reply,
    Exchange,
}

/// A set of messages that can all be under way at once. An offer has two phases, and any other round has one.
pub(crate) struct Phase {
    pub(crate) index: usize,
    pub(crate) round: usize,
    pub(crate) step: Step,
    pub(crate) route: Route,
    pub(crate) format: Format,
    /// What each message costs, unless that varies.
    pub(crate) bits: Option<u64>,
    /// The ledger's columns for its message from a lower id, and for that from a higher id. There are none where a
    /// probe has already shown the estimate, and for the oracle, which is no neighbour.
    pub(crate) columns: Option<[usize; 2]>,
    /// It follows over each arc.
    pub(crate) tracker: Option<Parcel>,
    /// Whether it travels at once with the phase before it.
    pub(crate) joins_previous: bool,
    /// Whether it is the last in which the waker may send. From then on, the next wake is free to cross the edge.
    pub(crate) is_wakers_last: bool,
    /// The same, for the agents that were woken.
    pub(crate) is_others_last: bool,
}

/// One charged message, as the channel sees it.
#[derive(Clone, Copy)]
pub(crate) struct Parcel {
    pub(crate) column: usize,
    pub(crate) bits: u64,
}

impl Phase {
    /// Whether anything travels in it.
    #[inline]
    pub(crate) fn is_sent(&self) -> bool {
        self.columns.is_some() || self.tracker.is_some()
    }

    #[inline]
    pub(crate) fn frees_links(&self, of_waker: bool) -> bool {
        if of_waker { self.is_wakers_last } else { self.is_others_last }
    }

    /// Whether the algorithm chooses the arcs, so that the others need a pass.
    #[inline]
    pub(crate) fn is_chosen(&self) -> bool {
        matches!(self.step, Step::Own | Step::Offer)
    }
}

/// The columns of the ledger and the lines of the message log are in this order, which stored runs rely on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Wake,
    Probe,
    Sketch,
    Own { round: usize },
    Offer,
    Reply,
    Tracker,
}

/// The phases of a tick, and the `kind` in the logs of each column of the ledger.
pub(super) fn of(rules: &Rules) -> (Vec<Phase>, Vec<String>) {
    let rounds = &rules.scheme.spec().rounds;
    let steps: Vec<_> = (0..rounds.len()).flat_map(|round| steps_of(rules, round)).collect();
    let has_tracker = |round: usize| rules.method.spec().has_tracker && rounds[round].carries_estimates();
    let mut kinds: Vec<_> = steps.iter().flat_map(|&(.., kinds)| kinds).flatten().collect();
    kinds.extend((0..rounds.len()).any(has_tracker).then_some(Kind::Tracker));
    kinds.sort_unstable();
    kinds.dedup();
    let column = |kind| kinds.partition_point(|&other| other < kind);

    let mut phases = Vec::new();
    for (index, &(round, step, route, kinds)) in steps.iter().enumerate() {
        let format = format_of(rules, &rounds[round].content);
        let tracker = Parcel { column: column(Kind::Tracker), bits: rules.wire.precision.bits(rules.dimension) };
        phases.push(Phase {
            index,
            round,
            step,
            route,
            bits: format.bits(),
            format,
            columns: kinds.map(|kinds| kinds.map(column)),
            tracker: has_tracker(round).then_some(tracker),
            joins_previous: rounds[round].after < round,
            is_wakers_last: false,
            is_others_last: false,
        });
    }
    if phases.first().is_some_and(|first| first.step == Step::Wake) {
        let last_on = |route| phases.iter().rposition(|phase| phase.route == route && phase.is_sent()).unwrap_or(0);
        let [of_waker, of_others] = [Route::FromWaker, Route::ToWaker].map(last_on);
        phases[of_waker].is_wakers_last = true;
        phases[of_others].is_others_last = true;
    }
    let name = |kind: &Kind| match *kind {
        Kind::Wake => "wake",
        Kind::Probe | Kind::Reply => "estimate",
        Kind::Sketch => "sketch",
        Kind::Own { round } => &rounds[round].name,
        Kind::Offer => "offer",
        Kind::Tracker => "tracker",
    };
    (phases, kinds.iter().map(name).map(str::to_owned).collect())
}

/// Each phase of a round, with the kinds of its message from a lower id and of that from a higher id.
fn steps_of(rules: &Rules, index: usize) -> Vec<(usize, Step, Route, Option<[Kind; 2]>)> {
    let rounds = &rules.scheme.spec().rounds;
    let route = rounds[index].route;
    let probed = rounds.iter().find(|round| round.content == Content::Probe).map(|round| round.route);
    let is_needed = |route| {
        rules.wire.sketch > 0 || rules.codes_estimates() || (probed != Some(Route::All) && probed != Some(route))
    };
    let only = |step, kind| vec![(index, step, route, Some([kind; 2]))];
    match rounds[index].content {
        Content::Wake => only(Step::Wake, Kind::Wake),
        Content::Probe => only(Step::Probe, if rules.wire.sketch > 0 { Kind::Sketch } else { Kind::Probe }),
        Content::Oracle => vec![(index, Step::Oracle, route, None)],
        Content::Offer => {
            let reply = (index, Step::Reply, route.reversed(), is_needed(route.reversed()).then_some([Kind::Reply; 2]));
            vec![(index, Step::Offer, route, Some([Kind::Offer; 2])), reply]
        }
        Content::Exchange => {
            // Of a chosen pair, the lower id counts as having offered. Between all neighbours nobody does.
            let kinds = match route {
                Route::All if rules.codes_estimates() => [Kind::Reply; 2],
                Route::All => [Kind::Probe; 2],
                _ => [Kind::Offer, Kind::Reply],
            };
            vec![(index, Step::Exchange, route, is_needed(route).then_some(kinds))]
        }
        _ => only(Step::Own, Kind::Own { round: index }),
    }
}

fn format_of(rules: &Rules, content: &Content) -> Format {
    let Rules { dimension, agents, wire, .. } = *rules;
    let precision = wire.precision;
    match (content, wire.code) {
        (Content::Wake | Content::Signal, _) => Format::Signal,
        (Content::Probe | Content::Oracle, _) => rules.probe_format(),
        (Content::Record(fields), _) => Format::Record(RecordFormat { fields: fields.clone(), precision, agents }),
        (Content::Offer | Content::Exchange, Code::Adaptive) => Format::Adaptive,
        (Content::Offer | Content::Exchange | Content::Compressed, Code::Quantized(bits)) => {
            Format::Compressed(Compressor::Quantize { bits, dimension })
        }
        (Content::Compressed, Code::Top(count)) => {
            Format::Compressed(Compressor::Top(Top::new(count, dimension, precision)))
        }
        (Content::Offer | Content::Exchange, Code::Top(count)) if rules.codes_estimates() => {
            Format::Compressed(Compressor::Top(Top::new(count, dimension, precision)))
        }
        _ => Format::Values(precision, dimension),
    }
}
