//! An agent within one epoch: its state, its function and its edges.

use std::sync::Arc;
use std::time::Duration;

use dissent_input::Assignment;
use dissent_model::data::Examples;
use dissent_model::{Cohort, MAX_DIMENSION, MessageKind, Objective, Payload, Quantized, Rules, Tally};
use dissent_proto::net::{ByteCount, Keepalive, Security};
use dissent_proto::v1::{self, Kind, Note, order, update};
use dissent_proto::{Malformed, from_json};
use futures_util::future::try_join_all;
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;

use crate::door::Door;
use crate::handshake::{self, Neighbourhood};
use crate::link::Link;
use crate::story::Totals;
use crate::uplink::Uplink;

/// From this much work a call, a function could hold up the sockets.
const COSTLY: usize = 50_000;
const DIALLING: Duration = Duration::from_secs(60);

/// Why the epoch cannot go on. It completes the sentence "agent 3 ...".
pub(crate) struct Trouble(pub(crate) String);

impl Trouble {
    pub(crate) fn bad_order() -> Self {
        Self("got an order that makes no sense".to_owned())
    }
}

pub(crate) struct Wiring {
    pub(crate) security: Security,
    pub(crate) written: ByteCount,
    pub(crate) uplink: Uplink,
    pub(crate) verdicts: mpsc::Receiver<v1::Verdict>,
}

/// A neighbour's *slot* is its place in the list of neighbours.
pub(crate) struct Node {
    pub(crate) id: u32,
    /// Holds this agent alone, as row 0.
    pub(crate) cohort: Cohort,
    objective: Arc<dyn Objective>,
    neighbours: Vec<v1::Neighbour>,
    /// The neighbours with lower ids, who dial in.
    guests: Vec<oneshot::Receiver<Link>>,
    links: Vec<Link>,
    received: Tally,
    wiring: Wiring,
}

impl Node {
    pub(crate) fn new(
        id: u32,
        start: v1::Start,
        share: Option<Arc<Examples>>,
        external: Option<Arc<dyn Objective>>,
        door: &Door,
        wiring: Wiring,
    ) -> Result<Self, Malformed> {
        let (rules, neighbours): (Rules, _) = (from_json(&start.rules)?, start.neighbours);
        let is_sound = (1..=MAX_DIMENSION).contains(&rules.dimension)
            && rules.sample_every > 0
            && rules.wire.sketch <= MAX_DIMENSION
            && (rules.wire.quantize == 0 || Quantized::BITS.contains(&rules.wire.quantize))
            && !neighbours.is_empty()
            && neighbours.is_sorted_by(|a, b| a.id < b.id);
        let objective = from_json::<Assignment>(&start.assignment)?
            .objective(rules.dimension, share, external)
            .filter(|_| is_sound);
        let objective = objective.ok_or_else(|| Malformed("settings that do not fit together".to_owned()))?;
        let state = start.state.unwrap_or_default().checked(&rules, neighbours.len())?;
        let lower = neighbours.iter().take_while(|neighbour| neighbour.id < id);
        Ok(Self {
            id,
            cohort: Cohort::new(rules, id as usize, objective.clone(), state),
            objective,
            guests: door.expect(lower.map(|neighbour| neighbour.token.clone())),
            neighbours,
            links: Vec::new(),
            received: Tally { messages: start.received_messages, bits: start.received_bits },
            wiring,
        })
    }

    pub(crate) fn is_costly(&self) -> bool {
        self.objective.work() >= COSTLY
    }

    pub(crate) fn totals(&self) -> Totals {
        Totals { tick: self.cohort.tick(), sent: self.cohort.state().total_sent(), received: self.received }
    }

    /// With every edge up.
    pub(crate) fn neighbourhood(&self) -> Neighbourhood {
        let (slots, degrees) = self.neighbours.iter().map(|neighbour| neighbour.degree).enumerate().unzip();
        Neighbourhood { slots, degrees }
    }

    pub(crate) fn neighbour(&self, slot: usize) -> u32 {
        self.neighbours[slot].id
    }

    pub(crate) fn slot_of(&self, neighbour: u32) -> Result<usize, Trouble> {
        self.neighbours.binary_search_by_key(&neighbour, |neighbour| neighbour.id).map_err(|_| Trouble::bad_order())
    }

