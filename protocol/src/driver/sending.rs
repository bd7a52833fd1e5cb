//! What crosses each arc of a phase's route. A networked agent sends and waits by this, and the simulator's clocks
//! follow it.

use super::Driver;
use crate::rules::{Phase, Step};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sending {
    /// All that the phase carries.
    Message,
    /// The receiver waits, and has to be told that nothing comes.
    Pass,
    /// The receiver knows that nothing comes.
    Nothing,
}

impl Driver {
    /// Whether the receiver waits for a message or a pass. It knows that before either comes.
    #[inline(always)]
    pub(crate) fn is_awaited(&self, phase: &Phase, (from, to): (u32, u32)) -> bool {
        let offers = &self.mailboxes[phase.round];
        phase.is_sent() && (phase.step != Step::Reply || (offers.has(to, from) && !offers.has(from, to)))
    }

    /// The phase must be in the mail.
    #[inline(always)]
    pub(crate) fn sending(&self, phase: &Phase, waker: Option<u32>, (from, to): (u32, u32)) -> Sending {
        if !self.is_awaited(phase, (from, to)) {
            return Sending::Nothing;
        }
        let is_sent = match phase.is_chosen() {
            true => self.mailboxes[phase.round].has(from, to),
            false => self.knows_to_send(phase, waker, (from, to)),
        };
        if is_sent { Sending::Message } else { Sending::Pass }
    }

    /// Takes an arc's message in the adaptive code out of the queue.
    pub(crate) fn take_encoded(&mut self, arc: (u32, u32)) -> Vec<u8> {
        let place = self.encoded.iter().position(|&(queued, _)| queued == arc);
        place.and_then(|place| self.encoded.remove(place)).expect("the phase has told it").1
    }
}
