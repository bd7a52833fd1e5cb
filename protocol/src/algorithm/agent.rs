//! An agent's view of itself.

use dissent_numerics::Draws;
use dissent_numerics::panics::Mistake;
use dissent_numerics::vector::{add_scaled, pull};

use super::context::{Context, Neighbour, Shape};
use super::inbox::Partner;
use super::memory::Memory;
use crate::methods::Exchange;
use crate::{Precision, dissent};

/// One agent, in one tick.
pub struct Agent<'a> {
    /// x_i. Under a scheme that only mixes, change it through [`mix`](Self::mix), which keeps the network's sum.
    pub estimate: &'a mut [f64],
    /// What the algorithm keeps from tick to tick.
    pub memory: Memory<'a>,
    pub(super) gradient: &'a [f64],
    /// The method's, if it has one.
    pub(super) tracker: &'a mut [f64],
    pub(super) context: &'a Context<'a>,
    pub(super) node: u32,
    pub(super) shape: Shape,
    /// Whether the algorithm has no `prepare` of its own, which spares a sweep over all estimates.
    pub(super) is_unprepared: bool,
}

impl<'a> Agent<'a> {
    /// Its id, from 0.
    #[inline]
    pub fn id(&self) -> usize {
        self.context.scene.id(self.node)
    }

    /// How many agents the run has.
    pub fn agents(&self) -> usize {
        self.context.declared.agents
    }

    /// The tick under way, from 1.
    #[inline]
    pub fn tick(&self) -> u64 {
        self.context.tick
    }

    /// A subgradient of the agent's function, at the estimate with which the tick began. It needs
    /// [`Spec::own_step`](super::Spec::own_step).
    #[inline]
    pub fn gradient(&self) -> &'a [f64] {
        if self.gradient.is_empty() {
            Mistake::raise(format_args!("asked for its gradient, which needs Spec::own_step"));
        }
        self.gradient
    }

    /// alpha(t), as the experiment's `[step]` gives it.
    #[inline]
    pub fn step_size(&self) -> f64 {
        self.step_size_at(self.context.tick)
    }

    /// The step size at another tick, from 1.
    #[inline]
    pub fn step_size_at(&self, tick: u64) -> f64 {
        self.context.declared.step.at(tick) * self.context.declared.schedule.at(tick)
    }

    /// The format in which values travel.
    pub fn precision(&self) -> Precision {
        self.context.declared.precision
    }

    /// Fails the run. `what` completes a sentence that begins with "it", and should give a remedy.
    #[cold]
    pub fn fail(&self, what: &str) -> ! {
        Mistake::raise(format_args!("{what}"))
    }

    /// The value of a parameter that the [`Spec`](super::Spec) declares.
    pub fn parameter(&self, name: &str) -> f64 {
        let value = self.context.declared.parameters.get(name).copied();
        value.unwrap_or_else(|| Mistake::undeclared(name, "Spec::parameter", self.context.declared.parameters.keys()))
    }

    /// Its neighbours in this tick, by rising id. On a directed graph, these are its senders and its receivers.
    #[inline]
    pub fn neighbours(&self) -> impl ExactSizeIterator<Item = Neighbour<'a>> + Clone + use<'a> {
        self.context.neighbours(self.context.scene.graph.neighbours(self.node as usize))
    }

    /// How many neighbours it has in this tick.
    #[inline]
    pub fn degree(&self) -> usize {
        self.context.scene.graph.degree(self.node as usize)
    }

    /// What it keeps under this name for each of its edges, whether or not the edge is up in this tick.
    #[inline(always)]
    pub fn kept_for_every_edge(&self, name: &str) -> impl ExactSizeIterator<Item = &[f64]> {
        let all = self.context.neighbours(self.context.scene.whole.neighbours(self.node as usize));
        all.map(|neighbour| self.memory.edge(neighbour, name))
    }

    /// 1 / (1 + the greater of the two degrees). Both ends of the edge get the same.
    #[inline(always)]
    pub fn metropolis_weight(&self, neighbour: Neighbour) -> f64 {
        dissent::metropolis_weight(self.degree(), neighbour.degree())
    }

    /// Whether the clock woke this agent. Under [`Clock::Everyone`](super::Clock::Everyone) it wakes nobody.
    pub fn is_waker(&self) -> bool {
        self.context.scene.waker == Some(self.node)
    }

    /// The neighbour that this agent calls, if [`Clock::OneEdge`](super::Clock::OneEdge) woke it.
    #[inline]
    pub fn called(&self) -> Option<Neighbour<'a>> {
        self.context.scene.called.filter(|_| self.is_waker()).map(|node| self.context.neighbour(node))
    }

    /// Random draws that depend only on the seed, the tick, the round and the agent. Each call starts the same stream.
    #[inline]
    pub fn draws(&self) -> Draws {
        self.context.draws(self.id())
    }

    /// A uniformly random one of `items`, by the first of the [`draws`](Self::draws).
    #[inline(always)]
    pub fn choose<T>(&self, mut items: impl ExactSizeIterator<Item = T>) -> Option<T> {
        match items.len() {
            0 | 1 => items.next(),
            count => items.nth(self.draws().below(count)),
        }
    }

    /// Subtracts the [`step_size`](Self::step_size) times the [`gradient`](Self::gradient) from the estimate.
    #[inline(always)]
    pub fn descend(&mut self) {
        let step = self.step_size();
        let gradient = self.gradient();
        add_scaled(self.estimate, -step, gradient);
    }

    /// Moves half way to a partner.
    #[inline(always)]
    pub fn average(&mut self, partner: &Partner) {
        self.mix(partner, 0.5);
    }

    /// Moves towards a partner by `weight` times the difference of the two estimates as they travelled.
    ///
    /// If the partner uses the same weight, the network's sum is kept whatever the wire rounds away. Under gradient
    /// tracking, the tracker is mixed in the same way.
    #[inline(always)]
    pub fn mix(&mut self, partner: &Partner, weight: f64) {
        pull(self.estimate, weight, partner.told, partner.estimate);
        if self.shape.has_trackers {
            let [told, heard] = [self.node, partner.neighbour.node].map(|node| self.context.mail.trackers.row(node));
            self.context.declared.method.exchange(Exchange { weight, tracker: self.tracker, told, heard });
        }
    }
}