    pub(crate) async fn perform(&mut self, task: order::Body) -> Result<update::Body, Trouble> {
        let (dimension, is_linked) = (self.cohort.rules().dimension, !self.links.is_empty());
        match task {
            order::Body::Dial(_) if !is_linked => self.link().await.map(|()| update::Body::Linked(v1::Empty {})),
            order::Body::Window(window) if is_linked => {
                handshake::take_window(self, window).await?;
                Ok(self
                    .cohort
                    .end()
                    .map_or_else(|fault| update::Body::Fault(fault.into()), |part| update::Body::Report(part.into())))
            }
            order::Body::Evaluate(v1::Evaluate { points }) if points.len().is_multiple_of(dimension) => {
                Ok(update::Body::Scores(self.objective.totals(&points, dimension).into()))
            }
            _ => Err(Trouble::bad_order()),
        }
    }

    async fn link(&mut self) -> Result<(), Trouble> {
        let (guests, keepalive) = (std::mem::take(&mut self.guests), Keepalive::dialler(self.neighbours.len()));
        let Wiring { security, written, .. } = &self.wiring;
        let dials = self.neighbours[guests.len()..].iter().map(|to| async move {
            let dialled = timeout(DIALLING, Link::dial(to, security, keepalive, written)).await;
            dialled.unwrap_or_else(|_| Err("no answer".to_owned())).map_err(|cause| {
                let remedy = format!("check the --advertise and the firewall of agent {}", to.id);
                Trouble(format!("cannot reach agent {} at {}: {cause}; {remedy}", to.id, to.address))
            })
        });
        let dialled = try_join_all(dials).await?;
        self.links = try_join_all(guests).await.map_err(|_| Trouble::bad_order())?;
        self.links.extend(dialled);
        Ok(())
    }

    /// Sends a message, and charges its bits.
    pub(crate) async fn send(&mut self, slot: usize, act: MessageKind, payload: &Payload) -> Result<(), Trouble> {
        self.charge(slot, act, payload);
        self.post(slot, self.cohort.tick(), act.into(), v1::Values::of(payload)).await
    }

    /// A wake leaves ahead of its tick, and is charged in it.
    pub(crate) async fn send_wake(&mut self, slot: usize, tick: u64) -> Result<(), Trouble> {
        self.post(slot, tick, Kind::Wake, None).await
    }

    pub(crate) fn charge(&mut self, slot: usize, act: MessageKind, payload: &Payload) {
        self.cohort.charge(slot, (self.id as usize, self.neighbour(slot) as usize), act, payload.bits());
    }

    /// Tells a waiting neighbour that nothing comes. The paper does not charge for that.
    pub(crate) async fn pass(&mut self, slot: usize) -> Result<(), Trouble> {
        self.post(slot, self.cohort.tick(), Kind::Pass, None).await
    }

    async fn post(&mut self, slot: usize, tick: u64, kind: Kind, values: Option<v1::Values>) -> Result<(), Trouble> {
        let sent = self.links[slot].send(Note { tick, kind: kind.into(), values }).await;
        sent.map_err(|cause| self.broken(slot, &cause))
    }

    pub(crate) async fn receive(&mut self, slot: usize, act: MessageKind) -> Result<Payload, Trouble> {
        self.receive_or_pass(slot, act).await?.ok_or_else(|| self.broken(slot, "it sent a message out of turn"))
    }

    pub(crate) async fn receive_or_pass(&mut self, slot: usize, act: MessageKind) -> Result<Option<Payload>, Trouble> {
        let note = self.links[slot].receive().await.map_err(|cause| self.broken(slot, &cause))?;
        let is = |kind: Kind| note.tick == self.cohort.tick() && note.kind == i32::from(kind);
        if is(Kind::Pass) {
            return Ok(None);
        } else if !is(act.into()) {
            return Err(self.broken(slot, "it sent a message out of turn"));
        }
        let payload = note.values.unwrap_or_default().into_payload(self.cohort.rules().form(act));
        let payload = payload.map_err(|what| self.broken(slot, &format!("it sent {what}")))?;
        self.received += Tally::one(payload.bits());
        Ok(Some(payload))
    }

    /// Shows the oracle a probe, and returns the partner that it names, if any.
    pub(crate) async fn consult_oracle(&mut self, probe: &Payload) -> Result<Option<u32>, Trouble> {
        self.cohort.charge_oracle(probe.bits());
        self.wiring.uplink.send(update::Body::Probe(v1::Values::of(probe).unwrap_or_default())).await;
        Ok(self.wiring.verdicts.recv().await.ok_or_else(Trouble::bad_order)?.partner)
    }

    fn broken(&self, slot: usize, cause: &str) -> Trouble {
        let v1::Neighbour { id, address, .. } = &self.neighbours[slot];
        Trouble(format!("lost its edge to agent {id} at {address}: {cause}"))
    }
}
