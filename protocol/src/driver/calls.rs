//! Calls into the algorithm: for which agents, in what order, and what becomes of a panic.

use std::any::Any;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use dissent_numerics::simd::widest;
use dissent_numerics::vector::all_fit;
use dissent_numerics::{Graph, panics};
use rayon::prelude::*;

use super::{Driver, Updated};
use crate::algorithm::{Algorithm, Batch, Context, Members, PREPARING, Route, Visit};
use crate::cohort::LocalProblems;
use crate::mail::{Mailbox, Scene};
use crate::rules::Phase;
use crate::store::Store;
use crate::threads::share_of;
use crate::wire::Format;
use crate::{Cause, Precision};

type Panic = Box<dyn Any + Send>;

impl Driver {
    /// Gives whether any estimate may have changed.
    #[inline(never)]
    pub(super) fn call_prepare(&mut self, scene: &Scene) -> bool {
        if self.has_panicked {
            return true;
        }
        let Self { cohort, mail, declared, held, .. } = self;
        let context = Context { declared, scene, mail, mailboxes: &[], tick: cohort.tick(), round: PREPARING };
        let members = cohort.members(held.start, self.first_slot);
        let mut visit = Visit { nodes: &self.present, members, current: 0, overflowed: None };
        let LocalProblems { weights, linear } = &mut self.local_problems;
        let mut has_prepared = true;
        let called = guarded(|| has_prepared = self.algorithm.prepare_each(&context, &mut visit, weights, linear));
        let current = visit.current;
        self.note_failures(scene, PREPARING, called.err().map(|panic| (current, panic)), None);
        has_prepared
    }

    #[inline(always)]
    pub(super) fn call_send(&mut self, phase: &Phase, scene: &Scene) {
        if self.has_panicked {
            return;
        }
        if phase.route.is_on_tree() {
            return self.call_along_tree(phase, scene);
        }
        let Self { cohort, mail, mailboxes, declared, held, visited, remaining, .. } = self;
        let is_held = |node: &u32| held.contains(node);
        let nodes = match phase.route {
            Route::FromWaker if scene.waker.as_ref().is_some_and(is_held) => scene.waker.as_slice(),
            Route::FromWaker => return,
            Route::ToWaker => {
                visited.clear();
                visited.extend(scene.contacted().iter().copied().filter(is_held));
                visited
            }
            Route::Mutual | Route::Oracle => mail.chosen[phase.round].sources(held, visited),
            _ => &self.present,
        };
        let is_usual = (mail.delivery.is_none() || phase.route == Route::All) && std::ptr::eq(scene.graph, scene.whole);
        let has_addressees = |node| !mail.addressees(scene, phase.round, phase.route, node).is_empty();
        let nodes = if is_usual { nodes } else { those_where(has_addressees, nodes, remaining) };
        let (earlier, later) = mailboxes.split_at_mut(phase.round);
        let context = Context { declared, scene, mail, mailboxes: earlier, tick: cohort.tick(), round: phase.round };
        let members = cohort.members(held.start, self.first_slot);
        let mut visit = Visit { nodes, members, current: 0, overflowed: None };
        let called = guarded(|| self.algorithm.send_each(&context, &mut visit, &phase.format, &mut later[0]));
        let Visit { current, mut overflowed, .. } = visit;
        if let Format::Values(precision, _) = phase.format
            && later[0].broadcast_count() > 0
        {
            overflowed = round_broadcasts(&mut later[0], held, precision).into_iter().chain(overflowed).min();
        }
        self.note_failures(scene, phase.round, called.err().map(|panic| (current, panic)), overflowed);
    }

    #[inline(never)]
    fn call_along_tree(&mut self, phase: &Phase, scene: &Scene) {
        self.send_along_tree(phase, scene, |_, _| {});
    }

