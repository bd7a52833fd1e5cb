//! Load-Balancing: estimate, request, ack.

use dissent_model::{Act, Cohort, Payload, dissent};

use super::{hear_farthest, send_to_all};
use crate::node::{Node, Trouble};

pub(super) async fn take_part(node: &mut Node, slots: &[usize]) -> Result<(), Trouble> {
    let own = node.cohort.probe(0);
    send_to_all(node, slots, Act::Probe, &own).await?;
    let (farthest, probes) = hear_farthest(node, slots, &own).await?;
    let mutual = signal(node, slots, Act::Request, &farthest).await?;
    let acked = dissent::acked(node.cohort.rules().seed, node.cohort.tick(), node.id as usize, &mutual);
    if let [partner] = signal(node, &mutual, Act::Ack, acked.as_slice()).await?[..] {
        let probe = &probes[farthest.partition_point(|&slot| slot < partner)];
        node.cohort.mix(0, Cohort::HALF, own.values(), probe.values());
    }
    Ok(())
}

/// Signals the `chosen` among `slots`, and passes on the rest. Returns the chosen that signalled too.
async fn signal(node: &mut Node, slots: &[usize], act: Act, chosen: &[usize]) -> Result<Vec<usize>, Trouble> {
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
