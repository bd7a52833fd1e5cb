//! Local Max-Gossip: wake, estimate, offer.

use dissent_model::{Act, Payload};

use super::{hear_farthest, pair, send_to_all};
use crate::node::{Node, Trouble};

/// The part of the agent that wakes.
pub(super) async fn poll(node: &mut Node, slots: &[usize]) -> Result<(), Trouble> {
    send_to_all(node, slots, Act::Wake, &Payload::Signal).await?;
    let own = node.cohort.probe(0);
    let (partner, probe) = hear_farthest(node, slots, &own).await?.swap_remove(0);
    let told = pair::tell(node, partner, Act::Offer).await?;
    for &slot in slots.iter().filter(|&&slot| slot != partner) {
        node.pass(slot).await?;
    }
    let heard = if node.cohort.rules().probes_suffice() { probe } else { node.receive(partner, Act::Reply).await? };
    pair::average(node, partner, &told, &heard).await
}

/// The part of each of its neighbours.
pub(super) async fn answer(node: &mut Node, waker: usize) -> Result<(), Trouble> {
    node.receive(waker, Act::Wake).await?;
    let own = node.cohort.probe(0);
    node.send(waker, node.cohort.rules().probe(), &own).await?;
    let Some(heard) = node.receive_or_pass(waker, Act::Offer).await? else { return Ok(()) };
    let told = match node.cohort.rules().probes_suffice() {
        true => pair::send_tracker(node, waker).await.map(|()| own)?,
        false => pair::tell(node, waker, Act::Reply).await?,
    };
    pair::average(node, waker, &told, &heard).await
}
