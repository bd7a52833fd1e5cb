//! What an agent sends in a round.

use super::context::{Context, Mistake, Neighbour};
use super::spec::Content;
use crate::mail::{EVERY_NEIGHBOUR, Mailbox, Route};
use crate::vector::all_fit;
use crate::wire::{Field, Form, RecordFormat};

/// How the messages of a round travel.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Format {
    Plain(Form),
    Record(RecordFormat),
}

impl Format {
    pub(crate) fn bits(&self) -> u64 {
        match self {
            Self::Plain(form) => form.bits(),
            Self::Record(record) => record.bits(),
        }
    }
}

/// What a round lets an agent address to a neighbour.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Addressed {
    Signal,
    Offer,
    Values,
}

impl Addressed {
    pub(super) fn of(content: &Content) -> Self {
        match content {
            Content::Signal => Self::Signal,
            Content::Offer => Self::Offer,
            _ => Self::Values,
        }
    }
}

/// Takes an agent's messages of one round: at most one to each of its [`receivers`](Self::receivers).
pub struct Outbox<'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) route: Route,
    pub(super) addressed: Addressed,
    pub(super) format: &'a Format,
    pub(super) node: u32,
    pub(super) mailbox: &'a mut Mailbox,
    /// Whether a value was too large to travel. The run then ends as one that has diverged.
    pub(super) has_overflowed: bool,
}

impl<'a> Outbox<'a> {
    /// The neighbours that the round's route lets this agent send to, by rising id.
    #[inline]
    pub fn receivers(&self) -> impl ExactSizeIterator<Item = Neighbour<'a>> + Clone + use<'a> {
        self.context.neighbours(self.on_route())
    }

    /// Sends the one bit of a [`signal`](super::Spec::signal) round.
    #[inline(always)]
    pub fn signal(&mut self, to: Neighbour) {
        self.require(self.addressed == Addressed::Signal, "a signal");
        self.address(to);
    }

    /// Offers the agent's estimate, in an [`offer`](super::Spec::offer) round.
    #[inline(always)]
    pub fn offer(&mut self, to: Neighbour) {
        self.require(self.addressed == Addressed::Offer, "an offer");
        self.address(to);
    }

    /// Sends the values of a [`vector`](super::Spec::vector) or [`record`](super::Spec::record) round.
    pub fn send(&mut self, to: Neighbour, values: &[f64]) {
        self.check(values);
        let index = self.address(to);
        self.has_overflowed |= !write(self.format, values, self.mailbox.new_content(index));
    }

    /// Sends the same values to all [`receivers`](Self::receivers). Each copy is charged.
    pub fn send_to_all(&mut self, values: &[f64]) {
        if self.route != Route::All {
            for receiver in self.receivers() {
                self.send(receiver, values);
            }
            return;
        }
        self.check(values);
        if let Some(&earlier) = self.mailbox.arcs.from(self.node).first() {
            self.repeated(earlier);
        }
        if let Some(content) = self.mailbox.post(self.node, EVERY_NEIGHBOUR) {
            self.has_overflowed |= !write(self.format, values, content);
        }
    }

    #[inline(always)]
    fn on_route(&self) -> &'a [u32] {
        self.context.mail.receivers(self.context.scene, self.context.round, self.route, self.node)
    }

    /// Adds a message, and gives its index.
    #[inline(always)]
    fn address(&mut self, to: Neighbour) -> usize {
        let is_open = match self.route {
            Route::All => true,
            Route::FromWaker => self.context.scene.called.is_none_or(|called| called == to.node),
            _ => match self.on_route() {
                [only] => *only == to.node,
                several => several.binary_search(&to.node).is_ok(),
            },
        };
        if !is_open {
            sent_off_route(to, self.route);
        }
        match self.mailbox.arcs.insert(self.node, to.node) {
            Some(index) => index,
            None => sent_twice(to),
        }
    }

    fn repeated(&self, node: u32) -> ! {
        sent_twice(self.context.neighbour(if node == EVERY_NEIGHBOUR { self.on_route()[0] } else { node }))
    }

    #[inline(always)]
    fn require(&self, is_declared: bool, what: &str) {
        if !is_declared {
            Mistake::raise(format_args!("sent {what}, but the round is declared as another kind"));
        }
    }

    fn check(&self, values: &[f64]) {
        let width = self.mailbox.contents.width;
        self.require(self.addressed == Addressed::Values, "values");
        if self.mailbox.arcs.from(self.node) == [EVERY_NEIGHBOUR] {
            self.repeated(EVERY_NEIGHBOUR);
        }
        if values.len() != width {
            Mistake::raise(format_args!("sent {} values, but the round carries {width}", values.len()));
        }
        if let Format::Record(record) = self.format {
            for (&field, &value) in record.fields.iter().zip(values) {
                if !value.is_finite() {
                    Mistake::raise(format_args!("sent {value}, but a record holds only finite numbers"));
                }
                if field == Field::Id && !record.holds(field, value) {
                    Mistake::raise(format_args!("sent {value} as an id, but no agent has it"));
                }
            }
        }
    }
}

#[cold]
fn sent_twice(to: Neighbour) -> ! {
    Mistake::raise(format_args!("sent two messages to {to:?} in one round"))
}

#[cold]
fn sent_off_route(to: Neighbour, route: Route) -> ! {
    Mistake::raise(format_args!("sent to {to:?}, which is not on Route::{route:?}"))
}

/// Writes the values as they will be read. If they cannot travel, it leaves zeros and gives false.
fn write(format: &Format, values: &[f64], content: &mut [f64]) -> bool {
    match format {
        Format::Plain(Form::Values(precision, _)) if all_fit(values, precision.limit()) => {
            precision.round(values, content);
        }
        Format::Record(record)
            if record.fields.iter().zip(values).all(|(&field, &value)| record.holds(field, value)) =>
        {
            for ((content, &field), &value) in content.iter_mut().zip(&record.fields).zip(values) {
                *content = record.rounded(field, value);
            }
        }
        _ => {
            content.fill(0.0);
            return false;
        }
    }
    true
}
