//! Calls an algorithm for many agents at once. The loops are compiled anew for each algorithm, so that a driver pays
//! for one indirect call per round and not for one per agent.

use super::Algorithm;
use super::agent::Agent;
use super::context::Context;
use super::inbox::Inbox;
use super::memory::Memory;
use super::outbox::{Format, Outbox};
use crate::mail::Mailbox;

/// The state of the agents that a driver holds.
pub(crate) struct Members<'a> {
    pub(crate) estimates: &'a mut [f64],
    pub(crate) gradients: &'a [f64],
    pub(crate) per_agent: &'a mut [f64],
    pub(crate) per_edge: &'a mut [f64],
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
    fn send_each(&self, context: &Context, visit: &mut Visit, format: &Format, mailbox: &mut Mailbox);
    fn update_each(&self, context: &Context, visit: &mut Visit);
}

impl<A: Algorithm> Batch for A {
    fn send_each(&self, context: &Context, visit: &mut Visit, format: &Format, mailbox: &mut Mailbox) {
        let round = &context.declared.spec.rounds[context.round];
        for &node in visit.nodes {
            visit.current = node;
            let mut out = Outbox { context, round, format, node, mailbox, has_overflowed: false };
            self.send(&round.name, &visit.members.agent(context, node), &Inbox { context, node }, &mut out);
            if out.has_overflowed {
                visit.overflowed.get_or_insert(node);
            }
        }
    }

    fn update_each(&self, context: &Context, visit: &mut Visit) {
        for &node in visit.nodes {
            visit.current = node;
            self.update(&mut visit.members.agent(context, node), &Inbox { context, node });
        }
    }
}

impl Members<'_> {
    /// Nothing here can panic, so the compiler drops whatever an algorithm does not use.
    #[inline(always)]
    fn agent<'a>(&'a mut self, context: &'a Context<'a>, node: u32) -> Agent<'a> {
        let layout = &context.declared.layout;
        let row = node.wrapping_sub(self.first_node) as usize;
        let span = row * layout.dimension..(row + 1) * layout.dimension;
        Agent {
            estimate: self.estimates.get_mut(span.clone()).unwrap_or_default(),
            gradient: self.gradients.get(span).unwrap_or_default(),
            memory: Memory {
                per_agent: self.per_agent,
                per_edge: self.per_edge,
                layout,
                node,
                row,
                first_slot: self.first_slot,
            },
            context,
            node,
        }
    }
}
