//! The graph of each tick in turn, which is made anew only where it may have changed.

use std::borrow::Cow;

use dissent_numerics::Graph;
use dissent_numerics::graph::Tree;

use crate::Plan;
use crate::presence::Presence;

/// Goes through the ticks of a plan in rising order, from any of them.
pub struct Timetable<'a> {
    plan: &'a Plan,
    needs_tree: bool,
    has_begun: bool,
    presence: Presence,
    graph: Cow<'a, Graph>,
    tree: Tree,
}

impl<'a> Timetable<'a> {
    /// With `needs_tree`, it keeps a spanning tree of each graph too.
    pub fn new(plan: &'a Plan, needs_tree: bool) -> Self {
        let presence = Presence::new(plan.rules.network.as_ref(), plan.rules.seed, 0..plan.graph.nodes());
        Self { plan, needs_tree, has_begun: false, presence, graph: Cow::Borrowed(&plan.graph), tree: Tree::default() }
    }

    /// Gives whether the graph may differ from the one before.
    #[inline]
    pub fn go_to(&mut self, tick: u64) -> bool {
        let is_new = self.presence.go_to(tick) || !self.has_begun || self.plan.changes.any();
        if is_new {
            self.make_graph(tick);
        }
        is_new
    }

    fn make_graph(&mut self, tick: u64) {
        self.has_begun = true;
        self.graph = self.plan.graph_at(tick);
        if !self.presence.away.is_empty() {
            self.graph = Cow::Owned(self.graph.without_edges_of(&self.presence.is_away));
        }
        if self.needs_tree {
            self.tree = Tree::spanning(&self.graph);
        }
    }

    /// The edges that are up in this tick, and have an agent at each end.
    #[inline]
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    #[inline]
    pub(crate) fn tree(&self) -> &Tree {
        &self.tree
    }
}
