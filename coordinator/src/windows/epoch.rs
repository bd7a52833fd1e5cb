//! Puts all agents in a known state: at the beginning, and after anything went wrong.

use dissent_numerics::graph::Tree;
use dissent_proto::v1::order::Body as Order;
use dissent_proto::{pack, to_json, v1};
use dissent_protocol::agent_driver::Neighbourhood;
use dissent_protocol::{Plan, Totals};

use super::WindowRunner;
use crate::outage::AttemptError;

impl WindowRunner {
    /// Begins an epoch, and hands everyone their part of the saved state.
    pub(super) async fn hand_out_states(&mut self) -> Result<(), AttemptError> {
        let Plan { rules, graph, .. } = &*self.plan;
        let state = &self.saved;
        self.ready_at = None;
        let tree = rules.scheme.spec().has_tree().then(|| Tree::spanning(graph));
        self.membership.begin_epoch();
        let tokens: Vec<u128> = (0..graph.slot_count()).map(|_| rand::random()).collect();
        for (agent, received) in Totals::of(state).received(graph).into_iter().enumerate() {
            let neighbour = |&id: &u32| v1::Neighbour {
                id,
                name: self.membership.site(id as usize).name.to_owned(),
                address: self.membership.address(id as usize).to_owned(),
                token: tokens[graph.slot(agent.min(id as usize), agent.max(id as usize))].to_le_bytes().to_vec(),
            };
            let start = v1::Start {
                rules: to_json(&self.plan.rules_of(agent)),
                assignment: to_json(&self.assignments[agent]),
                state: pack(&state.of_agent(graph, agent)),
                neighbourhood: pack(&Neighbourhood::of(graph, tree.as_ref(), agent)),
                neighbours: graph.neighbours(agent).iter().map(neighbour).collect(),
                received_messages: received.messages,
                received_bits: received.bits,
            };
            self.membership.order(agent, Order::Start(start))?;
        }
        self.membership.await_done().await
    }

    /// Has the agents dial their neighbours, once they all have their states.
    pub(super) async fn link(&mut self) -> Result<(), AttemptError> {
        self.membership.order_all(&Order::Dial(v1::Empty {}))?;
        self.membership.await_done().await?;
        self.membership.attendance.note_trouble(None);
        self.ready_at = Some(self.saved.tick);
        Ok(())
    }
}
