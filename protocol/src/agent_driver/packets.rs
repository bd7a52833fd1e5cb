//! Between the mail and the messages that cross a socket.

use super::{Action, AgentDriver, Malformed, Task};
use crate::cohort::Charge;
use crate::rules::{Phase, Step};
use crate::wire::Format;
use crate::{Arrival, Form, MessageKind, Payload};

/// The content of a charged message.
#[derive(Clone, Debug, PartialEq)]
pub enum Packet {
    /// A signal or a vector.
    Payload(Payload),
    /// A record or a compressed vector, in the bits that it is charged.
    Packed(Vec<u8>),
}

/// Something to send to a neighbour.
#[derive(Debug)]
pub struct Outgoing {
    /// Which neighbour.
    pub slot: usize,
    /// The tick that it belongs to. A wake may be sent ahead of it.
    pub tick: u64,
    /// Empty for a pass, which tells a waiting neighbour that nothing comes. The paper does not charge for that.
    pub message: Option<(MessageKind, Packet)>,
    /// It travels along, for the receiver's clock.
    pub arrival: Arrival,
}

impl Outgoing {
    pub(super) fn wake(slot: usize, tick: u64, arrival: Arrival) -> Self {
        Self { slot, tick, message: Some((MessageKind::Wake, Packet::Payload(Payload::Signal))), arrival }
    }
}

/// The next thing that a neighbour must have sent, unless it passes.
#[derive(Clone, Copy, Debug)]
pub struct Expected {
    /// Which neighbour.
    pub slot: usize,
    /// The tick that it belongs to.
    pub tick: u64,
    /// Its kind.
    pub kind: MessageKind,
    /// The shape of its payload. Empty if it is packed.
    pub form: Option<Form>,
    /// What it costs. It is 0 in the adaptive code, where that varies.
    pub bits: u64,
}

impl Expected {
    /// What it has cost, once it has come.
    pub fn bits_of(&self, packet: &Packet) -> u64 {
        match packet {
            Packet::Packed(bytes) if self.bits == 0 => 8 * bytes.len() as u64,
            _ => self.bits,
        }
    }
}

/// One message between the agent and the neighbour at `node`.
#[derive(Clone, Copy)]
pub(super) struct Transfer {
    phase: usize,
    node: u32,
    kind: MessageKind,
}

impl Transfer {
    /// All that crosses an arc in a phase.
    pub(super) fn of(phase: &Phase, index: usize, (from, to): (u32, u32), node: u32) -> impl Iterator<Item = Self> {
        let tracker = phase.has_tracker.then_some(MessageKind::Tracker);
        phase.kind_between(from, to).into_iter().chain(tracker).map(move |kind| Self { phase: index, node, kind })
    }
}

impl AgentDriver {
    pub(super) fn expected(&self, Transfer { phase, node, kind }: Transfer) -> Expected {
        let (form, bits) = match (&self.phases[phase].format, self.form(phase, kind)) {
            (_, Some(form)) => (Some(form), form.bits()),
            (packed, None) => (None, packed.bits()),
        };
        Expected { slot: self.surroundings.slot(node), tick: self.driver.cohort.tick(), kind, form, bits }
    }

    fn form(&self, phase: usize, kind: MessageKind) -> Option<Form> {
        match self.phases[phase].format {
            _ if kind == MessageKind::Tracker => Some(self.driver.cohort.rules().form(kind)),
            Format::Plain(form) => Some(form),
            Format::Record(_) | Format::Compressed(_) | Format::Adaptive => None,
        }
    }

    pub(super) fn question_to_oracle(&self) -> Action {
        let cohort = &self.driver.cohort;
        let form = cohort.rules().form(cohort.rules().probe());
        let at_ms = cohort.network.as_ref().map_or(0.0, |network| network.probes_arrival_ms(form.bits()));
        Action::AskOracle(
            payload(form, self.driver.mail.probes().row(self.surroundings.own)),
            Arrival { at_ms, is_dropped: false },
        )
    }

    fn clock_ms(&self) -> f64 {
        self.driver.cohort.network.as_ref().map_or(0.0, |network| network.clocks_ms[0])
    }

    pub(super) fn pass(&self, slot: usize) -> Outgoing {
        let cohort = &self.driver.cohort;
        let arrival = cohort.network.as_ref().map(|network| network.links[slot].pass(self.clock_ms()));
        Outgoing { slot, tick: cohort.tick(), message: None, arrival: arrival.unwrap_or_default() }
    }

