//! Joins a scheme's rounds with the wire and the method: what really travels in a tick, and in what order.

use dissent_numerics::Name;

use super::Rules;
use crate::algorithm::{Content, Field, Route, Spec};
use crate::wire::{Compressor, Format, RecordFormat};
use crate::{Form, MessageKind};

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
#[derive(Clone, Debug)]
pub(crate) struct Phase {
    pub(crate) round: usize,
    pub(crate) step: Step,
    pub(crate) route: Route,
    /// Empty where a probe has already shown the estimate, and for the oracle, which is no neighbour.
    pub(crate) kind: Option<MessageKind>,
    pub(crate) format: Format,
    /// Whether a tracker follows over each arc.
    pub(crate) has_tracker: bool,
}

impl Phase {
    /// Where a chosen pair exchanges estimates, the log has that of the lower id as the offer.
    #[inline]
    pub(crate) fn kind_between(&self, from: u32, to: u32) -> Option<MessageKind> {
        match self.kind {
            Some(MessageKind::Offer) if self.step == Step::Exchange && from > to => Some(MessageKind::Reply),
            kind => kind,
        }
    }

    /// Whether anything travels in it.
    #[inline]
    pub(crate) fn is_sent(&self) -> bool {
        self.kind.is_some() || self.has_tracker
    }

    /// Whether it travels at once with the phase before it.
    pub(crate) fn joins_previous(&self, spec: &Spec) -> bool {
        spec.rounds[self.round].after < self.round
    }

    /// Whether the algorithm chooses the arcs, so that the others need a pass.
    pub(crate) fn is_chosen(&self) -> bool {
        matches!(self.step, Step::Own | Step::Offer)
    }
}

/// The indices of the last phase in which the waker may send, and of the last in which another agent may. From then on,
/// the next wake is free to cross the edge.
#[derive(Clone, Copy)]
pub(crate) struct LastToSend {
    pub(crate) waker: usize,
    pub(crate) others: usize,
}

impl LastToSend {
    /// Gives nothing unless the algorithm has wakes.
    pub(crate) fn of(phases: &[Phase]) -> Option<Self> {
        let last_on = |route| phases.iter().rposition(|phase| phase.route == route && phase.is_sent()).unwrap_or(0);
        (phases[0].step == Step::Wake)
            .then(|| Self { waker: last_on(Route::FromWaker), others: last_on(Route::ToWaker) })
    }
}

pub(crate) struct Protocol {
    pub(crate) phases: Vec<Phase>,
    /// Sorted. These are the columns of `State::sent`.
    pub(crate) kinds: Vec<MessageKind>,
}

impl Protocol {
    pub(crate) fn new(rules: &Rules, spec: &Spec, agents: usize, top: usize) -> Self {
        let probes = spec.rounds.iter().find(|round| round.content == Content::Probe).map(|round| round.route);
        let is_shown = |route| rules.probes_suffice() && (probes == Some(Route::All) || probes == Some(route));
        let whole = || Format::Plain(Form::Values(rules.wire.precision, rules.dimension));
        let compressor = Compressor::new(rules.wire, top, rules.dimension);
        let mut phases = Vec::new();
        for (index, round) in spec.rounds.iter().enumerate() {
            let route = round.route;
            let phase = |step, route, kind: MessageKind, is_sent: bool| Phase {
                round: index,
                step,
                route,
                kind: is_sent.then_some(kind),
                format: match rules.form(kind) {
                    Form::Quantized { .. } if rules.wire.is_adaptive() => Format::Adaptive,
                    form => Format::Plain(form),
                },
                has_tracker: rules.tracks() && round.carries_estimates(),
            };
            let own = |format| Phase { format, ..phase(Step::Own, route, own_kind(spec, index), true) };
            let record =
                |fields: &[Field]| RecordFormat { fields: fields.to_vec(), precision: rules.wire.precision, agents };
            match &round.content {
                Content::Wake => phases.push(phase(Step::Wake, route, MessageKind::Wake, true)),
                Content::Probe => phases.push(phase(Step::Probe, route, rules.probe(), true)),
                Content::Oracle => phases.push(phase(Step::Oracle, route, rules.probe(), false)),
                Content::Signal => phases.push(own(Format::Plain(Form::Signal))),
                Content::Vector => phases.push(own(whole())),
                Content::Compressed => phases.push(own(compressor.map_or_else(whole, Format::Compressed))),
                Content::Record(fields) => phases.push(own(Format::Record(record(fields)))),
                Content::Offer => {
                    let back = route.reversed();
                    phases.push(phase(Step::Offer, route, MessageKind::Offer, true));
                    phases.push(phase(Step::Reply, back, MessageKind::Reply, !is_shown(back)));
                }
                Content::Exchange => {
                    // Between all neighbours nobody offers, so both ways are logged as `estimate`.
                    let kind = match route {
                        Route::All if rules.wire.quantize > 0 => MessageKind::Reply,
                        Route::All => MessageKind::Probe,
                        _ => MessageKind::Offer,
                    };
                    phases.push(phase(Step::Exchange, route, kind, !is_shown(route)));
                }
            }
        }

        let mut kinds = Vec::new();
        for phase in &phases {
            kinds.extend(phase.kind_between(0, 1));
            kinds.extend(phase.kind_between(1, 0));
            kinds.extend(phase.has_tracker.then_some(MessageKind::Tracker));
        }
        kinds.sort_unstable();
        kinds.dedup();
        Self { phases, kinds }
    }
}

/// A request and then an ack keep the numbers that they have on the wire of the first release.
fn own_kind(spec: &Spec, round: usize) -> MessageKind {
    let name = spec.rounds[round].name.as_str();
    let own_names = spec.rounds.iter().filter(|round| round.is_own()).map(|round| round.name.as_str());
    match (own_names.eq(["request", "ack"]), name) {
        (true, "request") => MessageKind::Request,
        (true, _) => MessageKind::Ack,
        _ => MessageKind::Named { round: round as u8, name: Name::new(name).expect("registration checks the names") },
    }
}
