//! What an agent has heard in a tick.

use dissent_numerics::panics::Mistake;
use dissent_numerics::vector::{add_scaled, pull};

use super::context::{Context, Neighbour, Partners, Shape};
use super::spec::Round;
use crate::dissent;
use crate::mail::{Farthest, Mailbox, Route};

/// The messages of this tick's earlier rounds, with their values as they travelled. Every list is by rising id.
///
/// A message that the network has dropped is in no list, and its sender cannot tell.
pub struct Inbox<'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) node: u32,
    pub(super) shape: Shape,
}

/// A message from a neighbour.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Received<'a> {
    /// Who sent it.
    pub from: Neighbour<'a>,
    /// What it carries, which for a signal is nothing.
    pub values: &'a [f64],
}

/// A neighbour with which the agent has exchanged estimates in this tick.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Partner<'a> {
    /// Who it is.
    pub neighbour: Neighbour<'a>,
    /// Its estimate, as it arrived.
    pub estimate: &'a [f64],
    /// This agent's estimate, as it arrived there.
    pub told: &'a [f64],
}

/// Two messages of one round that crossed on an edge.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Crossed<'a> {
    /// Who is at the other end.
    pub neighbour: Neighbour<'a>,
    /// What it sent, as it arrived.
    pub heard: &'a [f64],
    /// What this agent sent, as it arrived there.
    pub told: &'a [f64],
}

impl<'a> Inbox<'a> {
    /// The messages of one of the algorithm's own rounds. On a tree, a round can read its own messages.
    #[inline(always)]
    pub fn received(&self, kind: &str) -> impl Iterator<Item = Received<'a>> + use<'a> {
        let Self { context, node, .. } = *self;
        let (round, route) = self.round_of(kind);
        let mailbox = &context.mailboxes[round];
        Found::new(
            context.mail.heard(context.scene, round, route, node),
            #[inline(always)]
            move |from: u32| Some(Received { from: context.neighbour(from), values: mailbox.read(from, node)? }),
        )
    }

