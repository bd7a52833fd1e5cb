//! Last-Heard Gossip. An agent that wakes averages with the neighbour whose estimate, as it last heard it, is farthest
//! from its own. It sends no probes, so a tick costs what it does under Randomized Gossip.

use std::process::ExitCode;

use dissent::algorithm::{Agent, Algorithm, Clock, Inbox, Neighbour, Outbox, Route, Size, Spec};
use dissent::registry::{Registry, RegistryError};
use dissent::vector::squared_distance;

struct LastHeard;

impl Algorithm for LastHeard {
    fn spec(&self) -> Spec {
        Spec::new("last-heard", Clock::OneAgent)
            .offer(Route::FromWaker)
            .keep_per_edge("heard", Size::Vector)
            .keep_per_edge("has-met", Size::Scalar)
    }

    fn send(&self, _round: &str, me: &Agent, _inbox: &Inbox, out: &mut Outbox) {
        let farthest = me.neighbours().max_by(|&a, &b| distance(me, a).total_cmp(&distance(me, b)));
        if let Some(neighbour) = farthest {
            out.offer(neighbour);
        }
    }

    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        for partner in inbox.partners() {
            me.average(&partner);
            me.memory.edge_mut(partner.neighbour, "heard").copy_from_slice(partner.estimate);
            me.memory.edge_mut(partner.neighbour, "has-met")[0] = 1.0;
        }
    }
}

/// A neighbour that has never been heard could be anywhere, so it is tried first.
fn distance(me: &Agent, neighbour: Neighbour) -> f64 {
    if me.memory.edge(neighbour, "has-met")[0] == 0.0 {
        return f64::INFINITY;
    }
    squared_distance(me.estimate, me.memory.edge(neighbour, "heard"))
}

fn main() -> Result<ExitCode, RegistryError> {
    let mut registry = Registry::default();
    registry.add_algorithm(LastHeard)?;
    Ok(dissent::main_with(&registry))
}
