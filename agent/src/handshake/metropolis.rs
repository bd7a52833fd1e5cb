//! The Metropolis baseline: everyone sends its estimate to every neighbour.

use dissent_model::{MessageKind, dissent};

use super::{Neighbourhood, send_to_all};
use crate::node::{Node, Trouble};

pub(super) async fn take_part(node: &mut Node, near: &Neighbourhood) -> Result<(), Trouble> {
    let own = node.cohort.probe(0);
    send_to_all(node, &near.slots, MessageKind::Probe, &own).await?;
    for (&slot, &degree) in near.slots.iter().zip(&near.degrees) {
        let heard = node.receive(slot, MessageKind::Probe).await?;
        node.cohort.mix(0, dissent::metropolis_weight(near.slots.len(), degree as usize), own.values(), heard.values());
    }
    Ok(())
}
