//! Calls an algorithm for many agents at once. The loops are compiled anew for each algorithm, so that a driver pays
//! for one indirect call per round and not for one per agent.

use dissent_numerics::panics::Mistake;
use dissent_numerics::simd::widest;

use super::Algorithm;
use super::agent::Agent;
use super::context::{Context, Shape};
use super::inbox::Inbox;
use super::memory::Memory;
use super::outbox::{Addressed, Outbox};
use crate::mail::{Mailbox, Route};
use crate::store::Store;
use crate::wire::Format;

/// The state of the agents that a driver holds.
pub(crate) struct Members<'a> {
    pub(crate) estimates: &'a mut [f64],
    pub(crate) gradients: &'a [f64],
    pub(crate) trackers: &'a mut [f64],
    pub(crate) per_agent: &'a mut Store,
    pub(crate) per_edge: &'a mut Store,
    pub(crate) first_node: u32,
    pub(crate) first_slot: usize,
}

/// One call for each of some nodes.
pub(crate) struct Visit<'a> {
    pub(crate) nodes: &'a [u32],
    pub(crate) members: Members<'a>,
    /// The node that is being visited, which is the one to blame for a panic.
    pub(crate) current: u32,
    /// The least node that sent a value too large to travel.
    pub(crate) overflowed: Option<u32>,
}

pub(crate) trait Batch: Algorithm {
    /// Poses the local problems too, if there is room for any. Gives whether any estimate may have changed.
    fn prepare_each(&self, context: &Context, visit: &mut Visit, weights: &mut [f64], linear: &mut [f64]) -> bool;
    fn send_each(&self, context: &Context, visit: &mut Visit, format: &Format, mailbox: &mut Mailbox);
    fn update_each(&self, context: &Context, visit: &mut Visit);
}

/// The arms differ only in what the compiler knows to be constant.
impl<A: Algorithm> Batch for A {
    fn prepare_each(&self, context: &Context, visit: &mut Visit, weights: &mut [f64], linear: &mut [f64]) -> bool {
        widest(
            #[inline(always)]
            || prepare_each(self, context, visit, weights, linear),
        )
    }

    fn send_each(&self, context: &Context, visit: &mut Visit, format: &Format, mailbox: &mut Mailbox) {
        match (context.declared.shape, context.declared.spec.rounds[context.round].route) {
            (Shape::SCALAR, Route::All) => send_each(self, context, visit, format, mailbox, Shape::SCALAR, Route::All),
            (Shape::SCALAR, Route::Mutual) => {
                send_each(self, context, visit, format, mailbox, Shape::SCALAR, Route::Mutual)
            }
            (Shape::SCALAR, route) => send_each(self, context, visit, format, mailbox, Shape::SCALAR, route),
            (shape, Route::All) if mailbox.contents.width > 0 => widest(
                #[inline(always)]
                || send_each(self, context, visit, format, mailbox, shape, Route::All),
            ),
            (shape, route) => send_each(self, context, visit, format, mailbox, shape, route),
        }
    }

    fn update_each(&self, context: &Context, visit: &mut Visit) {
        match context.declared.shape {
            Shape::SCALAR => update_each(self, context, visit, Shape::SCALAR),
            Shape { dimension, is_quantized: false, has_trackers: false, is_sketched: false } => widest(
                #[inline(always)]
                || update_each(self, context, visit, Shape { dimension, ..Shape::SCALAR }),
            ),
            shape => widest(
                #[inline(always)]
                || update_each(self, context, visit, shape),
            ),
        }
    }
}

#[inline(always)]
fn prepare_each(
    algorithm: &impl Algorithm,
    context: &Context,
    visit: &mut Visit,
    weights: &mut [f64],
    linear: &mut [f64],
) -> bool {
    let shape = context.declared.shape;
    let mut has_prepared = false;
    for &node in visit.nodes {
        visit.current = node;
        let row = (node - visit.members.first_node) as usize;
        let mut me = visit.members.agent(context, node, shape);
        algorithm.prepare(&mut me);
        has_prepared |= !me.is_unprepared;
        if let Some(weight) = weights.get_mut(row) {
            let linear = &mut linear[row * shape.dimension..][..shape.dimension];
            linear.fill(0.0);
            *weight = algorithm.local_problem(&me, linear);
            if !(f64::MIN_POSITIVE..=f64::MAX).contains(weight) {
                Mistake::raise(format_args!("gave the weight {weight} in `local_problem`, which must be above 0"));
            }
        }
    }
    has_prepared
}

#[inline(always)]
fn send_each(
    algorithm: &impl Algorithm,
    context: &Context,
    visit: &mut Visit,
    format: &Format,
    mailbox: &mut Mailbox,
    shape: Shape,
    route: Route,
) {
    let round = &context.declared.spec.rounds[context.round];
    let name = round.name.as_str();
    let addressed = Addressed::of(&round.content);
    for &node in visit.nodes {
        visit.current = node;
        let mut out = Outbox { context, route, addressed, format, node, mailbox, has_overflowed: false };
        algorithm.send(name, &visit.members.agent(context, node, shape), &Inbox { context, node, shape }, &mut out);
        if out.has_overflowed {
            visit.overflowed.get_or_insert(node);
        }
    }
}

#[inline(always)]
fn update_each(algorithm: &impl Algorithm, context: &Context, visit: &mut Visit, shape: Shape) {
    for &node in visit.nodes {
        visit.current = node;
        algorithm.update(&mut visit.members.agent(context, node, shape), &Inbox { context, node, shape });
    }
}

impl Members<'_> {
    /// Nothing here can panic, so the compiler drops whatever an algorithm does not use.
    #[inline(always)]
    fn agent<'a>(&'a mut self, context: &'a Context<'a>, node: u32, shape: Shape) -> Agent<'a> {
        let row = node.wrapping_sub(self.first_node) as usize;
        let span = row * shape.dimension..(row + 1) * shape.dimension;
        Agent {
            estimate: self.estimates.get_mut(span.clone()).unwrap_or_default(),
            tracker: self.trackers.get_mut(span.clone()).unwrap_or_default(),
            gradient: self.gradients.get(span).unwrap_or_default(),
            memory: Memory {
                per_agent: self.per_agent,
                per_edge: self.per_edge,
                node,
                row,
                first_slot: self.first_slot,
            },
            context,
            node,
            shape,
            is_unprepared: false,
        }
    }
}
