//! The messages of a tick, one file a scheme. The arithmetic is the model's.
//!
//! Everyone takes its ticks in order, and waits only on neighbours that have a part in the same tick. So the
//! earliest unfinished tick can always finish, and nothing deadlocks.

mod global_max;
mod load_balancing;
mod local_max;
mod metropolis;
mod pair;

use dissent_model::{MessageKind, Payload, Scheme, dissent};
use dissent_proto::v1::{Turn, Window};

use local_max::Wakes;

use crate::node::{Node, Trouble};

pub(crate) async fn take_window(node: &mut Node, Window { last_tick, turns }: Window) -> Result<(), Trouble> {
    let ticks = [node.cohort.tick()].into_iter().chain(turns.iter().map(|turn| turn.tick));
    if last_tick <= node.cohort.tick() || !ticks.chain([last_tick.saturating_add(1)]).is_sorted_by(|a, b| a < b) {
        return Err(Trouble::bad_order());
    }
    node.cohort.begin(last_tick);
    let (scheme, usual) = (node.cohort.rules().scheme, node.neighbourhood());
    let is_always_busy = !matches!(scheme, Scheme::Randomized | Scheme::LocalMax);
    let every_tick = (node.cohort.tick() + 1..=last_tick)
        .take_while(|_| is_always_busy)
        .map(|tick| Turn { tick, ..Turn::default() });
    let mut wakes = Wakes::begin(node, if scheme == Scheme::LocalMax { &turns } else { &[] }, &usual).await?;
    let listed = turns.len();
    for turn in turns.into_iter().chain(every_tick.skip(listed)) {
        node.cohort.coast(turn.tick - 1);
        node.cohort.open();
        let changed = Neighbourhood::changed_in(&turn, node)?;
        let near = changed.as_ref().unwrap_or(&usual);
        match (scheme, turn.waker == node.id) {
            (Scheme::Randomized, true) => pair::offer(node, node.slot_of(turn.partner())?).await?,
            (Scheme::Randomized, false) => pair::reply(node, node.slot_of(turn.waker)?).await?,
            (Scheme::LocalMax, true) => local_max::poll(node, &near.slots, &mut wakes).await?,
            (Scheme::LocalMax, false) => local_max::answer(node, node.slot_of(turn.waker)?, &mut wakes).await?,
            (Scheme::GlobalMax, _) => global_max::take_part(node).await?,
            (Scheme::LoadBalancing, _) => load_balancing::take_part(node, &near.slots).await?,
            (Scheme::Metropolis, _) => metropolis::take_part(node, near).await?,
        }
        node.cohort.close();
    }
    node.cohort.coast(last_tick);
    Ok(())
}

/// The neighbours whose edges are up, by rising id.
pub(crate) struct Neighbourhood {
    pub(crate) slots: Vec<usize>,
    pub(crate) degrees: Vec<u32>,
}

impl Neighbourhood {
    /// Gives nothing where the graph does not vary.
    fn changed_in(turn: &Turn, node: &Node) -> Result<Option<Self>, Trouble> {
        let slots: Vec<_> =
            turn.neighbours.iter().map(|&neighbour| node.slot_of(neighbour)).collect::<Result<_, _>>()?;
        Ok((!slots.is_empty()).then(|| Self { slots, degrees: turn.degrees.clone() }))
    }
}

async fn send_to_all(node: &mut Node, slots: &[usize], act: MessageKind, payload: &Payload) -> Result<(), Trouble> {
    for &slot in slots {
        node.send(slot, act, payload).await?;
    }
    Ok(())
}

/// Hears a probe over each of `slots`. Gives the slots that are farthest from `own`, and their probes.
async fn hear_farthest(node: &mut Node, slots: &[usize], own: &Payload) -> Result<Vec<(usize, Payload)>, Trouble> {
    let (mut heard, mut farthest) = (Vec::with_capacity(slots.len()), Vec::new());
    for &slot in slots {
        let probe = node.receive(slot, node.cohort.rules().probe()).await?;
        let dissent = dissent::between(own.values(), probe.values());
        heard.push(((slot, probe), dissent));
    }
    dissent::farthest(heard, &mut farthest);
    Ok(farthest)
}
