//! The messages of a tick, one file a scheme. The arithmetic is the model's.
//!
//! Everyone takes its ticks in order, and waits only on neighbours that have a part in the same tick. So the
//! earliest unfinished tick can always finish, and nothing deadlocks.

mod global_max;
mod load_balancing;
mod local_max;
mod pair;

use dissent_model::{Act, Payload, Scheme, dissent};
use dissent_proto::v1::{Turn, Window};

use crate::node::{Node, Trouble};

pub(crate) async fn take_window(node: &mut Node, Window { last_tick, turns }: Window) -> Result<(), Trouble> {
    let ticks = [node.cohort.tick()].into_iter().chain(turns.iter().map(|turn| turn.tick));
    if last_tick <= node.cohort.tick() || !ticks.chain([last_tick.saturating_add(1)]).is_sorted_by(|a, b| a < b) {
        return Err(Trouble::bad_order());
    }
    node.cohort.begin(last_tick);
    match node.cohort.rules().scheme {
        Scheme::Randomized | Scheme::LocalMax => {
            for turn in turns {
                node.cohort.coast(turn.tick - 1);
                node.cohort.open();
                take_turn(node, turn).await?;
                node.cohort.close();
            }
            node.cohort.coast(last_tick);
        }
        scheme => {
            while node.cohort.tick() < last_tick {
                node.cohort.open();
                match scheme {
                    Scheme::GlobalMax => global_max::take_part(node).await?,
                    _ => load_balancing::take_part(node).await?,
                }
                node.cohort.close();
            }
        }
    }
    Ok(())
}

async fn take_turn(node: &mut Node, turn: Turn) -> Result<(), Trouble> {
    match (turn.waker == node.id, turn.partner) {
        (true, Some(partner)) => pair::offer(node, node.slot_of(partner)?).await,
        (false, Some(_)) => pair::reply(node, node.slot_of(turn.waker)?).await,
        (true, None) => local_max::poll(node).await,
        (false, None) => local_max::answer(node, node.slot_of(turn.waker)?).await,
    }
}

/// Every neighbour's probe, and the slots of those that are farthest from `own`.
async fn hear_probes(node: &mut Node, own: &Payload) -> Result<(Vec<Payload>, Vec<usize>), Trouble> {
    let (mut probes, mut farthest) = (Vec::with_capacity(node.degree()), Vec::new());
    for slot in 0..node.degree() {
        probes.push(node.receive(slot, Act::Probe).await?);
    }
    dissent::farthest(
        probes.iter().map(|probe| dissent::between(own.values(), probe.values())).enumerate(),
        &mut farthest,
    );
    Ok((probes, farthest))
}