    /// Calls `on_sent` after each agent has sent, and before the next reads that.
    ///
    /// Each agent reads what those before it have sent in the same round, so it writes to a mailbox of its own.
    pub(crate) fn send_along_tree(&mut self, phase: &Phase, scene: &Scene, mut on_sent: impl FnMut(&mut Self, u32)) {
        let order = scene.tree.top_down();
        let mut own = Mailbox::new(scene.whole.nodes(), self.mailboxes[phase.round].contents.width);
        for place in 0..order.len() {
            let node = order[if phase.route == Route::UpTree { order.len() - 1 - place } else { place }];
            if self.has_panicked || self.mail.receivers(scene, phase.round, phase.route, node).is_empty() {
                continue;
            }
            let Self { cohort, mail, mailboxes, declared, .. } = self;
            let context = Context { declared, scene, mail, mailboxes, tick: cohort.tick(), round: phase.round };
            let members = cohort.members(self.held.start, self.first_slot);
            let mut visit = Visit { nodes: &[node], members, current: node, overflowed: None };
            own.clear();
            let called = guarded(|| self.algorithm.send_each(&context, &mut visit, &phase.format, &mut own));
            let overflowed = visit.overflowed;
            for (index, (from, to)) in own.arcs.iter().enumerate() {
                if let Some(content) = mailboxes[phase.round].post(from, to) {
                    content.copy_from_slice(own.contents.row(index as u32));
                }
            }
            mailboxes[phase.round].packed.append(&mut own.packed);
            self.note_failures(scene, phase.round, called.err().map(|panic| (node, panic)), overflowed);
            on_sent(self, node);
        }
    }

    #[inline]
    pub(super) fn call_update(&mut self, scene: &Scene) {
        if self.has_panicked {
            return;
        }
        let Self { cohort, mail, mailboxes, declared, held, visited, remaining, .. } = self;
        let nodes = match self.updated {
            Updated::All => &self.present,
            Updated::Offered => mail.pairs.sources(held, visited),
            Updated::Chosen { round } => mail.chosen[round].sources(held, visited),
            Updated::WakerAndContacted => {
                visited.clear();
                visited.extend(scene.contacted().iter().chain(&scene.waker).filter(|node| held.contains(node)));
                visited.sort_unstable();
                visited
            }
        };
        let nodes = match (&mail.delivery, self.updated) {
            (None, _) | (_, Updated::All) => nodes,
            (Some(delivery), Updated::WakerAndContacted) => {
                those_where(|node| !delivery.is_asleep(node, scene.waker), nodes, remaining)
            }
            (Some(delivery), _) => those_where(|node| !delivery.partners.of(node).is_empty(), nodes, remaining),
        };
        let round = mailboxes.len();
        let context = Context { declared, scene, mail, mailboxes, tick: cohort.tick(), round };
        let members = cohort.members(held.start, self.first_slot);
        let mut visit = Visit { nodes, members, current: 0, overflowed: None };
        let is_apart = || !declared.spec.has_memory() && !declared.shape.has_trackers && !declared.spec.is_slow();
        let called = match share_of(held.len(), nodes.len() * declared.shape.dimension).filter(|_| is_apart()) {
            Some(share) => update_on_threads(&*self.algorithm, &context, &mut visit, share),
            None => guarded(|| self.algorithm.update_each(&context, &mut visit)),
        };
        let current = visit.current;
        if declared.spec.has_memory() && (nodes.len() < held.len() || !cohort.keeps_only_finite_values()) {
            for &node in nodes {
                let slots = scene.whole.slots(node as usize);
                let row = (node - held.start) as usize;
                cohort.check_memory(row, slots.start - self.first_slot..slots.end - self.first_slot, round as u32);
            }
        }
        self.note_failures(scene, round, called.err().map(|panic| (current, panic)), None);
    }

    #[inline(always)]
    fn note_failures(&mut self, scene: &Scene, round: usize, panicked: Option<(u32, Panic)>, overflowed: Option<u32>) {
        if let Some(node) = overflowed {
            self.cohort.fail(scene.id(node), Cause::Overflow);
        }
        if let Some((node, panic)) = panicked {
            self.note_panic(scene.id(node), round, &panic);
        }
    }

