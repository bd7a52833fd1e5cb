//! Local Max-Gossip: wake, estimate, offer.

use dissent_model::{Act, Cohort, Payload};

use super::hear_probes;
use crate::node::{Node, Trouble};

/// The part of the agent that wakes.
pub(super) async fn poll(node: &mut Node) -> Result<(), Trouble> {
    for slot in 0..node.degree() {
        node.send(slot, Act::Wake, &Payload::Signal).await?;
    }
    let own = node.cohort.probe(0);
    let (probes, farthest) = hear_probes(node, &own).await?;
    let partner = farthest[0];
    node.send(partner, Act::Offer, &own).await?;
    for slot in (0..node.degree()).filter(|&slot| slot != partner) {
        node.pass(slot).await?;
    }
    node.cohort.mix(0, Cohort::HALF, own.values(), probes[partner].values());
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
