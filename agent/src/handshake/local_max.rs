//! Local Max-Gossip: wake, estimate, offer.

use dissent_model::{Act, Cohort, Payload};

use super::{hear_farthest, send_to_all};
use crate::node::{Node, Trouble};

/// The part of the agent that wakes.
pub(super) async fn poll(node: &mut Node, slots: &[usize]) -> Result<(), Trouble> {
    send_to_all(node, slots, Act::Wake, &Payload::Signal).await?;
    let own = node.cohort.probe(0);
    let (farthest, probes) = hear_farthest(node, slots, &own).await?;
    node.send(farthest[0], Act::Offer, &own).await?;
    for &slot in slots.iter().filter(|&&slot| slot != farthest[0]) {
        node.pass(slot).await?;
    }
    node.cohort.mix(0, Cohort::HALF, own.values(), probes[0].values());
    Ok(())
}

/// The part of each of its neighbours.
pub(super) async fn answer(node: &mut Node, waker: usize) -> Result<(), Trouble> {
    node.receive(waker, Act::Wake).await?;
    let own = node.cohort.probe(0);
    node.send(waker, Act::Probe, &own).await?;
    if let Some(offer) = node.receive_or_pass(waker, Act::Offer).await? {
        node.cohort.mix(0, Cohort::HALF, own.values(), offer.values());
    }
    Ok(())
}