    /// What this agent sent a neighbour in one of those rounds, as the neighbour read it.
    #[inline]
    pub fn sent(&self, kind: &str, to: Neighbour) -> Option<&'a [f64]> {
        let (round, _) = self.round_of(kind);
        self.context.mailboxes[round]
            .read(self.node, to.node)
            .filter(|_| self.context.scene.graph.can_send(self.node as usize, to.node as usize))
    }

    /// What this agent sent with [`send_to_all`](super::Outbox::send_to_all) on [`Route::All`], as it was read.
    #[inline]
    pub fn sent_to_all(&self, kind: &str) -> Option<&'a [f64]> {
        let (round, _) = self.round_of(kind);
        let mailbox = &self.context.mailboxes[round];
        mailbox.has_broadcast(self.node).then(|| mailbox.broadcasts.row(self.node))
    }

    /// Takes from `values` all that this agent sent in one of those rounds, and adds all that it received. That keeps
    /// the network's sum on any graph, whatever the wire rounds away.
    #[inline(always)]
    pub fn settle(&self, kind: &str, values: &mut [f64]) {
        let Self { context, node, .. } = *self;
        let (round, route) = self.round_of(kind);
        let mailbox = &context.mailboxes[round];
        check_width(kind, mailbox, values);
        for &to in context.mail.receivers(context.scene, round, route, node) {
            add_scaled(values, -1.0, mailbox.read(node, to).unwrap_or_default());
        }
        for &from in context.mail.heard(context.scene, round, route, node) {
            add_scaled(values, 1.0, mailbox.read(from, node).unwrap_or_default());
        }
    }

    /// The edges that carried a message each way in one of those rounds. Mixing by the difference of the two keeps the
    /// network's sum, whatever the wire rounds away.
    #[inline(always)]
    pub fn crossed(&self, kind: &str) -> impl Iterator<Item = Crossed<'a>> + use<'a> {
        let Self { context, node, .. } = *self;
        let (round, route) = self.round_of(kind);
        let mailbox = &context.mailboxes[round];
        let graph = context.scene.graph;
        Found::new(
            context.mail.heard(context.scene, round, route, node),
            #[inline(always)]
            move |other: u32| {
                let told = mailbox.read(node, other).filter(|_| graph.can_send(node as usize, other as usize))?;
                Some(Crossed { neighbour: context.neighbour(other), heard: mailbox.read(other, node)?, told })
            },
        )
    }

    /// Adds `share` times (W - I) M to `values`, where M holds the messages that [`crossed`](Self::crossed) in one of
    /// those rounds, and W the Metropolis weights.
    #[inline(always)]
    pub fn mix(&self, kind: &str, share: f64, values: &mut [f64]) {
        let Self { context, node, .. } = *self;
        let (round, route) = self.round_of(kind);
        let mailbox = &context.mailboxes[round];
        let scene = context.scene;
        let degree = scene.graph.degree(node as usize);
        let weight = |other: u32| share * dissent::metropolis_weight(degree, scene.degree(other));
        check_width(kind, mailbox, values);
        // The usual case needs no search for any message.
        if route == Route::All && mailbox.broadcast_count() == scene.graph.nodes() && !scene.graph.is_directed() {
            let rows = mailbox.broadcasts.rows(values.len());
            let told = rows.row(node);
            for &other in context.mail.heard(scene, round, Route::All, node) {
                pull(values, weight(other), told, rows.row(other));
            }
            return;
        }
        for edge in self.crossed(kind) {
            pull(values, weight(edge.neighbour.node), edge.told, edge.heard);
        }
    }

    /// The probes that it has heard: estimates, or sketches of them under `wire.sketch`.
    pub fn probes(&self) -> impl Iterator<Item = Received<'a>> + use<'a> {
        let probes = self.context.mail.probes();
        self.context.neighbours(self.probed()).map(|from| Received { from, values: probes.row(from.node) })
    }

    /// The squared distance between this agent's probe and a neighbour's. Both ends of the edge get the same.
    pub fn dissent(&self, neighbour: Neighbour) -> f64 {
        if self.probed().binary_search(&neighbour.node).is_err() {
            Mistake::raise(format_args!("asked for its dissent with {neighbour:?}, whose probe it has not heard"));
        }
        let probes = self.context.mail.probes();
        dissent::between(probes.row(self.node), probes.row(neighbour.node))
    }

    /// The neighbours of most dissent, among those whose probes it has heard. There are several only on a tie.
    #[inline(always)]
    pub fn farthest(&self) -> impl Iterator<Item = Neighbour<'a>> + Clone + use<'a> {
        let Self { context, node, shape } = *self;
        let probes =
            if shape == Shape::SCALAR { context.mail.estimates.rows(1) } else { context.mail.probes().all_rows() };
        let farthest = match context.mail.ranking.as_ref().and_then(|ranking| ranking.farthest(node)) {
            Some(only) if context.round > context.declared.probe.map_or(0, |(index, _)| index) => {
                Farthest::only(probes, node, only)
            }
            _ => Farthest::among(probes, node, self.probed()),
        };
        farthest.map(move |node| context.neighbour(node))
    }

    /// Its partners from the [`offer`](super::Spec::offer) or the [`exchange`](super::Spec::exchange).
    #[inline(always)]
    pub fn partners(&self) -> impl ExactSizeIterator<Item = Partner<'a>> + use<'a> {
        let Self { context, node, shape } = *self;
        let Context { declared, scene, mail, round, .. } = *context;
        let is_over = round == declared.spec.rounds.len();
        let partners = match declared.partners {
            Partners::Offered if is_over => mail.pairs.from(node),
            Partners::On(route) if is_over => mail.receivers(scene, round - 1, route, node),
            Partners::None => Mistake::raise(format_args!("asked for partners, but declares no offer or exchange")),
            _ => Mistake::raise(format_args!("asked for partners, which only `update` has")),
        };
        let partners = mail.delivery.as_ref().map_or(partners, |delivery| delivery.partners.of(node));
        let estimates = if shape.is_quantized { &mail.decoded } else { &mail.estimates }.rows(shape.dimension);
        partners.iter().map(
            #[inline(always)]
            move |&other| {
                let slot = |from: u32, to: u32| scene.whole.slot(from as usize, to as usize) as u32;
                let (heard, told) =
                    if shape.is_quantized { (slot(other, node), slot(node, other)) } else { (other, node) };
                Partner {
                    neighbour: Neighbour { node: other, scene },
                    estimate: estimates.row(heard),
                    told: estimates.row(told),
                }
            },
        )
    }

    #[inline(always)]
    fn probed(&self) -> &'a [u32] {
        let Context { declared, scene, mail, round, .. } = *self.context;
        match declared.probe {
            Some((index, route)) if index < round => mail.heard(scene, index, route, self.node),
            _ => Mistake::raise(format_args!("asked for probes, but no earlier round is a Spec::probe")),
        }
    }

    #[inline(always)]
    fn round_of(&self, kind: &str) -> (usize, Route) {
        let now = self.context.round;
        let rounds = &self.context.declared.spec.rounds;
        let over = rounds.get(now).map_or(now, |round| round.after);
        for (index, round) in rounds.iter().enumerate() {
            if round.name == kind && round.is_own() && (index < over || (index == now && round.route.is_on_tree())) {
                return (index, round.route);
            }
        }
        unreadable(kind, rounds)
    }
}

#[inline(always)]
fn check_width(kind: &str, mailbox: &Mailbox, values: &[f64]) {
    let width = mailbox.contents.width;
    if values.len() != width {
        Mistake::raise(format_args!("gave {} values for `{kind}`, which carries {width}", values.len()));
    }
}

#[cold]
fn unreadable(kind: &str, rounds: &[Round]) -> ! {
    let own = rounds.iter().filter(|round| round.is_own()).map(|round| &round.name);
    if own.clone().any(|name| name == kind) {
        Mistake::raise(format_args!("asked for the messages of `{kind}` before that round was over"));
    }
    Mistake::undeclared(kind, "Spec::signal, vector, compressed or record", own)
}

/// `filter_map` over nodes. That of the standard library is not inlined into an algorithm's loop, which doubles its cost.
struct Found<'a, F> {
    nodes: &'a [u32],
    find: F,
}

impl<'a, F> Found<'a, F> {
    #[inline(always)]
    fn new(nodes: &'a [u32], find: F) -> Self {
        Self { nodes, find }
    }
}

impl<T, F: Fn(u32) -> Option<T>> Iterator for Found<'_, F> {
    type Item = T;

    #[inline(always)]
    fn next(&mut self) -> Option<T> {
        loop {
            if let Some(found) = (self.find)(*self.nodes.split_off_first()?) {
                return Some(found);
            }
        }
    }
}
