//! `inbox`, the messages in it, and `out`.

use dissent::algorithm as engine;
use numpy::PyArray1;
use pyo3::prelude::*;

use super::call::{neighbour, send_to, with_call, with_inbox, with_out};
use super::neighbour::{Neighbour, id_of};
use crate::vectors::{self, Array, numbers};

/// The messages of this tick's earlier rounds, with their values as they travelled. Every list is by rising id.
///
/// A message that the network has dropped is in no list, and its sender cannot tell.
#[pyclass(frozen, module = "dissent")]
pub(crate) struct Inbox;

/// A message from a neighbour.
#[pyclass(frozen, get_all, module = "dissent")]
pub(crate) struct Received {
    /// Who sent it.
    sender: Neighbour,
    /// What it carries, which for a signal is nothing.
    values: Py<PyArray1<f64>>,
}

/// A neighbour with which the agent has exchanged estimates in this tick.
#[pyclass(frozen, module = "dissent")]
pub(crate) struct Partner {
    /// Who it is.
    #[pyo3(get)]
    pub(super) neighbour: Neighbour,
    // Most algorithms only pass a partner to `mix`, so its arrays are made on request.
    estimate: Vec<f64>,
    told: Vec<f64>,
}

/// Two messages of one round that crossed on an edge.
#[pyclass(frozen, get_all, module = "dissent")]
pub(crate) struct Crossed {
    /// Who is at the other end.
    neighbour: Neighbour,
    /// What it sent, as it arrived.
    heard: Py<PyArray1<f64>>,
    /// What this agent sent, as it arrived there.
    told: Py<PyArray1<f64>>,
}

#[pymethods]
impl Partner {
    /// Its estimate, as it arrived.
    #[getter]
    fn estimate<'py>(&self, py: Python<'py>) -> Array<'py> {
        vectors::array(py, &self.estimate)
    }

    /// This agent's estimate, as it arrived there.
    #[getter]
    fn told<'py>(&self, py: Python<'py>) -> Array<'py> {
        vectors::array(py, &self.told)
    }
}

impl Received {
    fn of(py: Python, message: engine::Received) -> Self {
        Self { sender: message.from.into(), values: vectors::array(py, message.values).unbind() }
    }
}

#[pymethods]
impl Inbox {
    /// The messages of one of the algorithm's own rounds. On a tree, a round can read its own messages.
    fn received(&self, py: Python, kind: &str) -> PyResult<Vec<Received>> {
        with_inbox(|inbox| inbox.received(kind).map(|message| Received::of(py, message)).collect())
    }

    /// What this agent sent a neighbour in one of those rounds, as the neighbour read it.
    fn sent<'py>(&self, kind: &str, to: &Bound<'py, PyAny>) -> PyResult<Option<Array<'py>>> {
        let id = id_of(to)?;
        with_call(|call| {
            let sent = call.inbox()?.sent(kind, neighbour(call.me(), id, "asked what it sent")?);
            Ok(sent.map(|values| vectors::array(to.py(), values)))
        })
    }

    /// What this agent sent with `send_to_all` on `Route.ALL`, as it was read.
    fn sent_to_all<'py>(&self, py: Python<'py>, kind: &str) -> PyResult<Option<Array<'py>>> {
        with_inbox(|inbox| inbox.sent_to_all(kind).map(|values| vectors::array(py, values)))
    }

    /// Takes from `values`, in place, all that this agent sent in one of those rounds, and adds all that it received.
    /// That keeps the network's sum on any graph, whatever the wire rounds away.
    fn settle(&self, kind: &str, values: &Bound<PyAny>) -> PyResult<()> {
        vectors::in_place(values, |values| with_inbox(|inbox| inbox.settle(kind, values)))
    }

    /// The edges that carried a message each way in one of those rounds.
    fn crossed(&self, py: Python, kind: &str) -> PyResult<Vec<Crossed>> {
        let crossed = |edge: engine::Crossed| Crossed {
            neighbour: edge.neighbour.into(),
            heard: vectors::array(py, edge.heard).unbind(),
            told: vectors::array(py, edge.told).unbind(),
        };
        with_inbox(|inbox| inbox.crossed(kind).map(crossed).collect())
    }

    /// Adds `share` times (W - I) M to `values`, in place. M holds the messages that crossed in one of those rounds,
    /// and W the Metropolis weights.
    fn mix(&self, kind: &str, share: f64, values: &Bound<PyAny>) -> PyResult<()> {
        vectors::in_place(values, |values| with_inbox(|inbox| inbox.mix(kind, share, values)))
    }

    /// The probes that it has heard: estimates, or sketches of them under `wire.sketch`.
    #[getter]
    fn probes(&self, py: Python) -> PyResult<Vec<Received>> {
        with_inbox(|inbox| inbox.probes().map(|probe| Received::of(py, probe)).collect())
    }

    /// The squared distance between this agent's probe and a neighbour's. Both ends of the edge get the same.
    #[pyo3(signature = (other, /))]
    fn dissent(&self, other: &Bound<PyAny>) -> PyResult<f64> {
        let id = id_of(other)?;
        with_call(|call| Ok(call.inbox()?.dissent(neighbour(call.me(), id, "asked for its dissent with")?)))
    }

    /// The neighbours of most dissent, among those whose probes it has heard. There are several only on a tie.
    #[getter]
    fn farthest(&self) -> PyResult<Vec<Neighbour>> {
        with_inbox(|inbox| inbox.farthest().map(Neighbour::from).collect())
    }

    /// Its partners from the `offer` or the `exchange`.
    #[getter]
    fn partners(&self) -> PyResult<Vec<Partner>> {
        let partner = |partner: engine::Partner| Partner {
            neighbour: partner.neighbour.into(),
            estimate: partner.estimate.to_vec(),
            told: partner.told.to_vec(),
        };
        with_inbox(|inbox| inbox.partners().map(partner).collect())
    }
}

const PURPOSE: &str = "as a message";

/// Takes an agent's messages of one round: at most one to each of its `receivers`, given as itself or by its id.
#[pyclass(frozen, module = "dissent")]
pub(crate) struct Outbox;

#[pymethods]
impl Outbox {
    /// The neighbours that the round's route lets this agent send to, by rising id.
    #[getter]
    fn receivers(&self) -> PyResult<Vec<Neighbour>> {
        with_out(|out| out.receivers().map(Neighbour::from).collect())
    }

    /// Sends the one bit of a `signal` round.
    fn signal(&self, to: &Bound<PyAny>) -> PyResult<()> {
        send_to(to, |out, to| out.signal(to))
    }

    /// Offers the agent's estimate, in an `offer` round.
    fn offer(&self, to: &Bound<PyAny>) -> PyResult<()> {
        send_to(to, |out, to| out.offer(to))
    }

    /// Sends the values of a `vector`, `compressed` or `record` round.
    fn send(&self, to: &Bound<PyAny>, values: &Bound<PyAny>) -> PyResult<()> {
        let values = numbers(values, PURPOSE)?;
        send_to(to, |out, to| out.send(to, &values))
    }

    /// Sends the same values to all `receivers`. Each copy is charged.
    fn send_to_all(&self, values: &Bound<PyAny>) -> PyResult<()> {
        let values = numbers(values, PURPOSE)?;
        with_out(|out| out.send_to_all(&values))
    }

    /// Splits `values` equally among the agent and its `receivers`, and sends each its share. `Inbox.settle` then
    /// leaves every agent with its own share and those that it was sent.
    fn share(&self, values: &Bound<PyAny>) -> PyResult<()> {
        let values = numbers(values, PURPOSE)?;
        with_out(|out| out.share(&values))
    }
}
