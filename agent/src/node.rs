//! An agent within one epoch: its state, its function and its edges.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use dissent_numerics::objective::value_and_gradient;
use dissent_numerics::{MAX_DIMENSION, Objective};
use dissent_proto::net::{ByteCount, Patience, Security};
use dissent_proto::v1::{self, Quantity, Reporting, order, update};
use dissent_proto::{HeldStates, Malformed, Part, RulesSupplement, checked_time, from_json};
use dissent_protocol::agent_driver::{Action, AgentDriver, Expected, Setup};
use dissent_protocol::{Arrival, LoggedTicks, NetworkModel, Payload, Quantized, Rules, Tally, Window};
use futures_util::future::try_join_all;
use tokio::sync::{mpsc, oneshot};
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use crate::AgentError;
use crate::function::FunctionSource;
use crate::link::Link;
use crate::peer_listener::PeerListener;
use crate::progress_log::Totals;
use crate::uplink::Uplink;

/// From this much work a call, a function could hold up the sockets.
const COSTLY: usize = 50_000;
/// The least time that an edge gets to come up, the lookup of its address included.
const DIALLING: Duration = Duration::from_secs(60);

/// Why the epoch cannot go on. It completes the sentence "agent 3 ...".
#[derive(Debug, thiserror::Error)]
pub(crate) enum NodeError {
    #[error("got an order that makes no sense")]
    BadOrder,
    #[error("cannot reach agent {id} at {address}: {cause}; check the --advertise and the firewall of agent {id}")]
    Unreachable { id: u32, address: String, cause: String },
    #[error("lost its edge to agent {id} at {address}: {cause}")]
    EdgeLost { id: u32, address: String, cause: String },
    #[error("was cut short")]
    Cancelled,
    #[error("crashed: {0}")]
    Crashed(String),
}

pub(crate) struct Wiring {
    pub(crate) security: Security,
    pub(crate) patience: Patience,
    pub(crate) written: ByteCount,
    pub(crate) uplink: Uplink,
    /// They outlive the epoch.
    pub(crate) held: Arc<Mutex<HeldStates>>,
    pub(crate) verdicts: mpsc::Receiver<v1::Verdict>,
}

/// A neighbour's *slot* is its place in the list of neighbours.
pub(crate) struct Node {
    id: usize,
    driver: AgentDriver,
    objective: Arc<dyn Objective>,
    network: Option<NetworkModel>,
    has_slow_algorithm: bool,
    neighbours: Vec<v1::Neighbour>,
    /// The neighbours with lower ids, who dial in.
    callers: Vec<oneshot::Receiver<Link>>,
    links: Vec<Link>,
    received: Tally,
    wiring: Wiring,
}

impl Node {
    pub(crate) async fn new(
        id: u32,
        start: v1::Start,
        function: FunctionSource,
        listener: &PeerListener,
        wiring: Wiring,
    ) -> Result<Self, AgentError> {
        let rules: Rules = from_json(&start.rules)?;
        let RulesSupplement {
            agents,
            parameters,
            top,
            rows_per_decade,
            earlier_rows,
            constraint,
            rescaling,
            network,
            tree,
            directions,
        } = from_json(&start.rules)?;
        let is_sound = (1..=MAX_DIMENSION).contains(&rules.dimension)
            && rules.sample_every > 0
            && earlier_rows.iter().all(|&(_, every)| every > 0)
            && earlier_rows.is_sorted()
            && rows_per_decade <= LoggedTicks::MOST_PER_DECADE
            && rules.wire.sketch <= MAX_DIMENSION
            && (rules.wire.quantize == 0 || rules.wire.is_adaptive() || Quantized::BITS.contains(&rules.wire.quantize))
            && u32::try_from(agents).is_ok();
        if !is_sound {
            return Err(Malformed::new("settings that do not fit together").into());
        }
        // A user's function is called once as it is built, which may take longer than a keep-alive can wait.
        let built = spawn_blocking(move || function.build(&start.assignment, rules.dimension)).await;
        let objective = built.map_err(|error| AgentError::Failed(format!("agent {id} crashed: {error}")))??;
        let neighbours = start.neighbours;
        let state = match start.state.unwrap_or_default() {
            state if start.is_initial => state.checked_initial(&rules, neighbours.len())?,
            state => state.checked_under(&rules, network.as_ref(), neighbours.len())?,
        };
        let (ids, degrees) = neighbours.iter().map(|neighbour| (neighbour.id, neighbour.degree)).unzip();
        let setup = Setup {
            id,
            agents,
            parameters,
            top,
            rows_per_decade,
            earlier_rows,
            constraint,
            rescaling,
            network,
            neighbours: ids,
            degrees,
            tree,
            directions,
        };
        let lower = neighbours.iter().take_while(|neighbour| neighbour.id < id);
        Ok(Self {
            id: id as usize,
            network: setup.network.clone(),
            has_slow_algorithm: rules.scheme.spec().is_some_and(|spec| spec.is_slow()),
            driver: AgentDriver::new(rules, setup, objective.clone(), state)?,
            objective,
            callers: listener.expect(lower.map(|neighbour| neighbour.token.clone()), wiring.patience.with_dialler()),
            neighbours,
            links: Vec::new(),
            received: Tally { messages: start.received_messages, bits: start.received_bits },
            wiring,
        })
    }

    pub(crate) fn is_costly(&self) -> bool {
        self.objective.work() >= COSTLY || self.has_slow_algorithm
    }

