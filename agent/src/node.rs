//! An agent within one epoch: its state, its function and its edges.

use std::sync::Arc;
use std::time::Duration;

use dissent_numerics::graph::Site;
use dissent_numerics::objective::{FunctionError, value_and_gradient};
use dissent_numerics::{MAX_DIMENSION, Objective};
use dissent_proto::net::{Patience, Security};
use dissent_proto::v1::{self, Quantity, order, update};
use dissent_proto::{Malformed, from_json, pack, unpack};
use dissent_protocol::agent_driver::{Action, AgentDriver, Neighbourhood, Report};
use dissent_protocol::{Rules, State, Tally};
use futures_util::future::try_join_all;
use tokio::sync::{mpsc, oneshot};
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use crate::AgentError;
use crate::function::FunctionSource;
use crate::held::Held;
use crate::link::{Link, LinkError};
use crate::peer_listener::PeerListener;
use crate::progress_log::Totals;
use crate::uplink::Uplink;
use crate::written::Written;

/// From this much work a call, a function could hold up the sockets.
const COSTLY: usize = 50_000;
/// The least time that an edge gets to come up, the lookup of its address included.
const DIALLING: Duration = Duration::from_secs(60);

/// Why the epoch cannot go on. It completes the sentence "agent 3 ...".
#[derive(Debug, thiserror::Error)]
pub(crate) enum NodeError {
    #[error("got an order that makes no sense")]
    BadOrder,
    #[error("cannot reach {site} at {address}: {cause}; check the --advertise and the firewall of {site}")]
    Unreachable { site: String, address: String, cause: LinkError },
    #[error("lost its edge to {site} at {address}: {cause}")]
    EdgeLost { site: String, address: String, cause: LinkError },
    #[error("was cut short")]
    Cancelled,
    #[error("crashed: {0}")]
    Crashed(String),
}

impl From<Malformed> for NodeError {
    fn from(_: Malformed) -> Self {
        Self::BadOrder
    }
}

pub(crate) struct Wiring {
    pub(crate) security: Security,
    pub(crate) patience: Patience,
    pub(crate) written: Written,
    pub(crate) uplink: Uplink,
    pub(crate) held: Held,
    pub(crate) verdicts: mpsc::Receiver<v1::Verdict>,
}

/// A neighbour's *slot* is its place in the list of neighbours.
pub(crate) struct Node {
    id: usize,
    driver: AgentDriver,
    objective: Arc<dyn Objective>,

    neighbours: Vec<v1::Neighbour>,
    /// The neighbours with lower ids, who dial in.
    callers: Vec<oneshot::Receiver<Link>>,
    links: Vec<Link>,
    wiring: Wiring,
}

impl Node {
    pub(crate) async fn new(
        site: Site<'_>,
        start: v1::Start,
        function: FunctionSource,
        listener: &PeerListener,
        wiring: Wiring,
    ) -> Result<Self, AgentError> {
        let id = site.id as u32;
        let mut rules: Rules = from_json(&start.rules)?;
        rules.scheme = function.registry.scheme(rules.scheme.name());
        let (state, neighbourhood): (State, Neighbourhood) = (unpack(&start.state)?, unpack(&start.neighbourhood)?);
        let v1::Start { assignment, neighbours, received_messages, received_bits, .. } = start;
        let is_sound = (1..=MAX_DIMENSION).contains(&rules.dimension)
            && neighbours.iter().map(|it| &it.id).eq(&neighbourhood.neighbours);
        Malformed::unless(is_sound, "settings that do not fit together")?;
        let dimension = rules.dimension;
        // A user's function is called once as it is built, which may take longer than a keep-alive can wait.
        let built = spawn_blocking(move || function.build(&assignment, dimension)).await;
        let objective = built.map_err(|error| AgentError::Failed(format!("{site} crashed: {error}")))??;
        let mut driver = AgentDriver::new(id, rules, &neighbourhood, objective.clone(), &state)?;
        driver.received = Tally { messages: received_messages, bits: received_bits };
        let lower = neighbours.iter().take_while(|neighbour| neighbour.id < id);
        let tokens = lower.map(|neighbour| (neighbour.token.clone(), wiring.written.to_peer(neighbour.id)));
        Ok(Self {
            id: site.id,
            driver,
            objective,
            callers: listener.expect(tokens, wiring.patience.with_dialler()),
            neighbours,
            links: Vec::new(),

            wiring,
        })
    }

