//! The wake-ups of a whole window, sorted by whom they concern.

use std::ops::RangeInclusive;

use dissent_model::{Clock, Cue, Graph};
use dissent_proto::v1::Turn;

pub(crate) fn turns(clock: &Clock, graph: &Graph, ticks: RangeInclusive<u64>) -> Vec<Vec<Turn>> {
    let mut turns = vec![Vec::new(); graph.nodes()];
    for tick in ticks {
        match clock.cue(graph, tick) {
            Cue::Call { waker, partner } => {
                let turn = Turn { tick, waker: waker as u32, partner: Some(partner as u32) };
                [waker, partner].into_iter().for_each(|agent| turns[agent].push(turn));
            }
            Cue::Poll { waker } => {
                let turn = Turn { tick, waker: waker as u32, partner: None };
                graph.neighbours(waker).iter().chain([&turn.waker]).for_each(|&agent| turns[agent as usize].push(turn));
            }
            Cue::Everyone => break,
        }
    }
    turns
}
