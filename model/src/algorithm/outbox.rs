//! What an agent sends in a round.

use super::context::{Context, Mistake, Neighbour};
use super::spec::{Content, Round};
use crate::mail::{EVERY_NEIGHBOUR, Mailbox, Route};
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

/// Takes an agent's messages of one round: at most one to each of its [`receivers`](Self::receivers).
pub struct Outbox<'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) round: &'a Round,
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
        self.require(matches!(self.round.content, Content::Signal), "a signal");
        self.address(to);
    }

    /// Offers the agent's estimate, in an [`offer`](super::Spec::offer) round.
    #[inline(always)]
    pub fn offer(&mut self, to: Neighbour) {
        self.require(matches!(self.round.content, Content::Offer), "an offer");
        self.address(to);
    }

    /// Sends the values of a [`vector`](super::Spec::vector) or [`record`](super::Spec::record) round.
    pub fn send(&mut self, to: Neighbour, values: &[f64]) {
        self.check(values);
        let format = self.format;
        self.has_overflowed |= !write(format, values, self.address(to));
    }

    /// Sends the same values to all [`receivers`](Self::receivers). Each copy is charged.
    pub fn send_to_all(&mut self, values: &[f64]) {
        if self.round.route != Route::All {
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
        self.context.mail.receivers(self.context.scene, self.context.round, self.round.route, self.node)
    }

    /// Adds a message, and gives its content to fill in.
    #[inline(always)]
    fn address(&mut self, to: Neighbour) -> &mut [f64] {
        let is_open = match self.round.route {
            Route::All => true,
            Route::FromWaker => self.context.scene.called.is_none_or(|called| called == to.node),
            _ => self.on_route().binary_search(&to.node).is_ok(),
        };
        if !is_open {
            Mistake::raise(format_args!("sent to {to:?}, which is not on Route::{:?}", self.round.route));
        }
        let content = self.mailbox.post(self.node, to.node);
        content.unwrap_or_else(|| Mistake::raise(format_args!("sent two messages to {to:?} in one round")))
    }

    fn repeated(&self, node: u32) -> ! {
        let to = self.context.neighbour(if node == EVERY_NEIGHBOUR { self.on_route()[0] } else { node });
        Mistake::raise(format_args!("sent two messages to {to:?} in one round"))
    }

    #[inline(always)]
    fn require(&self, is_declared: bool, what: &str) {
        if !is_declared {
            Mistake::raise(format_args!("sent {what}, but the round is declared as another kind"));
        }
    }

    fn check(&self, values: &[f64]) {
        let width = self.mailbox.contents.width;
        self.require(width > 0, "values");
        if self.mailbox.arcs.from(self.node) == [EVERY_NEIGHBOUR] {
            self.repeated(EVERY_NEIGHBOUR);
        }
        if values.len() != width {
            Mistake::raise(format_args!("sent {} values, but the round carries {width}", values.len()));
        }
        if let Format::Record(record) = self.format {
            for (&field, &value) in record.fields.iter().zip(values) {
                if field == Field::Id && !record.holds(field, value) {
                    Mistake::raise(format_args!("sent {value} as an id, but no agent has it"));
                }
            }
        }
    }
}

/// Writes the values as they will be read. If they cannot travel, it leaves zeros and gives false.
fn write(format: &Format, values: &[f64], content: &mut [f64]) -> bool {
    match format {
        Format::Plain(Form::Values(precision, _)) if values.iter().all(|value| value.abs() <= precision.limit()) => {
            precision.round(values, content);
        }
        Format::Record(record)
            if record.fields.iter().zip(values).all(|(&field, &value)| record.holds(field, value)) =>
        {
            for ((content, &field), &value) in content.iter_mut().zip(&record.fields).zip(values) {
                *content = record.rounded(field, value);
            }
        }
        _ => return false,
    }
    true
}
