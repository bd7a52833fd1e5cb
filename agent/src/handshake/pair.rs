//! Two agents average: all of Randomized Gossip, and the end of every other scheme of pairs.

use dissent_model::{MessageKind, Payload};

use crate::node::{Node, Trouble};

pub(super) async fn offer(node: &mut Node, slot: usize) -> Result<(), Trouble> {
    let told = tell(node, slot, MessageKind::Offer).await?;
    let heard = node.receive(slot, MessageKind::Reply).await?;
    average(node, slot, &told, &heard).await
}

pub(super) async fn reply(node: &mut Node, slot: usize) -> Result<(), Trouble> {
    let heard = node.receive(slot, MessageKind::Offer).await?;
    let told = tell(node, slot, MessageKind::Reply).await?;
    average(node, slot, &told, &heard).await
}

/// Where both know that they are paired, neither waits for the other to speak. The lower id's message is the offer.
pub(super) async fn exchange(node: &mut Node, slot: usize) -> Result<(), Trouble> {
    let (own, theirs) = if node.id < node.neighbour(slot) {
        (MessageKind::Offer, MessageKind::Reply)
    } else {
        (MessageKind::Reply, MessageKind::Offer)
    };
    let told = tell(node, slot, own).await?;
    let heard = node.receive(slot, theirs).await?;
    average(node, slot, &told, &heard).await
}

/// Sends the estimate, with the tracker behind it.
pub(super) async fn tell(node: &mut Node, slot: usize, act: MessageKind) -> Result<Payload, Trouble> {
    let told = node.cohort.tell(0, slot);
    node.send(slot, act, &told).await?;
    send_tracker(node, slot).await.map(|()| told)
}

/// Does nothing unless gradients are tracked.
pub(super) async fn send_tracker(node: &mut Node, slot: usize) -> Result<(), Trouble> {
    match node.cohort.tracker(0) {
        Some(tracker) => node.send(slot, MessageKind::Tracker, &tracker).await,
        None => Ok(()),
    }
}

/// Both ends have sent all that they will.
pub(super) async fn average(node: &mut Node, slot: usize, told: &Payload, heard: &Payload) -> Result<(), Trouble> {
    node.cohort.average(0, slot, told, heard);
    if let Some(told) = node.cohort.tracker(0) {
        let heard = node.receive(slot, MessageKind::Tracker).await?;
        node.cohort.average_trackers(0, &told, &heard);
    }
    Ok(())
}