    #[cold]
    fn note_panic(&mut self, agent: usize, round: usize, panic: &Panic) {
        let (place, round) = match self.declared.spec.rounds.get(round) {
            Some(named) => (format!("in the round `{}`", named.name), round),
            None if round == PREPARING => ("in `prepare`".to_owned(), 0),
            None => ("in `update`".to_owned(), round),
        };
        let reason = format!("failed {place}: it {}", panics::describe(&**panic));
        self.cohort.fail(agent, Cause::Algorithm { round: round as u32, reason });
        self.has_panicked = true;
    }
}

/// Each thread takes `share` of the agents, which must keep nothing but their estimates. The least that panics is blamed.
#[inline(never)]
fn update_on_threads(algorithm: &dyn Batch, context: &Context, visit: &mut Visit, share: usize) -> Result<(), Panic> {
    let (nodes, dimension) = (visit.nodes, context.declared.shape.dimension);
    let Members { estimates, gradients, first_node, first_slot, .. } = &mut visit.members;
    let update = |(part, estimates): (usize, &mut [f64])| {
        let first_node = *first_node + (part * share) as u32;
        let own =
            Vec::from_iter(nodes.iter().copied().filter(|node| (first_node..first_node + share as u32).contains(node)));
        let [per_agent, per_edge] = &mut [(); 2].map(|()| Store::new(&[], 0, dimension));
        let gradients = gradients.get(part * share * dimension..).unwrap_or_default();
        let members = Members {
            estimates,
            gradients,
            trackers: &mut [],
            per_agent,
            per_edge,
            first_node,
            first_slot: *first_slot,
        };
        let mut visit = Visit { nodes: &own, members, current: 0, overflowed: None };
        guarded(|| algorithm.update_each(context, &mut visit)).err().map(|panic| (visit.current, panic))
    };
    let panics = estimates.par_chunks_mut(share * dimension).enumerate().filter_map(update);
    let Some((node, panic)) = panics.min_by_key(|&(node, _)| node) else { return Ok(()) };
    visit.current = node;
    Err(panic)
}

/// `kept` comes to hold them.
#[inline(never)]
fn those_where<'a>(holds: impl Fn(u32) -> bool, nodes: &[u32], kept: &'a mut Vec<u32>) -> &'a [u32] {
    kept.resize(kept.len().max(nodes.len()), 0);
    let mut count = 0;
    // Which of them hold is random, so this takes no branch on it.
    for &node in nodes {
        kept[count] = node;
        count += usize::from(holds(node));
    }
    &kept[..count]
}

/// Gives the least node whose values were too large to travel. Those travel as 0.
#[inline(never)]
fn round_broadcasts(mailbox: &mut Mailbox, held: &Range<u32>, precision: Precision) -> Option<u32> {
    let width = mailbox.broadcasts.width;
    let rows = &mut mailbox.broadcasts.values[held.start as usize * width..held.end as usize * width];
    let mut overflowed = None;
    if !all_fit(rows, precision.limit()) {
        for (node, row) in held.clone().zip(rows.chunks_exact_mut(width)) {
            if !all_fit(row, precision.limit()) {
                row.fill(0.0);
                overflowed.get_or_insert(node);
            }
        }
    }
    widest(
        #[inline(always)]
        || precision.round_in_place(rows),
    );
    overflowed
}

/// The edge that an algorithm's oracle names, checked to be one of `graph`, if that has any. An error is charged
/// to agent 0.
pub fn ask_oracle(algorithm: &dyn Algorithm, graph: &Graph, probes: &[f64]) -> Result<Option<(u32, u32)>, Cause> {
    if graph.edge_count() == 0 {
        return Ok(None);
    }
    let what = match panics::catch_failure(|| algorithm.oracle(graph, probes)) {
        Ok(Some((i, j))) if graph.has_edge(i, j) => return Ok(Some((i as u32, j as u32))),
        Ok(Some((i, j))) => format!("named agents {i} and {j}, which are not neighbours"),
        Ok(None) => "named no edge; implement Algorithm::oracle".to_owned(),
        Err(what) => what.to_string(),
    };
    Err(Cause::Algorithm { round: 0, reason: format!("failed in the oracle: it {what}") })
}

#[inline(always)]
fn guarded(call: impl FnOnce()) -> Result<(), Panic> {
    catch_unwind(AssertUnwindSafe(call))
}