    pub(crate) fn is_costly(&self) -> bool {
        self.objective.work() >= COSTLY || self.driver.rules().scheme.spec().is_slow()
    }

    pub(crate) fn totals(&self) -> Totals {
        Totals { tick: self.driver.tick(), sent: self.driver.sent(), received: self.driver.received }
    }

    pub(crate) async fn perform(&mut self, task: order::Body) -> Result<update::Body, NodeError> {
        let dimension = self.driver.rules().dimension;
        let is_linked = !self.links.is_empty();
        match task {
            order::Body::Dial(_) if !is_linked => self.link().await.map(|()| update::Body::Done(v1::Empty {})),
            order::Body::Window(window) if is_linked => self.take_window(window).await,
            order::Body::Evaluate(order) if order.points.len().is_multiple_of(dimension) => {
                let points = &order.points;
                Ok(update::Body::Answer(match order.quantity() {
                    Quantity::Value => pack(&self.objective.totals(points, dimension)),
                    Quantity::Gradient if points.len() == dimension => {
                        pack(&value_and_gradient(&*self.objective, self.id..self.id + 1, points).ok())
                    }
                    Quantity::Gradient => return Err(NodeError::BadOrder),
                    Quantity::Test => {
                        let test = |point| Ok(self.objective.tests(point)?.pop().unwrap_or_default());
                        pack(&points.chunks_exact(dimension).map(test).collect::<Result<Vec<_>, FunctionError>>())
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
            let dialled = timeout(limit, Link::dial(to, security, keepalive, &written.to_peer(to.id))).await;
            let dialled = dialled.unwrap_or(Err(LinkError::Silent));
            dialled.map_err(|cause| NodeError::Unreachable { site: site_of(to), address: to.address.clone(), cause })
        });
        let dialled = try_join_all(dials).await?;
        self.links = try_join_all(callers).await.map_err(|_| NodeError::BadOrder)?;
        self.links.extend(dialled);
        Ok(())
    }

    /// Does what the driver asks for, which is all that this crate knows of any algorithm.
    async fn take_window(&mut self, window: v1::Window) -> Result<update::Body, NodeError> {
        let after = self.driver.tick();
        self.driver.begin(window.last_tick, unpack(&window.turns)?)?;
        let mut outcome = loop {
            match self.driver.next_action()? {
                Action::Send(slot, packet) => {
                    self.links[slot].send(packet.into()).await.map_err(|cause| self.edge_lost(slot, cause))?;
                }
                Action::Receive(slot) => {
                    let note = self.links[slot].receive().await;
                    let delivered = note.and_then(|note| Ok(self.driver.deliver(note.into())?));
                    delivered.map_err(|cause| self.edge_lost(slot, cause))?;
                }
                Action::AskOracle(probe) => {
                    self.wiring.uplink.send(update::Body::Probe(probe.into())).await;
                    let verdict = self.wiring.verdicts.recv().await.ok_or(NodeError::BadOrder)?;
                    self.driver.hear_oracle(verdict.partner, verdict.last_probe())?;
                }
                Action::Report(outcome) => break outcome,
            }
        };
        if let Ok(report) = &mut outcome {
            self.wiring.held.hold(after, self.driver.snapshot());
            if window.is_repeat {
                *report = Report::default();
            }
        }
        Ok(update::Body::Answer(pack(&outcome)))
    }

    fn edge_lost(&self, slot: usize, cause: LinkError) -> NodeError {
        let neighbour = &self.neighbours[slot];
        NodeError::EdgeLost { site: site_of(neighbour), address: neighbour.address.clone(), cause }
    }
}

fn site_of(v1::Neighbour { id, name, .. }: &v1::Neighbour) -> String {
    Site { id: *id as usize, name }.to_string()
}
