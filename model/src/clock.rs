//! Who wakes. It never depends on the estimates, so it can be worked out far ahead.

use crate::{Draws, Graph, Plan, Purpose, Scheme};

/// What sets a tick going.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cue {
    /// Randomized Gossip: an agent wakes and calls one neighbour.
    Call { waker: usize, partner: usize },
    /// Local Max-Gossip: an agent wakes and asks all its neighbours.
    Poll { waker: usize },
    /// Every agent has a part.
    Everyone,
}

pub struct Clock {
    scheme: Scheme,
    seed: u64,
}

impl Clock {
    pub fn new(plan: &Plan) -> Self {
        Self { scheme: plan.rules.scheme, seed: plan.rules.seed }
    }

    pub fn cue(&self, graph: &Graph, tick: u64) -> Cue {
        let wake = || Draws::new(self.seed, Purpose::Wake, tick, 0).below(graph.nodes());
        match self.scheme {
            Scheme::Randomized => {
                let waker = wake();
                let neighbours = graph.neighbours(waker);
                let pick = Draws::new(self.seed, Purpose::Partner, tick, waker).below(neighbours.len());
                Cue::Call { waker, partner: neighbours[pick] as usize }
            }
            Scheme::LocalMax => Cue::Poll { waker: wake() },
            Scheme::GlobalMax | Scheme::LoadBalancing => Cue::Everyone,
        }
    }
}
