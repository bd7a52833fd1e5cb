//! What agents do without the messages that the network has dropped.
//!
//! An agent that misses its wake sleeps through the tick. One that misses an offer or a signal does not answer it. And
//! an agent mixes with a partner only if it has got that partner's estimate, whether or not the partner got its own.

use dissent_numerics::Graph;

use super::Driver;
use crate::algorithm::{Route, Spec};
use crate::mail::{Delivery, Lists, Scene};
use crate::rules::{Phase, Step};

pub(super) fn delivery(whole: &Graph, spec: &Spec, phases: &[Phase]) -> Delivery {
    let lists = |is_used: bool| if is_used { Lists::new(whole) } else { Lists::default() };
    Delivery {
        heard: phases.iter().map(|phase| lists(phase.is_sent())).collect(),
        mutual: spec.rounds.iter().map(|round| lists(round.route == Route::Mutual)).collect(),
        partners: lists(spec.has_partners()),
        has_wakes: phases[0].step == Step::Wake,
    }
}

impl Driver {
    /// Whether the sender has heard what it needs in order to send over an arc of the phase's route.
    #[inline(always)]
    pub(super) fn knows_to_send(&self, phase: &Phase, waker: Option<u32>, (from, to): (u32, u32)) -> bool {
        let Some(delivery) = &self.mail.delivery else { return true };
        match (phase.step, phase.route) {
            (Step::Reply, _) => delivery.has_heard(phase.round, from, to),
            (_, Route::Mutual) => delivery.has_heard(phase.round - 1, from, to),
            _ => !delivery.is_asleep(from, waker),
        }
    }

    /// The arcs of the mutual route of this round must be known.
    #[inline(never)]
    pub(super) fn list_known_mutual(&mut self, round: usize) {
        let Some(delivery) = &mut self.mail.delivery else { return };
        for (node, other) in self.mail.chosen[round].iter() {
            let is_known = delivery.has_heard(round - 1, node, other);
            delivery.mutual[round].push_if(is_known, node, other);
        }
    }

    /// Finds the partners that remain. Every phase must have arrived.
    #[inline(never)]
    pub(super) fn list_partners(&mut self, phases: &[Phase], scene: &Scene) {
        let Some(mut delivery) = self.mail.delivery.take() else { return };
        let index = phases.len() - 1;
        let last = &phases[index];
        let probe = self.declared.probe.map_or(0, |(round, _)| round);
        // Where the last phase leaves the estimate out, a probe has shown it.
        let has_estimate = |delivery: &Delivery, node, other| {
            (!last.is_sent() || delivery.has_heard(index, node, other))
                & (last.columns.is_some() || delivery.has_heard(probe, node, other))
        };
        match (last.step, last.route) {
            (Step::Reply, _) => {
                let offers = &self.mailboxes[last.round];
                for (node, other) in self.mail.pairs.iter() {
                    let is_answered = offers.has(node, other) && has_estimate(&delivery, node, other);
                    let is_partner = delivery.has_heard(last.round, node, other) || is_answered;
                    delivery.partners.push_if(is_partner, node, other);
                }
            }
            (Step::Exchange, Route::All) if last.columns.is_some() => {
                std::mem::swap(&mut delivery.partners, &mut delivery.heard[index]);
            }
            (Step::Exchange, Route::All) => {
                for (node, other) in scene.graph.arcs().map(|(node, other)| (node as u32, other as u32)) {
                    let is_partner = has_estimate(&delivery, node, other);
                    delivery.partners.push_if(is_partner, node, other);
                }
            }
            (Step::Exchange, route) => {
                for (node, other) in self.mail.chosen[last.round].iter() {
                    let is_known = route != Route::Mutual || delivery.has_heard(last.round - 1, node, other);
                    let is_partner = is_known & has_estimate(&delivery, node, other);
                    delivery.partners.push_if(is_partner, node, other);
                }
            }
            _ => {}
        }
        self.mail.delivery = Some(delivery);
    }
}
