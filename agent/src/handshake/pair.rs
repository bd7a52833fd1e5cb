//! An offer and its reply: all of Randomized Gossip, and the end of Global Max-Gossip.

use dissent_model::{Act, Cohort};

use crate::node::{Node, Trouble};

pub(super) async fn offer(node: &mut Node, slot: usize) -> Result<(), Trouble> {
    let told = node.cohort.tell(0);
    node.send(slot, Act::Offer, &told).await?;
    let heard = node.receive(slot, Act::Reply).await?;
    node.cohort.mix(0, Cohort::HALF, told.values(), heard.values());
    Ok(())
}

pub(super) async fn reply(node: &mut Node, slot: usize) -> Result<(), Trouble> {
    let heard = node.receive(slot, Act::Offer).await?;
    let told = node.cohort.tell(0);
    node.send(slot, Act::Reply, &told).await?;
    node.cohort.mix(0, Cohort::HALF, told.values(), heard.values());
    Ok(())
}
