//! Global Max-Gossip: the oracle reads everyone, and names one pair.

use super::pair;
use crate::node::{Node, Trouble};

pub(super) async fn take_part(node: &mut Node) -> Result<(), Trouble> {
    match node.consult_oracle(&node.cohort.probe(0)).await? {
        Some(partner) if node.id < partner => pair::offer(node, node.slot_of(partner)?).await,
        Some(partner) => pair::reply(node, node.slot_of(partner)?).await,
        None => Ok(()),
    }
}
