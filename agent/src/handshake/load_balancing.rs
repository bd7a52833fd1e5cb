//! Load-Balancing: estimate, request, ack.

use dissent_model::{Act, Cohort, Payload, dissent};

use super::hear_probes;
use crate::node::{Node, Trouble};

pub(super) async fn take_part(node: &mut Node) -> Result<(), Trouble> {
    let (own, everyone) = (node.cohort.probe(0), (0..node.degree()).collect::<Vec<_>>());
    for &slot in &everyone {
        node.send(slot, Act::Probe, &own).await?;
    }
    let (probes, farthest) = hear_probes(node, &own).await?;
    let mutual = signal(node, &everyone, Act::Request, &farthest).await?;
    let acked = dissent::acked(node.cohort.rules().seed, node.cohort.tick(), node.id as usize, &mutual);
    if let [partner] = signal(node, &mutual, Act::Ack, acked.as_slice()).await?[..] {
        node.cohort.mix(0, Cohort::HALF, own.values(), probes[partner].values());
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
