//! `out`

use pyo3::prelude::*;

use super::call::with_call;
use super::neighbour::{Neighbour, id_of};
use crate::vectors::numbers;

const PURPOSE: &str = "as a message";

/// Takes an agent's messages of one round: at most one to each of its `receivers`, given as itself or by its id.
#[pyclass(frozen, module = "dissent")]
pub(crate) struct Outbox;

#[pymethods]
impl Outbox {
    /// The neighbours that the round's route lets this agent send to, by rising id.
    #[getter]
    fn receivers(&self) -> PyResult<Vec<Neighbour>> {
        with_call(|call| Ok(call.out()?.receivers().map(Neighbour::from).collect()))
    }

    /// Sends the one bit of a `signal` round.
    fn signal(&self, to: &Bound<PyAny>) -> PyResult<()> {
        let id = id_of(to)?;
        with_call(|call| call.out_to(id).map(|(out, to)| out.signal(to)))
    }

    /// Offers the agent's estimate, in an `offer` round.
    fn offer(&self, to: &Bound<PyAny>) -> PyResult<()> {
        let id = id_of(to)?;
        with_call(|call| call.out_to(id).map(|(out, to)| out.offer(to)))
    }

    /// Sends the values of a `vector`, `compressed` or `record` round.
    fn send(&self, to: &Bound<PyAny>, values: &Bound<PyAny>) -> PyResult<()> {
        let id = id_of(to)?;
        let values = numbers(values, &PURPOSE)?;
        with_call(|call| call.out_to(id).map(|(out, to)| out.send(to, &values)))
    }

    /// Sends the same values to all `receivers`. Each copy is charged.
    fn send_to_all(&self, values: &Bound<PyAny>) -> PyResult<()> {
        let values = numbers(values, &PURPOSE)?;
        with_call(|call| call.out().map(|out| out.send_to_all(&values)))
    }

    /// Splits `values` equally among the agent and its `receivers`, and sends each its share. `Inbox.settle` then
    /// leaves every agent with its own share and those that it was sent.
    fn share(&self, values: &Bound<PyAny>) -> PyResult<()> {
        let values = numbers(values, &PURPOSE)?;
        with_call(|call| call.out().map(|out| out.share(&values)))
    }
}
