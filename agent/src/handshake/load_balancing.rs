//! Load-Balancing: estimate, request, ack.

use dissent_model::{MessageKind, Payload, dissent};

use super::{hear_farthest, pair, send_to_all};
use crate::node::{Node, Trouble};

pub(super) async fn take_part(node: &mut Node, slots: &[usize]) -> Result<(), Trouble> {
    let own = node.cohort.probe(0);
    send_to_all(node, slots, node.cohort.rules().probe(), &own).await?;
    let (farthest, probes): (Vec<_>, Vec<_>) = hear_farthest(node, slots, &own).await?.into_iter().unzip();
    let mutual = signal(node, slots, MessageKind::Request, &farthest).await?;
    let acked = dissent::acked(node.cohort.rules().seed, node.cohort.tick(), node.id as usize, &mutual);
    let [partner] = signal(node, &mutual, MessageKind::Ack, acked.as_slice()).await?[..] else { return Ok(()) };
    if !node.cohort.rules().probes_suffice() {
        return pair::exchange(node, partner).await;
    }
    pair::send_tracker(node, partner).await?;
    pair::average(node, partner, &own, &probes[farthest.partition_point(|&slot| slot < partner)]).await
}

/// Signals the `chosen` among `slots`, and passes on the rest. Returns the chosen that signalled too.
async fn signal(node: &mut Node, slots: &[usize], act: MessageKind, chosen: &[usize]) -> Result<Vec<usize>, Trouble> {
    let is_chosen = |slot| chosen.binary_search(&slot).is_ok();
    for &slot in slots {
        if is_chosen(slot) { node.send(slot, act, &Payload::Signal).await? } else { node.pass(slot).await? }
    }
    let mut mutual = Vec::new();
    for &slot in slots {
        if node.receive_or_pass(slot, act).await?.is_some() && is_chosen(slot) {
            mutual.push(slot);
        }
    }
    Ok(mutual)
}
