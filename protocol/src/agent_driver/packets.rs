//! Between the mail and the bytes that cross a socket.

use super::{AgentDriver, Task};
use crate::driver::{Crossing, Driver};
use crate::rules::Step;
use crate::wire::Format;
use crate::{Arrival, Malformed, Rules, Tally};

/// All that goes over an edge in one phase.
#[derive(Clone, Debug, PartialEq)]
pub struct Packet {
    /// A wake may be sent ahead of its tick.
    pub tick: u64,
    /// The index of the phase within the tick.
    pub phase: u32,
    /// The message in the bits that it is charged, and then any tracker. A pass has none: it tells a waiting neighbour
    /// that nothing comes, and the paper does not charge for that.
    pub content: Option<Vec<u8>>,
    /// It travels along, for the receiver's clock.
    pub arrival: Arrival,
}

impl Packet {
    /// The values of a probe for the oracle, and their arrival.
    pub fn into_probe(self, rules: &Rules) -> Result<(Vec<f64>, Arrival), Malformed> {
        Ok((rules.probe_format().unpack(&self.content.unwrap_or_default())?, self.arrival.checked()?))
    }
}

impl AgentDriver {
    pub(super) fn probe(&self, phase: usize) -> Packet {
        let own = self.surroundings.own;
        let arrival = self.driver.last_probe.arrival;
        let packet = self.pack(phase, self.tick(), Crossing { from: own, to: own, is_pass: true, arrival });
        Packet { content: Some(self.message(phase, own)), ..packet }
    }

    pub(super) fn pack(&self, index: usize, tick: u64, Crossing { from, to, is_pass, arrival }: Crossing) -> Packet {
        let phase = &self.phases[index];
        let content = || {
            let mut bytes = phase.columns.map(|_| self.message(index, to)).unwrap_or_default();
            if phase.tracker.is_some() {
                bytes.extend(self.rules().wire.precision.pack(self.driver.mail.trackers.row(from)));
            }
            bytes
        };
        Packet { tick, phase: index as u32, content: (!is_pass).then(content), arrival }
    }

    fn message(&self, index: usize, to: u32) -> Vec<u8> {
        let (phase, own) = (&self.phases[index], self.surroundings.own);
        let Driver { mail, mailboxes, cohort, .. } = &self.driver;
        let mailbox = &mailboxes[phase.round];
        match (&phase.format, phase.step) {
            (Format::Signal, _) => Vec::new(),
            (Format::Values(precision, _), Step::Own) => precision.pack(mailbox.read(own, to).unwrap_or_default()),
            (Format::Values(precision, _), Step::Probe | Step::Oracle) => precision.pack(mail.probes().row(own)),
            (Format::Values(precision, _), _) => precision.pack(mail.estimates.row(own)),
            (_, Step::Own) => mailbox.packed_for(to).cloned().unwrap_or_default(),
            _ => cohort.channel.coder.message(self.surroundings.slot(to)).to_vec(),
        }
    }

    /// Takes the packet that the last [`Action`](super::Action) has asked for.
    pub fn deliver(&mut self, packet: Packet) -> Result<(), Malformed> {
        let Some(Task::Receive { phase: index, from }) = self.tasks.pop_front() else {
            return Err(Malformed::OutOfTurn);
        };
        let arrival = packet.arrival.checked()?;
        let is_pass = packet.content.is_none();
        let may_pass = self.phases[index].is_chosen() || self.rules().drops_messages();
        if (packet.tick, packet.phase as usize) != (self.tick(), index) || (is_pass && !may_pass) {
            return Err(Malformed::OutOfTurn);
        }
        if let Some(content) = packet.content {
            self.unpack(index, from, &content)?;
        }
        let crossing = Crossing { from, to: self.surroundings.own, is_pass, arrival };
        self.driver.receive(&self.phases[index], &self.surroundings.scene(), crossing);
        Ok(())
    }

    fn unpack(&mut self, index: usize, from: u32, mut bytes: &[u8]) -> Result<(), Malformed> {
        let (phase, own) = (&self.phases[index], self.surroundings.own);
        let Driver { mail, mailboxes, cohort, .. } = &mut self.driver;
        if let Some(tracker) = phase.tracker {
            let packed;
            (bytes, packed) = bytes.split_at(bytes.len().saturating_sub(tracker.bits as usize / 8));
            let values = cohort.rules.wire.precision.unpack(packed, cohort.rules.dimension)?;
            mail.trackers.row_mut(from).copy_from_slice(&values);
            self.received += Tally::of(1, tracker.bits);
        }
        if phase.columns.is_none() {
            return Malformed::unless(bytes.is_empty(), "values where none belong");
        }
        self.received += Tally::of(1, phase.bits.unwrap_or(8 * bytes.len() as u64));
        let mailbox = &mut mailboxes[phase.round];
        if phase.step == Step::Offer {
            mailbox.post(from, own);
        }
        let place = match phase.step {
            Step::Wake => &mut [],
            Step::Probe => mail.probes_mut().row_mut(from),
            Step::Own => mailbox.post(from, own).ok_or(Malformed::OutOfTurn)?,
            _ if mail.decoded.width == 0 => mail.estimates.row_mut(from),
            _ => {
                let values = cohort.channel.coder.decode(self.surroundings.slot(from), bytes);
                let values = values.ok_or(Malformed::Impossible("packed values that are not as declared"))?;
                let back = self.surroundings.scene().whole.slot(from as usize, own as usize);
                mail.decoded.row_mut(back as u32).copy_from_slice(&values);
                return Ok(());
            }
        };
        place.copy_from_slice(&phase.format.unpack(bytes)?);
        Ok(())
    }
}