    pub(crate) fn totals(&self) -> Totals {
        let state = self.driver.cohort().state();
        Totals { tick: state.tick, sent: state.total_sent(), received: self.received }
    }

    pub(crate) async fn perform(&mut self, task: order::Body) -> Result<update::Body, NodeError> {
        let dimension = self.driver.cohort().rules().dimension;
        let is_linked = !self.links.is_empty();
        match task {
            order::Body::Dial(_) if !is_linked => self.link().await.map(|()| update::Body::Linked(v1::Empty {})),
            order::Body::Window(window) if is_linked => self.take_window(window).await,
            order::Body::Evaluate(order) if order.points.len().is_multiple_of(dimension) => {
                let points = &order.points;
                Ok(update::Body::Scores(match order.quantity() {
                    Quantity::Value => self.objective.totals(points, dimension).into(),
                    Quantity::Gradient if points.len() == dimension => {
                        value_and_gradient(&*self.objective, self.id..self.id + 1, points).into()
                    }
                    Quantity::Gradient => return Err(NodeError::BadOrder),
                    Quantity::Test => {
                        let test = |point| self.objective.tests(point).pop().unwrap_or_default();
                        Ok(points.chunks_exact(dimension).map(test).collect::<Vec<_>>()).into()
                    }
                }))
            }
            _ => Err(NodeError::BadOrder),
        }
    }

    async fn link(&mut self) -> Result<(), NodeError> {
        let callers = std::mem::take(&mut self.callers);
        let keepalive = self.wiring.patience.with_neighbour(self.neighbours.len());
        let limit = DIALLING.max(2 * keepalive.blind_spot());
        let Wiring { security, written, .. } = &self.wiring;
        let dials = self.neighbours[callers.len()..].iter().map(|to| async move {
            let dialled = timeout(limit, Link::dial(to, security, keepalive, written)).await;
            let dialled = dialled.unwrap_or_else(|_| Err("no answer".to_owned()));
            dialled.map_err(|cause| NodeError::Unreachable { id: to.id, address: to.address.clone(), cause })
        });
        let dialled = try_join_all(dials).await?;
        self.links = try_join_all(callers).await.map_err(|_| NodeError::BadOrder)?;
        self.links.extend(dialled);
        Ok(())
    }

    /// Does what the driver asks for, which is all that this crate knows of any algorithm.
    async fn take_window(&mut self, window: v1::Window) -> Result<update::Body, NodeError> {
        let after = self.driver.cohort().tick();
        let reporting = window.reporting();
        let v1::Window { last_tick, turns, .. } = window;
        self.driver.begin(last_tick, turns.into_iter().map(Into::into).collect()).map_err(|_| NodeError::BadOrder)?;
        loop {
            match self.driver.next_action().map_err(|_| NodeError::BadOrder)? {
                Action::Send(outgoing) => {
                    let slot = outgoing.slot;
                    self.links[slot].send(outgoing.into()).await.map_err(|cause| self.edge_lost(slot, cause))?;
                }
                Action::Receive(expected) => {
                    self.receive(&expected).await.map_err(|cause| self.edge_lost(expected.slot, cause))?;
                }
                Action::AskOracle(probe, arrival) => self.ask_oracle(&probe, arrival).await?,
                Action::Report(Ok(window)) => return Ok(update::Body::Report(self.report(after, window, reporting))),
                Action::Report(Err(error)) => return Ok(update::Body::Fault(error.into())),
            }
        }
    }

    fn report(&self, after: u64, window: Window, reporting: Reporting) -> v1::Report {
        let cohort = self.driver.cohort();
        let gradient_counts = cohort.gradient_counts().to_vec();
        let part = Part { window, network: cohort.network_log(), gradient_counts, lost: Vec::new() };
        if reporting == Reporting::Whole {
            return part.into();
        }
        let mut held = self.wiring.held.lock().unwrap_or_else(PoisonError::into_inner);
        let brief = held.hold(after, part, (cohort.rules(), self.network.as_ref()), cohort.logged_ticks());
        if reporting == Reporting::Brief { brief.into() } else { v1::Report::default() }
    }

    async fn receive(&mut self, expected: &Expected) -> Result<(), String> {
        let malformed = |what| format!("it sent {what}");
        let note = self.links[expected.slot].receive().await?;
        let arrival = note.arrival().map_err(malformed)?;
        let packet = note.checked(expected).map_err(malformed)?;
        if let Some(packet) = &packet {
            self.received += Tally::one(expected.bits_of(packet));
        }
        self.driver.deliver(packet, arrival).map_err(malformed)
    }

    async fn ask_oracle(&mut self, probe: &Payload, arrival: Arrival) -> Result<(), NodeError> {
        let values = v1::Values { arrival_ms: arrival.at_ms, ..v1::Values::of(probe).unwrap_or_default() };
        self.wiring.uplink.send(update::Body::Probe(values)).await;
        let verdict = self.wiring.verdicts.recv().await.ok_or(NodeError::BadOrder)?;
        let heard = checked_time(verdict.sent_at_ms).and_then(|time| self.driver.hear_oracle(verdict.partner, time));
        heard.map_err(|_| NodeError::BadOrder)
    }

    fn edge_lost(&self, slot: usize, cause: String) -> NodeError {
        let v1::Neighbour { id, address, .. } = &self.neighbours[slot];
        NodeError::EdgeLost { id: *id, address: address.clone(), cause }
    }
}
