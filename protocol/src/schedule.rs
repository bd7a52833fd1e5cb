//! The wake-ups of a whole window, sorted by the agents that they concern.

use std::ops::RangeInclusive;

use crate::agent_driver::{Directions, TreeLinks, Turn};
use crate::algorithm::{Clock, Spec};
use crate::{Plan, Scheme, Timetable};

impl Plan {
    /// By agent: what it must be told to take these ticks of the algorithm that `spec` declares.
    #[doc(hidden)]
    pub fn turns(&self, spec: &Spec, ticks: RangeInclusive<u64>) -> Vec<Vec<Turn>> {
        let mut turns = vec![Vec::new(); self.graph.nodes()];
        let scheme = self.rules.scheme;
        let varies = self.changes.any() || self.has_absences();
        // The paper's schemes are known to look at fewer edges than an algorithm may, which keeps their orders short.
        let needs_edges = |is_waker: bool| match scheme {
            Scheme::Randomized | Scheme::GlobalMax => false,
            Scheme::LocalMax => varies && is_waker,
            _ => varies,
        };
        if spec.clock() == Clock::Everyone && !needs_edges(false) {
            return turns;
        }
        let nobody = |agent| if spec.clock() == Clock::Everyone { agent } else { Turn::NOBODY };
        let mut timetable = Timetable::new(self, spec.has_tree());
        for tick in ticks {
            timetable.go_to(tick);
            let graph = timetable.graph();
            let tree = spec.has_tree().then(|| timetable.tree());
            let (waker, called) = self.activation(spec.clock(), graph, tick).waker_and_called(graph);
            let concerned: Vec<_> = match (waker, called) {
                _ if varies && spec.has_own_step() => (0..graph.nodes() as u32).collect(),
                (Some(waker), Some(called)) => vec![waker, called],
                (Some(waker), None) => [&[waker], graph.neighbours(waker as usize)].concat(),
                (None, _) if spec.clock() == Clock::Everyone => (0..graph.nodes() as u32).collect(),
                (None, _) => Vec::new(),
            };
            for agent in concerned {
                let mut turn = Turn { tick, waker: waker.unwrap_or(nobody(agent)), called, ..Turn::default() };
                if needs_edges(waker == Some(agent)) {
                    turn.neighbours = graph.neighbours(agent as usize).to_vec();
                    turn.is_alone = turn.neighbours.is_empty();
                    turn.degrees = turn.neighbours.iter().map(|&other| graph.degree(other as usize) as u32).collect();
                    turn.tree = tree.map(|tree| TreeLinks::of(tree, agent as usize)).unwrap_or_default();
                    turn.directions = Directions::of(graph, agent as usize);
                }
                turns[agent as usize].push(turn);
            }
        }
        turns
    }
}
