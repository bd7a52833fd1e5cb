//! Global Max-Gossip: the oracle reads everyone, and names one pair.

use super::pair;
use crate::node::{Node, Trouble};

pub(super) async fn take_part(node: &mut Node) -> Result<(), Trouble> {
    let probe = node.cohort.probe(0);
    match node.consult_oracle(&probe).await? {
        Some(partner) => pair::exchange(node, node.slot_of(partner)?).await,
        None => Ok(()),
    }
}
