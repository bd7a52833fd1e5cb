//! The wake-ups of a whole window, sorted by whom they concern.

use std::ops::RangeInclusive;

use dissent_model::{Activation, Graph, Plan, Scheme};
use dissent_proto::v1::Turn;

pub(crate) fn turns(plan: &Plan, ticks: RangeInclusive<u64>) -> Vec<Vec<Turn>> {
    let (mut turns, varies) = (vec![Vec::new(); plan.graph.nodes()], plan.changes.any());
    for tick in ticks {
        let graph = plan.graph_at(tick);
        let turn = |waker: usize| Turn { tick, waker: waker as u32, ..Turn::default() };
        match plan.cue(&graph, tick) {
            Activation::Call { waker, partner } => {
                for agent in [waker, partner] {
                    turns[agent].push(Turn { partner: Some(partner as u32), ..turn(waker) });
                }
            }
            Activation::Poll { waker } => {
                graph.neighbours(waker).iter().for_each(|&agent| turns[agent as usize].push(turn(waker)));
                turns[waker].push(if varies { with_neighbours(turn(waker), &graph) } else { turn(waker) });
            }
            // The oracle alone needs to know the edges of Global Max-Gossip.
            Activation::Everyone if !varies || plan.rules.scheme == Scheme::GlobalMax => break,
            Activation::Everyone => {
                turns.iter_mut().enumerate().for_each(|(agent, turns)| turns.push(with_neighbours(turn(agent), &graph)))
            }
        }
    }
    turns
}

fn with_neighbours(turn: Turn, graph: &Graph) -> Turn {
    let neighbours = graph.neighbours(turn.waker as usize).to_vec();
    Turn {
        degrees: neighbours.iter().map(|&neighbour| graph.degree(neighbour as usize) as u32).collect(),
        neighbours,
        ..turn
    }
}
