//! Puts all agents in a known state: at the beginning, and after anything went wrong.

use dissent_numerics::graph::Tree;
use dissent_proto::v1::order::Body as Order;
use dissent_proto::v1::update::Body as Update;
use dissent_proto::{RulesSupplement, to_json, to_merged_json, v1};
use dissent_protocol::agent_driver::{Directions, TreeLinks};
use dissent_protocol::{Plan, State};

use super::WindowRunner;
use crate::outage::AttemptError;

impl WindowRunner {
    /// Begins an epoch, and hands everyone their part of the saved state.
    pub(super) async fn hand_out_states(&mut self) -> Result<(), AttemptError> {
        let Plan { rules, graph, parameters, top, constraint, network, .. } = &*self.plan;
        let state = &self.saved;
        self.ready_at = None;
        let tree = rules.scheme.spec().is_some_and(|spec| spec.has_tree()).then(|| Tree::spanning(graph));
        self.membership.begin_epoch();
        let tokens: Vec<u128> = (0..graph.slot_count()).map(|_| rand::random()).collect();
        for (agent, received) in state.received(graph).into_iter().enumerate() {
            let neighbour = |&id: &u32| v1::Neighbour {
                id,
                degree: graph.degree(id as usize) as u32,
                address: self.membership.address(id as usize).to_owned(),
                token: tokens[graph.slot(agent.min(id as usize), agent.max(id as usize))].to_le_bytes().to_vec(),
            };
            let tree = tree.as_ref().map(|tree| TreeLinks::of(tree, agent)).unwrap_or_default();
            let supplement = RulesSupplement {
                agents: graph.nodes(),
                parameters: parameters.clone(),
                top: *top,
                rows_per_decade: self.plan.rows_per_decade,
                earlier_rows: self.plan.earlier_rows.clone(),
                constraint: constraint.clone(),
                rescaling: self.plan.rescaling.clone(),
                network: network.as_ref().map(|network| network.of_agent(graph, agent)),
                tree,
                directions: Directions::of(graph, agent),
            };
            let mut own = state.of_agent(graph, agent);
            let initial = || State::initial(rules, own.estimates.clone(), graph.degree(agent));
            let is_initial = own.tick == 0 && self.membership.holds_state(agent) && own == initial();
            if is_initial {
                own = State { estimates: own.estimates, ..State::default() };
            }
            let start = v1::Start {
                rules: to_merged_json(rules, &supplement),
                assignment: to_json(&self.assignments[agent]),
                state: Some(own.into()),
                is_initial,
                neighbours: graph.neighbours(agent).iter().map(neighbour).collect(),
                received_messages: received.messages,
                received_bits: received.bits,
            };
            self.membership.order(agent, Order::Start(start))?;
        }
        self.membership.collect(|_, update| matches!(update, Update::Listening(_)).then_some(Ok(()))).await?;
        Ok(())
    }

    /// Has the agents dial their neighbours, once they all have their states.
    pub(super) async fn link(&mut self) -> Result<(), AttemptError> {
        self.membership.order_all(&Order::Dial(v1::Empty {}))?;
        self.membership.collect(|_, update| matches!(update, Update::Linked(_)).then_some(Ok(()))).await?;
        self.membership.absences.note_trouble(None);
        self.ready_at = Some(self.saved.tick);
        Ok(())
    }
}