    /// Takes a message out of the mail, and charges it.
    pub(super) fn outgoing(&mut self, Transfer { phase: index, node, kind }: Transfer) -> Outgoing {
        let phase = &self.phases[index];
        let own = self.surroundings.own;
        let slot = self.surroundings.slot(node);
        let form = self.form(index, kind);
        let mail = &self.driver.mail;
        let values = match phase.step {
            _ if kind == MessageKind::Tracker => mail.trackers.row(own),
            Step::Probe => mail.probes().row(own),
            Step::Own => self.driver.mailboxes[phase.round].read(own, node).unwrap_or_default(),
            _ => mail.estimates.row(own),
        };
        let packet = match form {
            None if phase.format == Format::Adaptive => Packet::Packed(self.driver.take_encoded((own, node))),
            None => Packet::Packed(self.driver.mailboxes[phase.round].packed_for(node).cloned().unwrap_or_default()),
            Some(Form::Quantized { .. }) => {
                Packet::Payload(Payload::Quantized(self.driver.quantized[slot].take().expect("the phase has told it")))
            }
            Some(form) => Packet::Payload(payload(form, values)),
        };
        let bits = match &packet {
            Packet::Payload(payload) => payload.bits(),
            Packet::Packed(bytes) if phase.format == Format::Adaptive => 8 * bytes.len() as u64,
            Packet::Packed(_) => phase.format.bits(),
        };
        let scene = self.surroundings.scene();
        let now_ms = self.clock_ms();
        let cohort = &mut self.driver.cohort;
        let charge = Charge { slot, ends: (scene.id(own), scene.id(node)), column: cohort.column(kind), bits };
        let arrival = cohort.transmit(charge, now_ms);
        Outgoing { slot, tick: cohort.tick(), message: Some((kind, packet)), arrival }
    }

    /// Takes what was [`Expected`], or nothing for a pass. A payload must have the expected form.
    pub fn deliver(&mut self, packet: Option<Packet>, arrival: Arrival) -> Result<(), Malformed> {
        let Some(Task::Receive(Transfer { phase: index, node, kind })) = self.tasks.pop_front() else {
            return Err(Malformed::out_of_turn());
        };
        if let Some(network) = &mut self.driver.cohort.network {
            network.wait_until(0, arrival.at_ms);
        }
        let phase = &self.phases[index];
        let own = self.surroundings.own;
        let is_tracker = kind == MessageKind::Tracker;
        let awaits_tracker = phase.has_tracker && !is_tracker;
        let may_pass = (phase.is_chosen() || self.driver.cohort.drops()) && !(is_tracker && phase.kind.is_some());
        let values = match packet {
            None if may_pass => {
                // No tracker follows a pass.
                self.tasks.drain(..usize::from(awaits_tracker));
                return Ok(());
            }
            None => return Err(Malformed::out_of_turn()),
            Some(Packet::Packed(bytes)) => {
                let values = match phase.format {
                    Format::Adaptive => self.driver.cohort.decode(self.surroundings.slot(node), &bytes),
                    _ => phase.format.unpack(&bytes),
                };
                values.ok_or_else(|| Malformed::new("packed values that are not as declared"))?
            }
            Some(Packet::Payload(Payload::Values(_, values))) => values,
            Some(Packet::Payload(Payload::Signal)) => Vec::new(),
            Some(Packet::Payload(Payload::Quantized(quantized))) => {
                let (_, last_heard) = self.driver.cohort.quantizer_memories(self.surroundings.slot(node));
                quantized.add_to(last_heard);
                last_heard.to_vec()
            }
        };

        let mailbox = &mut self.driver.mailboxes[phase.round];
        if phase.step == Step::Offer && !is_tracker {
            mailbox.post(node, own);
        }
        let mail = &mut self.driver.mail;
        let place = match phase.step {
            _ if is_tracker => mail.trackers.row_mut(node),
            Step::Wake => &mut [],
            Step::Probe => mail.probes_mut().row_mut(node),
            Step::Own => mailbox.post(node, own).ok_or_else(Malformed::out_of_turn)?,
            _ if mail.decoded.width > 0 => {
                mail.decoded.row_mut(self.surroundings.whole.slot(node as usize, own as usize) as u32)
            }
            _ => mail.estimates.row_mut(node),
        };
        if place.len() != values.len() {
            return Err(Malformed::new("the wrong number of values"));
        }
        place.copy_from_slice(&values);

        let is_dropped = arrival.is_dropped | std::mem::take(&mut self.lacks_estimate);
        if awaits_tracker {
            self.lacks_estimate = is_dropped;
        } else {
            self.driver.note_delivery(index, self.surroundings.scene().waker, (node, own), !is_dropped);
        }
        Ok(())
    }
}

fn payload(form: Form, values: &[f64]) -> Payload {
    match form {
        Form::Values(precision, _) => Payload::Values(precision, values.to_vec()),
        _ => Payload::Signal,
    }
}
