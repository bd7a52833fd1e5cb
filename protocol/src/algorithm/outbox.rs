//! What an agent sends in a round.

use dissent_numerics::Draws;
use dissent_numerics::panics::Mistake;

use super::context::{Context, Neighbour};
use super::spec::Content;
use crate::mail::{Mailbox, Route};
use crate::wire::{Field, Format};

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

    /// Sends the values of a [`vector`](super::Spec::vector), [`compressed`](super::Spec::compressed) or
    /// [`record`](super::Spec::record) round.
    #[inline]
    pub fn send(&mut self, to: Neighbour, values: &[f64]) {
        self.check(values);
        if self.mailbox.has_broadcast(self.node) {
            sent_twice(to);
        }
        let index = self.address(to);
        self.write(Some((to.node, index)), values);
    }

    /// Sends the same values to all [`receivers`](Self::receivers). Each copy is charged.
    #[inline(always)]
    pub fn send_to_all(&mut self, values: &[f64]) {
        self.send_computed_to_all(values.iter().copied());
    }

    /// As [`send`](Self::send), for values that are computed on the way. It needs no vector of your own.
    #[inline]
    pub fn send_computed(&mut self, to: Neighbour, values: impl ExactSizeIterator<Item = f64>) {
        self.collected(values, |out, values| out.send(to, values));
    }

    /// As [`send_to_all`](Self::send_to_all), for values that are computed on the way.
    #[inline(always)]
    pub fn send_computed_to_all(&mut self, values: impl ExactSizeIterator<Item = f64>) {
        let is_whole_vector = matches!(self.format, Format::Values(_, width) if *width == values.len());
        if !is_whole_vector || self.route != Route::All {
            return self.collected(values, Self::encode_to_all);
        }
        if self.may_broadcast() {
            // The driver rounds these, for all agents in one sweep.
            for (content, value) in self.mailbox.broadcast(self.node).iter_mut().zip(values) {
                *content = value;
            }
        }
    }

    /// Splits `values` equally among the agent and its [`receivers`](Self::receivers), and sends each its share.
    /// [`Inbox::settle`](super::Inbox::settle) then leaves every agent with its own share and those that it was sent.
    #[inline(always)]
    pub fn share(&mut self, values: &[f64]) {
        let parts = (1 + self.on_route().len()) as f64;
        self.send_computed_to_all(values.iter().map(|value| value / parts));
    }

    #[inline]
    fn collected(&mut self, values: impl Iterator<Item = f64>, send: impl FnOnce(&mut Self, &[f64])) {
        let mut collected = std::mem::take(&mut self.mailbox.scratch);
        collected.clear();
        collected.extend(values);
        send(self, &collected);
        self.mailbox.scratch = collected;
    }

    fn encode_to_all(&mut self, values: &[f64]) {
        self.check(values);
        if self.route != Route::All {
            for receiver in self.receivers() {
                self.send(receiver, values);
            }
        } else if self.may_broadcast() {
            self.write(None, values);
        }
    }

    /// Gives whether there is anybody to send to.
    #[inline(always)]
    fn may_broadcast(&self) -> bool {
        let Some(&first) = self.on_route().first() else { return false };
        let earlier = self.mailbox.arcs.from(self.node).first().copied();
        if let Some(repeated) = earlier.or(self.mailbox.has_broadcast(self.node).then_some(first)) {
            sent_twice(self.context.neighbour(repeated));
        }
        true
    }

    /// Fills in the message with this receiver and index, or else the broadcast. Values that are too large travel as 0.
    #[inline(always)]
    fn write(&mut self, arc: Option<(u32, usize)>, values: &[f64]) {
        let zeros;
        let values = if self.format.holds(values) {
            values
        } else {
            self.has_overflowed = true;
            zeros = vec![0.0; values.len()];
            &zeros
        };
        let Context { declared, scene, tick, round, .. } = *self.context;
        let draws = || Draws::of_compressor(declared.seed, round, tick, scene.id(self.node));
        let content = match arc {
            Some((_, index)) => self.mailbox.new_content(index),
            None => self.mailbox.broadcast(self.node),
        };
        if let Some(bytes) = self.format.write(values, draws, content, declared.is_networked) {
            self.mailbox.packed.insert(arc.map(|(to, _)| to), bytes);
        }
    }

    #[inline(always)]
    fn on_route(&self) -> &'a [u32] {
        self.context.mail.addressees(self.context.scene, self.context.round, self.route, self.node)
    }

    /// Adds a message, and gives its index.
    #[inline(always)]
    fn address(&mut self, to: Neighbour) -> usize {
        let is_open = match self.route {
            Route::All => self.context.scene.graph.can_send(self.node as usize, to.node as usize),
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

    #[inline(always)]
    fn require(&self, is_declared: bool, what: &str) {
        if !is_declared {
            Mistake::raise(format_args!("sent {what}, but the round is declared as another kind"));
        }
    }

    #[inline(always)]
    fn check(&self, values: &[f64]) {
        let width = self.mailbox.contents.width;
        self.require(self.addressed == Addressed::Values, "values");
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
