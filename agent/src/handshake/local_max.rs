//! Local Max-Gossip: wake, estimate, offer.

use std::collections::VecDeque;

use dissent_model::{MessageKind, Payload};
use dissent_proto::v1::Turn;

use super::{Neighbourhood, hear_farthest, pair};
use crate::node::{Node, Trouble};

/// A wake does not depend on any estimate. So it leaves as soon as it is the next thing to cross its edge, mostly in
/// one packet with the message before it. The neighbour reads it when it gets to that tick.
pub(super) struct Wakes {
    /// By slot, one for each tick of the window that is still to use the edge: that tick, if this agent wakes in it.
    ahead: Vec<VecDeque<Option<u64>>>,
}

impl Wakes {
    pub(super) async fn begin(node: &mut Node, turns: &[Turn], usual: &Neighbourhood) -> Result<Self, Trouble> {
        let mut wakes = Self { ahead: vec![VecDeque::new(); usual.slots.len()] };
        for turn in turns {
            if turn.waker == node.id {
                let changed = Neighbourhood::changed_in(turn, node)?;
                changed
                    .as_ref()
                    .unwrap_or(usual)
                    .slots
                    .iter()
                    .for_each(|&slot| wakes.ahead[slot].push_back(Some(turn.tick)));
            } else {
                wakes.ahead[node.slot_of(turn.waker)?].push_back(None);
            }
        }
        for &slot in &usual.slots {
            wakes.release(node, slot).await?;
        }
        Ok(wakes)
    }

    /// This agent has nothing more to send over the edge before the next tick that uses it.
    async fn release(&mut self, node: &mut Node, slot: usize) -> Result<(), Trouble> {
        match self.ahead[slot].pop_front().flatten() {
            Some(tick) => node.send_wake(slot, tick).await,
            None => Ok(()),
        }
    }
}

/// The part of the agent that wakes.
pub(super) async fn poll(node: &mut Node, slots: &[usize], wakes: &mut Wakes) -> Result<(), Trouble> {
    slots.iter().for_each(|&slot| node.charge(slot, MessageKind::Wake, &Payload::Signal));
    let own = node.cohort.probe(0);
    let (partner, probe) = hear_farthest(node, slots, &own).await?.swap_remove(0);
    let told = pair::tell(node, partner, MessageKind::Offer).await?;
    for &slot in slots {
        if slot != partner {
            node.pass(slot).await?;
        }
        wakes.release(node, slot).await?;
    }
    let heard =
        if node.cohort.rules().probes_suffice() { probe } else { node.receive(partner, MessageKind::Reply).await? };
    pair::average(node, partner, &told, &heard).await
}

/// The part of each of its neighbours.
pub(super) async fn answer(node: &mut Node, waker: usize, wakes: &mut Wakes) -> Result<(), Trouble> {
    node.receive(waker, MessageKind::Wake).await?;
    let (own, rules) = (node.cohort.probe(0), node.cohort.rules());
    let (probe_suffices, may_send_more) = (rules.probes_suffice(), !rules.probes_suffice() || rules.tracks());
    node.send(waker, rules.probe(), &own).await?;
    if !may_send_more {
        wakes.release(node, waker).await?;
    }
    if let Some(heard) = node.receive_or_pass(waker, MessageKind::Offer).await? {
        let told = match probe_suffices {
            true => pair::send_tracker(node, waker).await.map(|()| own)?,
            false => pair::tell(node, waker, MessageKind::Reply).await?,
        };
        pair::average(node, waker, &told, &heard).await?;
    }
    if may_send_more { wakes.release(node, waker).await } else { Ok(()) }
}
